//! An explicit-state model checker for timed, distributed Orc programs.

mod budget;
mod stack;
mod time;

mod syntax;

mod compile;

mod rewrite;

mod network;

mod logic;

mod search;

mod check;

pub use check::{CheckResult, Error, Model, Options, Step, Trace, Verdict};
pub use time::{ParseTimeError, Time};
