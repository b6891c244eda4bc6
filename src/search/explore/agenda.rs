//! The targets of ticks, each of which waits until the search comes to its time. That is why every
//! state is first reached by a shortest run.

use std::collections::BTreeMap;

use crate::search::store::Record;
use crate::time::Time;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[cfg_attr(feature = "cluster", derive(serde::Serialize, serde::Deserialize))]
pub struct Distance {
    pub time: Time,
    pub steps: u64,
}

/// A state about to be stored, and what its owner keeps of the edge that leads to it.
#[derive(Clone, Copy)]
pub struct Pending<Origin> {
    pub record: Record,
    pub origin: Origin,
}

/// Pending states lie in chunks, so that none is copied as they pile up, and the memory of one
/// chunk serves the next. A thread stores a chunk at a time.
pub type Chunks<Origin> = Vec<Vec<Pending<Origin>>>;
pub const CHUNK: usize = 256;

#[inline]
pub fn append<Origin>(chunks: &mut Chunks<Origin>, state: Pending<Origin>) {
    match chunks.last_mut() {
        Some(last) if last.len() < CHUNK => last.push(state),
        _ => chunks.push(vec![state]),
    }
}

pub fn states_in<Origin>(chunks: &Chunks<Origin>) -> usize {
    chunks.iter().map(Vec::len).sum()
}

pub struct Agenda<Origin> {
    /// By the distance of their sources' level, plus the delay.
    waiting: BTreeMap<Distance, Chunks<Origin>>,
    len: usize,
}

impl<Origin> Agenda<Origin> {
    pub fn new() -> Agenda<Origin> {
        Agenda { waiting: BTreeMap::new(), len: 0 }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    #[inline]
    pub fn first_due(&self) -> Option<Distance> {
        self.waiting.first_key_value().map(|(&due, _)| due)
    }

    #[inline]
    pub fn add(&mut self, due: Distance, mut states: Chunks<Origin>) {
        self.len += states_in(&states);
        let filed = self.waiting.entry(due).or_default();
        if filed.is_empty() { *filed = states } else { filed.append(&mut states) }
    }

    /// The states that are due `now`. None may be due earlier.
    #[inline]
    pub fn take(&mut self, now: Distance) -> Chunks<Origin> {
        let due = self.waiting.first_entry().filter(|entry| *entry.key() == now);
        let due = due.map(|entry| entry.remove()).unwrap_or_default();
        self.len -= states_in(&due);
        due
    }
}
