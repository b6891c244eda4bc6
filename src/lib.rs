//! An explicit-state model checker for timed, distributed Orc programs.

mod budget;
mod stack;
mod time;

mod syntax;

mod compile;

mod rewrite;

mod logic;

mod search;

mod check;

pub use check::{CheckResult, Step, Trace, Verdict};
pub use time::{ParseTimeError, Time};
