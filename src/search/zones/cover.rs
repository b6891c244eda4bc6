//! Leaves out a state if another differs from it only by a larger zone.
//!
//! **Why it is sound.** Each value of the smaller zone is one of the larger, so whatever a finite run
//! can come to from the one, it can from the other. The larger was stored at no later time, since a
//! state is entered here only when the search has come to its time. A cycle through the smaller zone
//! is lost, so a system must not offer inclusion where cycles count.

use std::hash::BuildHasher;

use foldhash::fast::FixedState;
use hashbrown::HashTable;
use parking_lot::Mutex;
use smallvec::SmallVec;

const SHARDS: usize = 64;

/// What a system says of the zones in its states.
pub trait Inclusion: Sync {
    /// The word of a state that stands for its zone.
    fn word(&self) -> usize;

    /// Whether this zone may stand for a smaller one, or a larger for it.
    fn takes_part(&self, zone: u32) -> bool;

    fn includes(&self, larger: u32, smaller: u32) -> bool;
}

/// A state without its zone, and the zones that it has had which no other includes.
type Entry = (Box<[u32]>, SmallVec<[u32; 4]>);

pub struct Cover(Box<[Mutex<HashTable<Entry>>]>);

impl Default for Cover {
    fn default() -> Cover {
        Cover((0..SHARDS).map(|_| Mutex::default()).collect())
    }
}

impl Cover {
    /// Whether no zone of this state includes its own. If so and it is `due`, it is entered.
    pub fn is_new(&self, inclusion: &dyn Inclusion, row: &[u32], due: bool) -> bool {
        self.with_zones(inclusion, row, |zones, own| {
            let new = !zones.iter().any(|&it| inclusion.includes(it, own));
            if new && due {
                enter(inclusion, zones, own);
            }
            new
        })
    }

    /// Whether no other zone of this state includes its own. If so, it is entered.
    pub fn is_largest(&self, inclusion: &dyn Inclusion, row: &[u32]) -> bool {
        self.with_zones(inclusion, row, |zones, own| {
            if !zones.contains(&own) {
                if zones.iter().any(|&it| inclusion.includes(it, own)) {
                    return false;
                }
                enter(inclusion, zones, own);
            }
            true
        })
    }

    fn with_zones(
        &self,
        inclusion: &dyn Inclusion,
        row: &[u32],
        judge: impl FnOnce(&mut SmallVec<[u32; 4]>, u32) -> bool,
    ) -> bool {
        let mut key = SmallVec::<[u32; 64]>::from_slice(row);
        let own = std::mem::take(&mut key[inclusion.word()]);
        if !inclusion.takes_part(own) {
            return true;
        }
        let hash_of = |key: &[u32]| FixedState::default().hash_one(key);
        let hash = hash_of(&key);
        let mut shard = self.0[(hash >> 32) as usize % SHARDS].lock();
        let entry = shard.entry(hash, |it| *it.0 == *key, |it| hash_of(&it.0));
        judge(&mut entry.or_insert_with(|| (key[..].into(), SmallVec::new())).into_mut().1, own)
    }
}

fn enter(inclusion: &dyn Inclusion, zones: &mut SmallVec<[u32; 4]>, new: u32) {
    zones.retain(|old| !inclusion.includes(new, *old));
    zones.push(new);
}
