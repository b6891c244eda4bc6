//! A check to a verdict and a trace.

mod claim;
#[cfg(feature = "cluster")]
mod cluster;
mod error;
mod goal;
mod model;
mod names;
mod narrate;
mod options;
mod outcome;
mod output;
mod replay;
mod setup;
mod trace;
mod vacuity;
mod verify;
mod walk;
mod wording;

#[cfg(feature = "cluster")]
pub use cluster::Terms;
pub use error::Error;
pub use model::Model;
pub use options::{Options, Subject};
pub use outcome::{
    CheckResult, End, Outcome, OutputBlock, OutputMismatch, RankStats, Stats, Verdict,
};
pub use replay::Replay;
pub use trace::{PlaceInfo, Step, StepKind, Trace};
pub use walk::StateGraph;
