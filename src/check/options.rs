//! What a caller may change about a check.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use crate::budget::Budget;
use crate::search::Counts;
use crate::time::Time;

/// Settings and limits for a check. Start from `Options::default()`, which changes nothing.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Options {
    /// A time bound, in place of the check's own.
    pub within: Option<Time>,
    /// Names and values, as after `--set`: params, `delays`, `refusals` and `faults`.
    pub set: Vec<(String, String)>,
    /// Leave out runs in which an action stays enabled forever and is never taken.
    pub fair: bool,
    /// A runtime error halts its call, as in Orc, and does not end the search.
    pub allow_errors: bool,
    /// By default, one for each core.
    pub threads: Option<usize>,
    /// Turn partial-order reduction off.
    pub no_reduce: bool,
    /// Stop as inconclusive past this many stored states.
    pub max_states: Option<u64>,
    /// Stop as inconclusive past this many bytes of memory. By default, half of what is free.
    pub max_memory: Option<u64>,
    /// Stop as inconclusive after this long.
    pub timeout: Option<Duration>,
    /// Set it from any thread to stop as inconclusive.
    pub interrupt: Arc<AtomicBool>,
    /// For tests: use the threads even in a search that is too small to gain from them.
    #[doc(hidden)]
    pub always_share: bool,
    /// The bound as a param's name, in place of `within`.
    pub(crate) within_param: Option<String>,
    pub(crate) stats: bool,
    pub(crate) progress: Option<Progress>,
    #[cfg(feature = "cluster")]
    pub(crate) cluster: Option<Arc<crate::search::cluster::Cluster>>,
}

pub type Progress = Arc<dyn Fn(&Counts) + Send + Sync>;

impl Options {
    pub(crate) fn budget(&self) -> Budget {
        Budget::new(self.timeout, self.max_states, self.max_memory, self.interrupt.clone())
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
