//! Leaves out a state if another differs from it only by a larger zone.
//!
//! A successor waits here until its level is over, so that one which a later successor includes is
//! never stored. Where the system allows it, two zones are also replaced by their union.
//!
//! **Why it is sound.** Each value of the smaller zone is one of the larger, so whatever a finite run
//! can come to from the one, it can from the other. The larger is of no later time, since a state is
//! entered here only when the search has come to its time. A cycle through the smaller zone is lost,
//! so a system must not offer inclusion where cycles count. No one edge leads to a union, so with
//! those no run can be retraced.

use std::hash::BuildHasher;

use foldhash::fast::FixedState;
use hashbrown::HashTable;
use parking_lot::Mutex;
use smallvec::SmallVec;

use crate::search::store::StateId;

const SHARDS: usize = 64;

/// What a system says of the zones in its states.
pub trait Inclusion: Sync {
    /// The word of a state that stands for its zone.
    fn word(&self) -> usize;

    /// Whether this zone may stand for a smaller one, or a larger for it.
    fn takes_part(&self, zone: u32) -> bool;

    fn includes(&self, larger: u32, smaller: u32) -> bool;

    /// A zone to stand for both, if one is wanted.
    fn union(&self, a: u32, b: u32) -> Option<u32>;
}

/// A state without its zone.
struct Entry {
    row: Box<[u32]>,
    /// Those that no other includes. One that has yet to be stored has the source of its edge.
    zones: SmallVec<[(u32, Option<StateId>); 2]>,
    is_listed: bool,
}

#[derive(Default)]
struct Shard {
    entries: Vec<Entry>,
    index: HashTable<usize>,
    /// The entries that may have a zone to be stored.
    listed: Vec<usize>,
}

pub struct Cover(Box<[Mutex<Shard>]>);

impl Default for Cover {
    fn default() -> Cover {
        Cover((0..SHARDS).map(|_| Mutex::default()).collect())
    }
}

impl Cover {
    /// Takes over a successor of `source`, unless its zone takes no part or it comes after a delay.
    /// One that a known zone includes is dropped in any case.
    pub fn takes(
        &self,
        inclusion: &dyn Inclusion,
        row: &[u32],
        source: StateId,
        delayed: bool,
    ) -> bool {
        let taken = self.with_entry(inclusion, row, |entry, own| {
            if entry.zones.iter().any(|&(zone, _)| inclusion.includes(zone, own)) {
                return true;
            }
            if !delayed {
                entry.enter(inclusion, own, Some(source));
            }
            !delayed
        });
        taken.unwrap_or(false)
    }

    /// Whether a stored state is to be expanded: no other zone of it includes its own.
    pub fn is_largest(&self, inclusion: &dyn Inclusion, row: &[u32]) -> bool {
        let largest = self.with_entry(inclusion, row, |entry, own| {
            let larger = entry.zones.iter().find(|&&(zone, _)| inclusion.includes(zone, own));
            larger.map(|&(zone, _)| zone == own).unwrap_or_else(|| {
                entry.enter(inclusion, own, None);
                true
            })
        });
        largest.unwrap_or(true)
    }

    /// Gives `store` each successor that is left at the end of a level, with its source.
    pub fn release<E>(
        &self,
        inclusion: &dyn Inclusion,
        mut store: impl FnMut(&[u32], StateId) -> Result<(), E>,
    ) -> Result<(), E> {
        for shard in &self.0 {
            let Shard { entries, listed, .. } = &mut *shard.lock();
            for at in listed.drain(..) {
                let Entry { row, zones, is_listed } = &mut entries[at];
                *is_listed = false;
                let mut row = SmallVec::<[u32; 64]>::from_slice(row);
                for (zone, source) in zones {
                    row[inclusion.word()] = *zone;
                    source.take().map_or(Ok(()), |source| store(&row, source))?;
                }
            }
        }
        Ok(())
    }

    /// `None` if the row's zone takes no part.
    fn with_entry<T>(
        &self,
        inclusion: &dyn Inclusion,
        row: &[u32],
        work: impl FnOnce(&mut Entry, u32) -> T,
    ) -> Option<T> {
        let mut key = SmallVec::<[u32; 64]>::from_slice(row);
        let own = Some(std::mem::take(&mut key[inclusion.word()]))
            .filter(|&it| inclusion.takes_part(it))?;
        let hash_of = |key: &[u32]| FixedState::default().hash_one(key);
        let hash = hash_of(&key);
        let Shard { entries, index, listed } = &mut *self.0[(hash >> 32) as usize % SHARDS].lock();
        let found =
            index.entry(hash, |&at| *entries[at].row == *key, |&at| hash_of(&entries[at].row));
        let at = *found.or_insert(entries.len()).get();
        if at == entries.len() {
            entries.push(Entry { row: key[..].into(), zones: SmallVec::new(), is_listed: false });
        }
        let entry = &mut entries[at];
        let done = work(entry, own);
        if entry.zones.last().is_some_and(|it| it.1.is_some())
            && !std::mem::replace(&mut entry.is_listed, true)
        {
            listed.push(at);
        }
        Some(done)
    }
}

impl Entry {
    fn enter(&mut self, inclusion: &dyn Inclusion, mut new: u32, source: Option<StateId>) {
        loop {
            self.zones.retain(|&mut (old, _)| !inclusion.includes(new, old));
            let mut others = self.zones.iter().rev().filter(|_| source.is_some());
            match others.find_map(|&(old, _)| inclusion.union(old, new)) {
                Some(union) => new = union,
                None => return self.zones.push((new, source)),
            }
        }
    }
}
