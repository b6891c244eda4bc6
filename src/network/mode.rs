//! Which runs a network has, and how it keeps their time.

use crate::search::zones::Aim;
use crate::syntax::ast::Fairness;
use crate::time::Time;

#[derive(Clone, Copy, Default)]
pub struct Mode {
    pub bound: Option<Time>,
    pub fairness: Fairness,
    pub clocks: Clocks,
    /// Endless runs are looked at, and some range has no upper end: what waits in one has the duty
    /// to come to an end.
    pub arrivals: bool,
    /// There is no time, and a finite part of a run settles the question.
    pub prefixes_only: bool,
    /// Under strong fairness, a message or a timer that is due has only a weak duty.
    pub weak_ties: bool,
    /// Runs begin before start-up, as the traces of the first release do.
    pub before_start_up: bool,
    /// Set for random runs, which need not try every result of a large draw.
    pub sample_seed: Option<u64>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Clocks {
    /// Places and links hold the time that is left, or there is none.
    #[default]
    None,
    /// A state has one value for each clock. Time passes by this step.
    Grid(Time),
    /// The clocks only tell timers and messages apart. No time passes.
    Untimed,
    /// A state has a set of values, counted in `1 / scale`. With `unions` no run can be retraced.
    Zones { scale: i64, aim: Aim, unions: bool },
}

impl Mode {
    /// Whether some runs are left out for putting off a duty.
    #[inline]
    pub fn has_duties(&self) -> bool {
        self.fairness != Fairness::None || self.arrivals
    }
}
