//! The exact, concurrent, tree-compressed set of visited states.
//!
//! A state costs one 16-byte entry, its key and its parent, and a share of an index. Ids rise in
//! the order of discovery, so a level of the search is a range of ids and needs no queue. Adding
//! takes `&self`; when it reports that a table is full, the caller gets exclusive access and grows
//! it.

mod raw;
mod table;
mod tree;

pub use raw::Pages;
pub use table::Block;
pub use tree::{Key, Tree};

use crate::budget::StopReason;
use table::{Entry, LOOKAHEAD, Table};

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
        Record(tree::pack([a, b, c, parent.map_or(NO_PARENT, |id| id.0)]))
    }

    #[inline]
    pub fn key(self) -> Key {
        let [a, b, c, _] = tree::unpack(self.0);
        [a, b, c]
    }

    pub fn parent(self) -> Option<StateId> {
        let [.., parent] = tree::unpack(self.0);
        (parent != NO_PARENT).then_some(StateId(parent))
    }
}

type States = Table<{ u32::MAX as u64 }>;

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
        let start = |item: &T| {
            let hash = States::hash(record(item).0);
            self.states.prefetch(hash);
            hash
        };
        let mut hashes = [0; LOOKAHEAD];
        for (hash, item) in hashes.iter_mut().zip(items) {
            *hash = start(item);
        }
        for (done, item) in items.iter().enumerate() {
            let hash = hashes[done % LOOKAHEAD];
            if let Some(ahead) = items.get(done + LOOKAHEAD) {
                hashes[done % LOOKAHEAD] = start(ahead);
            }
            self.states.prefetch_entry(hashes[(done + LOOKAHEAD / 2) % LOOKAHEAD]);
            let Some((id, new)) = self.states.insert(record(item).0, hash, block) else {
                return done;
            };
            added(item, StateId(id), new);
        }
        items.len()
    }

    pub fn bytes(&self) -> usize {
        self.nodes.bytes() + self.states.bytes()
    }
}
