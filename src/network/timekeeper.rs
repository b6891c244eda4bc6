//! The clocks of a model with ranges, as the network sees them.
//!
//! Places and links then hold no time. Each timer and each message has a *clock*, which says how
//! long it has left, and one word of the state stands for all of them. They are numbered in the order
//! of the state's words: a place's timers, then the messages in its link.

use std::any::Any;

use smallvec::SmallVec;

use crate::budget::StopReason;
use crate::rewrite::Origin;
use crate::time::Time;

/// What a transition does to the clocks. It takes no time.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Change {
    /// The clock that has to have run out.
    pub fired: Option<u32>,
    /// One for each clock afterwards.
    pub origins: SmallVec<[Origin; 8]>,
}

/// Gives the word its meaning. With 0 there is no clock, and no time has passed.
pub trait Timekeeper: Any + Sync {
    /// Whether a clock may have run out.
    fn may_fire(&self, word: u32, clock: u32) -> bool;

    /// Whether it must have, so that time cannot pass.
    fn is_due(&self, word: u32, clock: u32) -> bool;

    /// The clock that fires must be one that may.
    fn after(&self, word: u32, change: &Change) -> Result<u32, StopReason>;

    /// If the bound has cut the run here, how long its next event could have been put off.
    fn cut(&self, word: u32) -> Option<Time>;

    /// Whether the run has ended here, at the bound or at any other limit.
    fn is_over(&self, word: u32) -> bool {
        self.cut(word).is_some()
    }
}
