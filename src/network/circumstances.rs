//! What else of a global state the moves of a place depend on, beside its input and the time.

use smallvec::SmallVec;

use crate::rewrite::PlaceId;

/// As a rule there is nothing.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Circumstances {
    /// The other sites that are down.
    pub down: SmallVec<[PlaceId; 4]>,
    pub may_crash: bool,
    /// Its message has to wait for an earlier one.
    pub is_early: bool,
}
