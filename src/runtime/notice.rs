//! What a place tells its operator, and a ration of warnings for each peer.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use serde::{Deserialize, Serialize};

use crate::time::Time;

/// Warnings about one peer for one cause, in one period. A peer could otherwise fill a disk.
const RATION: usize = 10;
const PERIOD: Duration = Duration::from_secs(60);
/// A stranger can give any name, so past this many they share one ration for each cause.
const MOST_STRANGERS: usize = 32;

#[derive(Serialize, Deserialize)]
pub enum Notice {
    Output(Time, String),
    Traffic(Time, String),
    Status(String),
    Warning(String),
}

pub type Tell = Arc<dyn Fn(Notice) + Send + Sync>;

/// Whom a warning is about.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Peer {
    Place(String),
    /// By its name, or until it has given one, by its host.
    Stranger(String),
}

pub struct Warner {
    tell: Tell,
    told: Mutex<(Instant, HashMap<&'static str, Told>)>,
}

type Told = HashMap<Peer, Vec<String>>;

impl Warner {
    pub fn new(tell: Tell) -> Warner {
        Warner { tell, told: Mutex::new((Instant::now(), HashMap::new())) }
    }

    /// Warnings of one `cause` are alike, and none is repeated within a period.
    pub fn warn(&self, mut peer: Peer, cause: &'static str, mut text: String) {
        let (since, by_cause) = &mut *self.told.lock();
        if since.elapsed() > PERIOD {
            *since = Instant::now();
            by_cause.clear();
        }
        let told = by_cause.entry(cause).or_default();
        if matches!(peer, Peer::Stranger(_))
            && told.len() >= MOST_STRANGERS
            && !told.contains_key(&peer)
        {
            peer = Peer::Stranger(String::new());
        }
        let texts = told.entry(peer).or_default();
        if texts.len() == RATION || texts.contains(&text) {
            return;
        }
        texts.push(text.clone());
        if texts.len() == RATION {
            text += "; no more like it are shown in this minute";
        }
        (self.tell)(Notice::Warning(text));
    }
}
