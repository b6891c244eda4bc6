//! The threads of one search. They are started only once there is enough work to share.

use std::ops::Deref;
use std::sync::OnceLock;

use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::tuning::Tuning;

const MOST_THREADS: usize = 512;
const STACK_BYTES: usize = 8 << 20;

pub struct Crew {
    pub threads: usize,
    pub tuning: Tuning,
    pool: OnceLock<Option<ThreadPool>>,
}

impl Crew {
    pub fn new(threads: usize, tuning: Tuning) -> Crew {
        Crew { threads: threads.clamp(1, MOST_THREADS), tuning, pool: OnceLock::new() }
    }

    /// The pool, if a search of this many states should use one and the system grants the threads.
    pub fn pool(&self, states: u64) -> Option<&ThreadPool> {
        if self.threads == 1 || states < self.tuning.shared_search {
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
