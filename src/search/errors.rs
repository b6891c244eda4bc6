//! The reasons to stop that many parts of the search can meet.

use crate::budget::StopReason;
use crate::time::Time;

pub fn add_times(a: Time, b: Time) -> Result<Time, StopReason> {
    let overflow = || StopReason::Other("the model's time grew too large or too fine".into());
    a.checked_add(b).ok_or_else(overflow)
}

/// A run that was found cannot be retraced, which a `System` that keeps its contract never causes.
pub fn lost_run() -> StopReason {
    StopReason::Other("internal error: a run that the search found could not be retraced".into())
}
