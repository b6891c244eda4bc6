//! What a caller may change about a check.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use crate::budget::Budget;
use crate::reduce::{Reduction, Reductions};
use crate::search::Counts;
use crate::syntax::ast::Fairness;
use crate::time::Time;
use crate::tuning::Tuning;

/// Settings and limits for a check. Start from `Options::default()`, which changes nothing.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Options {
    /// A time bound, in place of the check's own.
    pub within: Option<Time>,
    /// Names and values, as after `--set`: params, `delays`, `refusals`, `faults`, `drift` and `async`.
    pub set: Vec<(String, String)>,
    /// Leave out runs in which an action stays enabled forever and is never taken.
    pub fair: bool,
    /// Also leave out runs in which an action is enabled again and again and never taken.
    pub strongly_fair: bool,
    /// A check that gets a warning is not `ok`.
    pub deny_warnings: bool,
    /// A runtime error halts its call, as in Orc, and does not end the search.
    pub allow_errors: bool,
    /// By default, one for each core.
    pub threads: Option<usize>,
    /// Turn every reduction off.
    pub no_reduce: bool,
    /// With ranges, let time pass in steps, and use no zones.
    #[doc(hidden)]
    pub grid: bool,
    /// Stop as inconclusive past this many stored states.
    pub max_states: Option<u64>,
    /// Stop as inconclusive past this many bytes of memory. By default, half of what is free.
    pub max_memory: Option<u64>,
    /// Stop as inconclusive after this long.
    pub timeout: Option<Duration>,
    /// Set it from any thread to stop as inconclusive.
    pub interrupt: Arc<AtomicBool>,
    /// Take this many random runs in place of a search. `max_states` then cuts each of them off.
    #[doc(hidden)]
    pub sample: Option<u64>,
    /// The seed of those runs.
    #[doc(hidden)]
    pub seed: u64,
    /// For tests: use the threads even in a search that is too small to gain from them.
    #[doc(hidden)]
    pub always_share: bool,
    /// For tests: make every slice and threshold so small that any model meets it.
    #[doc(hidden)]
    pub tiny_thresholds: bool,
    /// The reductions to turn off by themselves.
    #[doc(hidden)]
    pub without: Vec<Reduction>,
    /// The bound as a param's name, in place of `within`.
    pub(crate) within_param: Option<String>,
    pub(crate) stats: bool,
    pub(crate) coverage: bool,
    pub(crate) progress: Option<Progress>,
    #[cfg(feature = "cluster")]
    pub(crate) cluster: Option<Arc<crate::search::cluster::Cluster>>,
}

pub type Progress = Arc<dyn Fn(&Counts) + Send + Sync>;

impl Options {
    pub(crate) fn budget(&self) -> Budget {
        let tuning = match (self.tiny_thresholds, self.always_share) {
            (true, _) => Tuning::TINY,
            (_, true) => Tuning::SHARED,
            _ => Tuning::USUAL,
        };
        let max_states = self.max_states.filter(|_| self.sample.is_none());
        Budget::new(self.timeout, max_states, self.max_memory, self.interrupt.clone()).tuned(tuning)
    }

    pub(super) fn reductions(&self) -> Reductions {
        // Random runs store nothing, and a move is easier to follow if its ids keep their names.
        let useless = self.sample.map(|_| Reduction::Symmetry);
        let all = if self.no_reduce { Reductions::PLAIN } else { Reductions::ALL };
        all.without(&self.without).without(useless.as_slice())
    }

    pub(super) fn fairness(&self) -> Fairness {
        match (self.strongly_fair, self.fair) {
            (true, _) => Fairness::Strong,
            (_, true) => Fairness::Weak,
            _ => Fairness::None,
        }
    }

    /// Whether other processes take part in the search.
    pub(super) fn is_shared(&self) -> bool {
        #[cfg(feature = "cluster")]
        return self.cluster.is_some();
        #[cfg(not(feature = "cluster"))]
        false
    }

    pub(super) fn thread_count(&self) -> usize {
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        self.threads.unwrap_or_else(cores).max(1)
    }
}

/// What is asked of a model.
#[derive(Clone, Debug)]
pub enum Subject {
    Check(String),
    /// A formula, `earliest P` or `latest P`.
    Query(String),
    /// No query: the program's own behaviour.
    Program,
}
