//! What each thread of an exploration keeps to itself. There is one worker until the pool is used.

use rayon::prelude::*;

use super::expand::Expander;
use super::shared::Shared;
use crate::budget::StopReason;
use crate::search::System;
use crate::search::pool::ThreadPool;

#[repr(align(128))]
pub struct Worker<'a, S: System, Router> {
    pub expander: Expander<'a, S>,
    pub router: Router,
}

pub struct Workers<'a, S: System, Router> {
    pub system: &'a S,
    pub pool: &'a ThreadPool,
    pub all: Vec<Worker<'a, S, Router>>,
}

impl<'a, S: System, Router: Default + Send> Workers<'a, S, Router> {
    pub fn new(system: &'a S, shared: &Shared<'a>, pool: &'a ThreadPool) -> Self {
        let mut workers = Workers { system, pool, all: Vec::new() };
        workers.resize(shared, 1);
        workers
    }

    /// Runs `work` on every worker, or without `threads` on the first.
    #[inline]
    pub fn run(
        &mut self,
        shared: &Shared<'a>,
        threads: Option<&rayon::ThreadPool>,
        work: impl Fn(&mut Worker<'a, S, Router>) -> Result<(), StopReason> + Sync,
    ) -> Result<(), StopReason> {
        let Some(threads) = threads else { return work(&mut self.all[0]) };
        self.resize(shared, self.pool.threads);
        threads.install(|| self.all.par_iter_mut().with_max_len(1).try_for_each(&work))
    }

    fn resize(&mut self, shared: &Shared<'a>, len: usize) {
        let expander = || Expander::new(self.system, shared);
        self.all.resize_with(len, || Worker { expander: expander(), router: Router::default() });
    }
}
