//! A check to a verdict and a trace.

mod outcome;
mod trace;

pub use outcome::{CheckResult, End, Outcome, OutputBlock, OutputMismatch, Stats, Verdict};
pub use trace::{PlaceInfo, Step, StepKind, Trace};
