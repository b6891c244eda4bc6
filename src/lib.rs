//! An explicit-state model checker for timed, distributed Orc programs.

mod budget;
mod memory;
mod stack;
mod time;

mod syntax;

mod compile;

mod rewrite;

mod network;

mod logic;

mod search;

mod check;

mod report;

mod runtime;

mod cli;

#[cfg(feature = "fuzz")]
#[doc(hidden)]
pub mod fuzz;

pub use check::{CheckResult, Error, Model, Options, Step, Trace, Verdict};
pub use time::{ParseTimeError, Time};

#[doc(hidden)]
pub use cli::main as command_line;
