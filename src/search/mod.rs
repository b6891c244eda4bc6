//! Searches over a timed transition system. Nothing here knows of Orc.
//!
//! One engine, `explore`, visits states in time order beside a deterministic `observer`, which
//! spots all that a finite run can show. For the rest it records a `graph`, in which `cycles`
//! looks.

mod answer;
#[cfg(feature = "cluster")]
pub mod cluster;
mod crew;
mod cycles;
mod explore;
mod graph;
mod observer;
mod question;
mod store;
mod system;
#[cfg(test)]
mod tests;

pub use answer::{answer, time_lock};
pub use question::{Answer, Config, Counts, Ending, Question, Run};
pub use system::{ActionId, Duties, Duty, Edge, Reading, Successors, System};

use crate::budget::StopReason;
use crate::time::Time;

fn add_times(a: Time, b: Time) -> Result<Time, StopReason> {
    let overflow = || StopReason::Other("the model's time grew too large or too fine".into());
    a.checked_add(b).ok_or_else(overflow)
}

/// A run that was found cannot be retraced, which a `System` that keeps its contract never causes.
fn lost_run() -> StopReason {
    StopReason::Other("internal error: a run that the search found could not be retraced".into())
}
