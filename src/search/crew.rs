//! The threads of one search. They are started only once there is enough work to share.

use std::ops::Deref;
use std::sync::OnceLock;

use rayon::{ThreadPool, ThreadPoolBuilder};

/// The sizes at which the search changes its ways. No verdict depends on the first three.
#[derive(Clone, Copy)]
pub struct Thresholds {
    /// With fewer stored states, one thread does everything.
    pub shared_search: u64,
    /// A smaller level is not worth waking other threads for.
    pub shared_level: usize,
    /// How many nodes a thread takes at a time when looking for cycles.
    pub cycle_share: usize,
    /// The stored states at which an unfinished search first looks for cycles.
    pub first_look: u64,
}

impl Default for Thresholds {
    fn default() -> Thresholds {
        Thresholds {
            shared_search: 10_000,
            shared_level: 64,
            cycle_share: 4096,
            first_look: 16_384,
        }
    }
}

const MOST_THREADS: usize = 512;
const STACK_BYTES: usize = 8 << 20;

pub struct Crew {
    pub threads: usize,
    pub thresholds: Thresholds,
    pool: OnceLock<Option<ThreadPool>>,
}

impl Crew {
    pub fn new(threads: usize, thresholds: Thresholds) -> Crew {
        Crew { threads: threads.clamp(1, MOST_THREADS), thresholds, pool: OnceLock::new() }
    }

    /// The pool, if a search of this many states should use one and the system grants the threads.
    pub fn pool(&self, states: u64) -> Option<&ThreadPool> {
        if self.threads == 1 || states < self.thresholds.shared_search {
            return None;
        }
        let builder = || ThreadPoolBuilder::new().num_threads(self.threads).stack_size(STACK_BYTES);
        self.pool.get_or_init(|| builder().build().ok()).as_ref()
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
