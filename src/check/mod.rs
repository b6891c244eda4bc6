//! A check to a verdict and a trace.

mod claim;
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
mod verify;
mod walk;
mod wording;

pub use error::Error;
pub use model::Model;
pub use options::{Options, Subject};
pub use outcome::{CheckResult, End, Outcome, OutputBlock, OutputMismatch, Stats, Verdict};
pub use replay::Replay;
pub use trace::{PlaceInfo, Step, StepKind, Trace};
pub use walk::{GraphNode, StateGraph};
