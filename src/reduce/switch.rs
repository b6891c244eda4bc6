//! The switch of each reduction.

use crate::network::Mode;

/// A way to explore less and come to the same answer. Each lives in the file of its name, apart
/// from inclusion and unions, in `search/zones/cover.rs`, and the last, in `check/solve.rs`.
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
    /// With ranges: a zone that a stored one includes is left out
    Inclusion,
    /// With ranges: a proof is first tried with two zones as one; needs `inclusion`
    Unions,
    /// Under async: endless runs are first looked for without asking that every message arrives
    Unfair,
    /// A thread takes the steps that no other thread or prop can tell apart in one go, as under a lock
    Sections,
    /// Where messages take no time, recursion that soon blocks is not taken for a loop; needs `ample`
    LookAhead,
    /// A node makes its calls in one order, although they may be pruned or refused; needs `ample`
    Calls,
    /// Under async: a call whose halting starts nothing is not tried as refused; needs `ample`
    Halting,
    /// A site takes requests that only read in one order; needs `ample`
    Reads,
    /// Places that could each move first move in one edge; needs `ample`
    Together,
    /// For `[] P` and `earliest`: a move that only brings the sought state nearer goes first; needs `ample`
    Monotone,
    /// Where messages take no time, a move that sends nothing waits for one that does; needs `ample`
    Postpone,
    /// Where messages take no time, a request whose answer cannot change is taken at once; needs `ample`
    Answered,
    /// States that differ only by a renaming of ids count once
    Symmetry,
}

impl Reduction {
    /// Every reduction.
    pub fn all() -> &'static [Reduction] {
        clap::ValueEnum::value_variants()
    }
}

/// The reductions that are on.
#[derive(Clone, Copy)]
pub struct Reductions(u32);

impl Reductions {
    pub const ALL: Reductions = Reductions(u32::MAX);
    /// The reference: the plain semantics of `rewrite/` and `network/`. Zones are of little use
    /// without inclusion, so that stays; their own reference is the grid.
    pub const PLAIN: Reductions = Reductions(1 << Reduction::Inclusion as u32);

    pub fn has_unions(self) -> bool {
        self.has(Reduction::Unions) && self.has(Reduction::Inclusion)
    }

    pub fn without(self, off: &[Reduction]) -> Reductions {
        Reductions(off.iter().fold(self.0, |on, &off| on & !(1 << off as u32)))
    }

    /// Those that suit the mode.
    pub fn under(self, mode: Mode) -> Reductions {
        if mode.has_duties() { self.keeping_every_order() } else { self }
    }

    /// Those that keep every order of the places' transitions, which fairness is about, and among
    /// which a single run picks.
    pub fn keeping_every_order(self) -> Reductions {
        use Reduction::*;
        self.without(&[Ample, Batch, Symmetry, Sections])
    }

    /// Those under which every state that a run of the reduced system passes is stored.
    pub fn storing_every_state(self) -> Reductions {
        use Reduction::*;
        self.without(&[Bursts, Chains, Together, Postpone, Answered, Symmetry])
    }

    pub fn has(self, reduction: Reduction) -> bool {
        self.0 >> reduction as u32 & 1 == 1
    }
}
