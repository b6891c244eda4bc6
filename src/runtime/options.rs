//! What the command line says of a run.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::clock::Tick;
use super::system::{System, listed};
use crate::memory;
use crate::rewrite::PlaceId;
use crate::time::Time;

/// No place's share is smaller: a process needs a part of this before it has done anything.
const LEAST_SHARE: u64 = 48 << 20;

#[derive(Clone, Serialize, Deserialize)]
pub struct RunOptions {
    pub tick: Option<Tick>,
    pub within: Option<Time>,
    /// The folder for logs.
    pub log: Option<PathBuf>,
    /// The folder for durable vals.
    pub state: Option<PathBuf>,
    pub adopt_state: bool,
    /// For each place.
    pub max_memory: Option<u64>,
    /// Tell of each call and reply, as well as of the output.
    pub calls: bool,
}

impl RunOptions {
    /// Divides the memory that one process might take among so many.
    pub(super) fn sharing_memory(&self, places: usize) -> RunOptions {
        let share = || {
            let all = memory::limit(None);
            (all / places.max(1) as u64).max(LEAST_SHARE.min(all))
        };
        RunOptions { max_memory: Some(self.max_memory.unwrap_or_else(share)), ..self.clone() }
    }

    /// The warning, if some of these places have durable vals and no folder for them.
    pub(super) fn lacks_state(&self, system: &System, places: &[PlaceId]) -> Option<String> {
        let durable = places.iter().filter(|&&place| system.durable_vals(place).next().is_some());
        let names = listed(durable.map(|&place| system.name(place)));
        (self.state.is_none() && !names.is_empty()).then(|| {
            format!("the durable vals of {names} are lost when this command ends; give --state DIR")
        })
    }
}
