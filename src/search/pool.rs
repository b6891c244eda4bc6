//! The threads of one search. They are started only once there is enough work to share.

use std::ops::Deref;
use std::sync::OnceLock;

use rayon::ThreadPoolBuilder;

use crate::tuning::Tuning;

const MOST_THREADS: usize = 512;
const STACK_BYTES: usize = 8 << 20;

pub struct ThreadPool {
    pub threads: usize,
    pub tuning: Tuning,
    pool: OnceLock<Option<rayon::ThreadPool>>,
}

impl ThreadPool {
    pub fn new(threads: usize, tuning: Tuning) -> ThreadPool {
        ThreadPool { threads: threads.clamp(1, MOST_THREADS), tuning, pool: OnceLock::new() }
    }

    /// The threads, if a search of this many states should use them and the system grants them.
    pub fn for_search(&self, states: u64) -> Option<&rayon::ThreadPool> {
        if self.threads == 1 || states < self.tuning.shared_search {
            return None;
        }
        let builder = || ThreadPoolBuilder::new().num_threads(self.threads).stack_size(STACK_BYTES);
        self.pool.get_or_init(|| builder().build().ok()).as_ref()
    }

    /// The same, if as much `work` as expanding that many states is worth waking them for.
    #[inline]
    pub fn for_work(&self, work: usize, states: u64) -> Option<&rayon::ThreadPool> {
        if work < self.tuning.shared_level { None } else { self.for_search(states) }
    }
}

/// A value on cache lines of its own, so that writing it does not slow the readers of its
/// neighbours.
#[derive(Default)]
#[repr(align(128))]
pub struct Padded<T>(pub T);

impl<T> Deref for Padded<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}
