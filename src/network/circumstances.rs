//! What else of a global state the moves of a place depend on, beside its input and the time.

use crate::rewrite::PlaceId;

/// As a rule there is nothing.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Circumstances {
    /// The sites that are down.
    pub down: Vec<PlaceId>,
    pub may_crash: bool,
    /// Its message has to wait for an earlier one.
    pub is_early: bool,
}
