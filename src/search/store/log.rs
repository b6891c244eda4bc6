//! The arrays in which a table keeps its entries, by id. An entry that was never set is all zeros.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU32, AtomicU64};

use super::raw::{Pages, prefetch};
use crate::budget::StopReason;

/// Four words, low word first.
pub type Entry = [u64; 2];

#[inline]
pub fn pair(low: u32, high: u32) -> u64 {
    u64::from(low) | u64::from(high) << 32
}

#[inline]
pub fn pack([a, b, c, d]: [u32; 4]) -> Entry {
    [pair(a, b), pair(c, d)]
}

#[inline]
pub fn unpack([low, high]: Entry) -> [u32; 4] {
    [low as u32, (low >> 32) as u32, high as u32, (high >> 32) as u32]
}

pub trait Log: Default + Sync {
    /// The bits of an entry's second half that belong to its key. The rest is a payload.
    const KEY: u64;

    fn entry_bytes(&self) -> usize;

    /// Makes room for this many entries.
    fn grow(&mut self, capacity: usize) -> Result<(), StopReason>;

    fn get(&self, id: u32) -> Entry;

    fn set(&self, id: u32, entry: Entry);

    fn prefetch(&self, id: u32);

    /// Makes the system supply the page of an entry, and changes nothing.
    fn touch(&self, id: u32);
}

/// Entries as they are.
#[derive(Default)]
pub struct NodeLog(Pages<[AtomicU64; 2]>);

impl Log for NodeLog {
    const KEY: u64 = u64::MAX;

    fn entry_bytes(&self) -> usize {
        size_of::<Entry>()
    }

    fn grow(&mut self, capacity: usize) -> Result<(), StopReason> {
        self.0.grow(capacity)
    }

    #[inline]
    fn get(&self, id: u32) -> Entry {
        let [low, high] = &self.0[id as usize];
        [low.load(Relaxed), high.load(Relaxed)]
    }

    #[inline]
    fn set(&self, id: u32, entry: Entry) {
        let [low, high] = &self.0[id as usize];
        low.store(entry[0], Relaxed);
        high.store(entry[1], Relaxed);
    }

    #[inline]
    fn prefetch(&self, id: u32) {
        prefetch(&self.0[id as usize]);
    }

    fn touch(&self, id: u32) {
        _ = self.0[id as usize][0].compare_exchange(0, 0, Relaxed, Relaxed);
    }
}

/// Three ids of nodes and a payload. Until the log is widened each id must be below `NARROW_IDS`,
/// and the three share two words.
#[derive(Default)]
pub struct StateLog {
    words: Pages<AtomicU32>,
    is_wide: bool,
}

const NARROW_BITS: u32 = 21;
pub const NARROW_IDS: usize = 1 << NARROW_BITS;

impl StateLog {
    pub fn is_wide(&self) -> bool {
        self.is_wide
    }

    /// Gives each id a word of its own, in place. All entries in use are below `end`.
    pub fn widen(&mut self, end: u32) -> Result<(), StopReason> {
        self.words.grow(self.words.len() / 3 * 4)?;
        // From the back, so that no entry is overwritten before it is read.
        (0..end).rev().for_each(|id| self.set_words(id, unpack(self.get(id))));
        self.is_wide = true;
        Ok(())
    }

    #[inline]
    fn stride(&self) -> usize {
        3 + usize::from(self.is_wide)
    }

    #[inline]
    fn get_words<const N: usize>(&self, id: u32) -> [u32; N] {
        let words = &self.words[id as usize * N..][..N];
        std::array::from_fn(|i| words[i].load(Relaxed))
    }

    #[inline]
    fn set_words<const N: usize>(&self, id: u32, values: [u32; N]) {
        let words = &self.words[id as usize * N..][..N];
        words.iter().zip(values).for_each(|(word, value)| word.store(value, Relaxed));
    }
}

impl Log for StateLog {
    const KEY: u64 = u32::MAX as u64;

    fn entry_bytes(&self) -> usize {
        self.stride() * size_of::<u32>()
    }

    fn grow(&mut self, capacity: usize) -> Result<(), StopReason> {
        self.words.grow(capacity * self.stride())
    }

    #[inline]
    fn get(&self, id: u32) -> Entry {
        if self.is_wide {
            return pack(self.get_words(id));
        }
        let [low, high, payload] = self.get_words(id);
        let id = |nth: u32| (pair(low, high) >> (nth * NARROW_BITS)) as u32 % NARROW_IDS as u32;
        pack([id(0), id(1), id(2), payload])
    }

    #[inline]
    fn set(&self, id: u32, entry: Entry) {
        let words @ [a, b, c, payload] = unpack(entry);
        if self.is_wide {
            return self.set_words(id, words);
        }
        debug_assert!(((a | b | c) as usize) < NARROW_IDS);
        let ids = u64::from(a) | u64::from(b) << NARROW_BITS | u64::from(c) << (2 * NARROW_BITS);
        self.set_words(id, [ids as u32, (ids >> 32) as u32, payload]);
    }

    #[inline]
    fn prefetch(&self, id: u32) {
        prefetch(&self.words[id as usize * self.stride()]);
    }

    fn touch(&self, id: u32) {
        _ = self.words[id as usize * self.stride()].compare_exchange(0, 0, Relaxed, Relaxed);
    }
}
