//! The exact, concurrent, tree-compressed set of visited states.
//!
//! A state costs one entry, its key and its parent, and a share of an index. The entry has 12 bytes
//! while the ids of nodes are small, and 16 from then on. Ids rise in
//! the order of discovery, so a level of the search is a range of ids and needs no queue. Adding
//! takes `&self`; when it reports that a table is full, the caller gets exclusive access and grows
//! it.

mod log;
mod raw;
mod table;
mod tree;

pub use raw::Pages;
pub use table::Block;
pub use tree::{Key, Tree};

use crate::budget::{Budget, StopReason};
use log::{Entry, NARROW_IDS, StateLog};
use table::Table;

/// How many states are looked up together.
const GROUP: usize = 64;

/// A stored state. No state has id 0, and some other ids are holes too.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[cfg_attr(feature = "cluster", derive(serde::Serialize, serde::Deserialize))]
pub struct StateId(pub u32);

/// A state's key, with the state from which it was first reached.
#[derive(Clone, Copy)]
pub struct Record(Entry);

/// Not zero, so that no record looks like a hole.
const NO_PARENT: u32 = u32::MAX;

impl Record {
    #[inline]
    pub fn new([a, b, c]: Key, parent: Option<StateId>) -> Record {
        Record(log::pack([a, b, c, parent.map_or(NO_PARENT, |id| id.0)]))
    }

    #[inline]
    pub fn key(self) -> Key {
        let [a, b, c, _] = log::unpack(self.0);
        [a, b, c]
    }

    pub fn parent(self) -> Option<StateId> {
        let [.., parent] = log::unpack(self.0);
        (parent != NO_PARENT).then_some(StateId(parent))
    }
}

type States = Table<StateLog>;

pub struct Store {
    pub nodes: tree::Nodes,
    pub states: States,
}

impl Store {
    pub fn new() -> Result<Store, StopReason> {
        Ok(Store { nodes: Table::new()?, states: Table::new()? })
    }

    /// `None` for a hole.
    #[inline]
    pub fn record(&self, id: StateId) -> Option<Record> {
        Some(Record(self.states.get(id.0))).filter(|record| record.0[1] != 0)
    }

    /// Adds states in order, and tells `added` of each one's id and whether it is new. Returns how
    /// many it dealt with, which is fewer than all when `states` must grow.
    #[inline]
    pub fn add<T>(
        &self,
        items: &[T],
        record: impl Fn(&T) -> Record,
        block: &mut Block,
        mut added: impl FnMut(&T, StateId, bool),
    ) -> usize {
        // In passes over a group, so that its cache misses overlap.
        let (mut hashes, mut slots) = ([0; GROUP], [0; GROUP]);
        for (group, first) in items.chunks(GROUP).zip((0..).step_by(GROUP)) {
            for (hash, item) in hashes.iter_mut().zip(group) {
                *hash = States::hash(record(item).0);
                self.states.prefetch(*hash);
                self.states.prefetch_onward(*hash);
            }
            for (slot, &hash) in slots.iter_mut().zip(&hashes[..group.len()]) {
                *slot = self.states.probe(hash);
            }
            for (i, item) in group.iter().enumerate() {
                let inserted = self.states.insert_from(slots[i], record(item).0, hashes[i], block);
                let Some((id, new)) = inserted else { return first + i };
                added(item, StateId(id), new);
            }
        }
        items.len()
    }

    /// Makes room for more nodes, and in each state for their ids.
    pub fn grow_nodes(&mut self, budget: &Budget, parallel: bool) -> Result<(), StopReason> {
        if self.nodes.grown_capacity() > NARROW_IDS && !self.states.log.is_wide() {
            let end = self.states.end();
            budget.reserve(u64::from(end) * size_of::<u32>() as u64, "the state store")?;
            self.states.log.widen(end)?;
        }
        self.nodes.grow(budget, parallel)
    }

    pub fn bytes(&self) -> usize {
        self.nodes.bytes() + self.states.bytes()
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;

    use super::*;

    #[test]
    fn the_states_are_those_of_a_plain_map_however_large_the_ids_of_nodes_grow() {
        let (mut rng, budget) = (fastrand::Rng::with_seed(1), Budget::default());
        let (mut store, mut block) = (Store::new().unwrap(), Block::default());
        let mut plain: HashMap<Key, (StateId, Option<StateId>)> = HashMap::new();
        while store.nodes.capacity() < 4 * NARROW_IDS {
            let last = store.nodes.capacity() as u32 - 1;
            for _ in 0..2000 {
                let key = [(); 3].map(|()| [0, 1, last, rng.u32(..last)][rng.usize(..4)]);
                let parent = rng.bool().then(|| StateId(rng.u32(1..u32::MAX)));
                let mut added = |_: &_, id, is_new| {
                    assert_eq!(is_new, !plain.contains_key(&key));
                    assert_eq!(id, plain.entry(key).or_insert((id, parent)).0);
                };
                while store.add(&[Record::new(key, parent)], |&it| it, &mut block, &mut added) == 0
                {
                    store.states.grow(&budget, false).unwrap();
                }
            }
            store.grow_nodes(&budget, false).unwrap();
            for (&key, &(id, parent)) in &plain {
                assert_eq!(store.record(id).map(|it| (it.key(), it.parent())), Some((key, parent)));
            }
        }
        assert!(store.states.log.is_wide());
    }
}
