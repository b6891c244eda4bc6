//! How a process carries on from the last one that was its place.

use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::clock::Epoch;
use super::identity::Identity;

/// A process that has just been killed holds its files and its port for a moment longer.
pub const HANDOVER: Duration = Duration::from_secs(1);
pub const RETRY: Duration = Duration::from_millis(10);

/// The last life of a place, as its state or its log recalls it.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Past {
    pub identity: Identity,
    pub epoch: Epoch,
    pub left: Left,
}

/// How a life has left its run.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Left {
    /// It was killed, or could not go on.
    Crashed,
    /// By a signal, which may have been meant for the whole run.
    Stopped,
    /// It had finished, was stuck, or reached the bound.
    Over,
}

impl Past {
    /// `own` as the next life in this run.
    pub fn next(&self, own: Identity) -> Identity {
        Identity {
            life: self.identity.life.saturating_add(1),
            process: own.process,
            ..self.identity
        }
    }
}

/// Tries again for as long as an earlier process may still hold on.
pub fn patiently<T, E>(
    mut attempt: impl FnMut() -> Result<T, E>,
    is_held: impl Fn(&E) -> bool,
) -> Result<T, E> {
    let began = Instant::now();
    loop {
        match attempt() {
            Err(why) if is_held(&why) && began.elapsed() < HANDOVER => std::thread::sleep(RETRY),
            outcome => return outcome,
        }
    }
}
