//! The switch of each reduction.

/// A way to explore less and come to the same answer. Each lives in the file of its name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Reduction {
    /// Within an instant, one place moves before the others
    Ample,
    /// A node takes a burst of replies in one edge; needs `ample`
    Bursts,
    /// A state with one way on is not stored; needs `ample`
    Chains,
    /// Actions of one place that commute with all its others come first
    Persistent,
    /// Very many publications are taken in one go
    Batch,
    /// States that no prop can tell apart are read once
    Classes,
    /// For the output of one node: actions are taken in one order until they are seen to race
    Eager,
    /// For the output of one node: threads that share nothing go in turn; needs `eager`
    Stubborn,
}

impl Reduction {
    /// Every reduction.
    pub fn all() -> &'static [Reduction] {
        clap::ValueEnum::value_variants()
    }
}
