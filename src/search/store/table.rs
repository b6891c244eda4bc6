//! A lock-free set of entries that numbers them in order of arrival.
//!
//! Entries lie in a log, and an entry's id is its place there. An open-addressed index holds ids,
//! with hash bits in the room that an id leaves. Keys are always compared in full. Threads claim
//! ids in blocks, so the log has holes; a hole is all zeros, and so is entry 0, which is never
//! indexed.

use std::ops::Range;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use rayon::prelude::*;

use super::log::{Entry, Log};
use super::raw::{HUGE_PAGE, Pages, prefetch};
use crate::budget::{Budget, StopReason};
use crate::search::pool::Padded;

/// Ids that one thread has claimed and not yet used.
pub type Block = Range<u32>;

const BLOCK: u32 = 16;
const FIRST_SLOTS: usize = 1 << 12;
/// Below this the index is sparse and grows fourfold, as collisions cost more than its memory does.
const SMALL_SLOTS: usize = 1 << 20;
/// How many entries ahead the index is prefetched while it is rebuilt.
const LOOKAHEAD: usize = 32;

pub struct Table<L> {
    pub(super) log: L,
    index: Pages<AtomicU32>,
    claimed: Padded<AtomicU32>,
}

impl<L: Log> Table<L> {
    pub fn new() -> Result<Self, StopReason> {
        let mut log = L::default();
        log.grow(Self::capacity_of(FIRST_SLOTS))?;
        Ok(Table { log, index: Pages::zeroed(FIRST_SLOTS)?, claimed: Padded(AtomicU32::new(1)) })
    }

    fn capacity_of(slots: usize) -> usize {
        if slots < SMALL_SLOTS { slots / 4 } else { slots / 8 * 7 }
    }

    pub fn capacity(&self) -> usize {
        Self::capacity_of(self.index.len())
    }

    /// All ids in use are below this.
    pub fn end(&self) -> u32 {
        self.claimed.load(Relaxed)
    }

    pub fn bytes(&self) -> usize {
        self.end() as usize * self.log.entry_bytes() + size_of_val(&*self.index)
    }

    #[inline]
    pub fn get(&self, id: u32) -> Entry {
        self.log.get(id)
    }

    #[inline]
    pub fn hash([low, high]: Entry) -> u64 {
        let wide = u128::from(low ^ 0x243f_6a88_85a3_08d3)
            * u128::from((high & L::KEY) ^ 0x9e37_79b9_7f4a_7c15);
        (wide as u64 ^ (wide >> 64) as u64).wrapping_mul(0xd6e8_feb8_6659_fd93)
    }

    #[inline]
    pub fn prefetch(&self, hash: u64) {
        prefetch(&self.index[self.home(hash)]);
    }

    /// In a crowded index, a lookup often runs on into the next cache line.
    #[inline]
    pub fn prefetch_onward(&self, hash: u64) {
        prefetch(&self.index[(self.home(hash) + 8) & (self.index.len() - 1)]);
    }

    /// Some time after `prefetch`, passes the slots that cannot be the key's, and starts to load the
    /// entry that a lookup will likely compare. Slots never change once set, so `insert_from` can go
    /// on from there, unless the table has grown.
    #[inline]
    pub fn probe(&self, hash: u64) -> usize {
        let index = &*self.index;
        let (id_bits, mut at) = ((index.len() - 1) as u32, self.home(hash));
        loop {
            let slot = index[at].load(Relaxed);
            if slot.min((slot ^ hash as u32) & !id_bits) == 0 {
                self.log.prefetch(slot & id_bits);
                return at;
            }
            at = (at + 1) & id_bits as usize;
        }
    }

    /// The id of the entry with this key, and whether it was added now. `None` asks for `grow`.
    /// The entry must not be all zeros.
    #[inline]
    pub fn insert(&self, entry: Entry, hash: u64, block: &mut Block) -> Option<(u32, bool)> {
        self.insert_from(self.home(hash), entry, hash, block)
    }

    #[inline]
    pub fn insert_from(
        &self,
        mut at: usize,
        entry: Entry,
        hash: u64,
        block: &mut Block,
    ) -> Option<(u32, bool)> {
        let index = &*self.index;
        let id_bits = (index.len() - 1) as u32;
        let mark = hash as u32 & !id_bits;
        loop {
            let slot = index[at].load(Acquire);
            if slot == 0 {
                if let Some(id) = self.publish(&index[at], mark, entry, block)? {
                    return Some((id, true));
                }
                // Another thread took the slot, perhaps for this very key.
                continue;
            }
            if slot & !id_bits == mark {
                let [low, high] = self.get(slot & id_bits);
                if (low ^ entry[0]) | ((high ^ entry[1]) & L::KEY) == 0 {
                    return Some((slot & id_bits, false));
                }
            }
            at = (at + 1) & id_bits as usize;
        }
    }

    #[inline]
    fn publish(
        &self,
        slot: &AtomicU32,
        mark: u32,
        entry: Entry,
        block: &mut Block,
    ) -> Option<Option<u32>> {
        if block.start == block.end {
            *block = self.claim()?;
        }
        let id = block.start;
        self.log.set(id, entry);
        if slot.compare_exchange(0, mark | id, Release, Relaxed).is_err() {
            self.log.set(id, [0, 0]);
            return Some(None);
        }
        block.start += 1;
        Some(Some(id))
    }

    #[cold]
    fn claim(&self) -> Option<Block> {
        let fits = |end: u32| Some(end + BLOCK).filter(|&end| end as usize <= self.capacity());
        let start = self.claimed.fetch_update(Relaxed, Relaxed, fits).ok()?;
        // One thread touches the next page early; otherwise all would wait while it is cleared.
        const PAGE: u32 = (HUGE_PAGE / size_of::<Entry>()) as u32;
        if start % PAGE < BLOCK && (start as usize + PAGE as usize) < self.capacity() {
            self.log.touch(start + PAGE);
        }
        Some(start..start + BLOCK)
    }

    /// Gives up a block, so that its owner's next id is above all present ones.
    pub fn release(&mut self, block: &mut Block) {
        let claimed = self.claimed.0.get_mut();
        if *claimed == block.end {
            *claimed = block.start;
        }
        *block = Block::default();
    }

    fn grown_slots(&self) -> usize {
        self.index.len() * if self.index.len() < SMALL_SLOTS { 4 } else { 2 }
    }

    pub fn grown_capacity(&self) -> usize {
        Self::capacity_of(self.grown_slots())
    }

    /// Makes room, keeping all ids. An error leaves the table as it was.
    pub fn grow(&mut self, budget: &Budget, parallel: bool) -> Result<(), StopReason> {
        let (old, slots) = (self.index.len(), self.grown_slots());
        if u32::try_from(slots - 1).is_err() {
            return Err(StopReason::Other(
                "there are more states than one process can number".into(),
            ));
        }
        budget.reserve(((slots - old) * size_of::<u32>()) as u64, "the state store")?;
        // The new index is untouched until the old one is gone, so they never take memory together.
        let index = Pages::zeroed(slots)?;
        self.log.grow(Self::capacity_of(slots))?;
        self.index = index;
        const CHUNK: u32 = 1 << 12;
        let end = self.end();
        let reindex = |chunk: u32| self.reindex(chunk * CHUNK..end.min((chunk + 1) * CHUNK));
        match parallel {
            true => (0..end.div_ceil(CHUNK)).into_par_iter().for_each(reindex),
            false => (0..end.div_ceil(CHUNK)).for_each(reindex),
        }
        Ok(())
    }

    fn reindex(&self, ids: Range<u32>) {
        let id_bits = (self.index.len() - 1) as u32;
        for id in ids.clone() {
            self.prefetch(Self::hash(self.get((id + LOOKAHEAD as u32).min(ids.end - 1))));
            let entry = self.get(id);
            if entry == [0, 0] {
                continue;
            }
            let hash = Self::hash(entry);
            let (slot, mut at) = (hash as u32 & !id_bits | id, self.home(hash));
            while self.index[at].load(Relaxed) != 0
                || self.index[at].compare_exchange(0, slot, Relaxed, Relaxed).is_err()
            {
                at = (at + 1) & id_bits as usize;
            }
        }
    }

    #[inline]
    fn home(&self, hash: u64) -> usize {
        (hash >> 32) as usize & (self.index.len() - 1)
    }
}
