//! A check to a verdict and a trace.

mod claim;
#[cfg(feature = "cluster")]
mod cluster;
mod coverage;
mod error;
mod goal;
mod model;
mod names;
mod narrate;
mod options;
mod outcome;
mod output;
mod replay;
mod scope;
mod second_look;
mod setup;
mod trace;
mod verify;
mod walk;
mod warnings;
mod wording;

#[cfg(feature = "cluster")]
pub use cluster::Terms;
pub use error::Error;
pub use model::Model;
pub use options::{Options, Subject};
pub use outcome::{
    CheckResult, Coverage, End, Outcome, OutputBlock, OutputMismatch, RankStats, Stats, Unreached,
    UnreachedKind, Verdict, Warning, WarningKind,
};
pub use replay::Replay;
pub use trace::{PlaceInfo, Step, StepKind, Trace, Wait};
pub use walk::StateGraph;
