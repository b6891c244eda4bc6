//! A check to a verdict and a trace.

mod claim;
#[cfg(feature = "cluster")]
mod cluster;
mod conclude;
mod coverage;
mod dense;
mod error;
mod figures;
mod goal;
mod lap;
mod margin;
mod model;
mod names;
mod narrate;
mod numbering;
mod options;
mod outcome;
mod output;
mod plan;
mod replay;
mod sample;
mod scope;
mod second_look;
mod setup;
mod size;
mod solve;
#[cfg(feature = "cluster")]
mod terms;
mod trace;
mod verify;
mod walk;
mod warnings;
mod wording;

pub use error::Error;
pub use figures::grouped;
pub use margin::Margin;
pub use model::Model;
#[cfg(test)]
pub use names::BUILT_IN as BUILT_IN_PROPS;
pub use options::{Options, Subject};
pub use outcome::{
    CheckResult, Coverage, Outcome, OutputBlock, OutputMismatch, RankStats, Stats, Unreached,
    UnreachedKind, Verdict, Warning, WarningKind,
};
pub use replay::Replay;
#[cfg(feature = "cluster")]
pub use terms::Terms;
pub use trace::{End, PlaceInfo, Step, StepKind, Trace, Wait};
pub use walk::{Pick, StateGraph};
