//! What kind of time a model has, and the unit of its constants.

use crate::rewrite::Pc;
use crate::time::Time;

/// The most units in one constant. Sums of several still fit in 63 bits.
const MOST_UNITS: i64 = 1 << 56;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Timing {
    /// Each delay and timer is one of a few times, and the state holds what each has left.
    Exact,
    /// Some take any time in a range, so each has a clock.
    Ranged,
    /// All take any finite time, so there is none.
    Async,
}

/// What some times have in common. Timers are computed, so a search may meet more of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "cluster", derive(serde::Serialize, serde::Deserialize))]
pub struct Unit {
    /// Their greatest common divisor, which is zero if all of them are.
    pub step: Time,
    pub largest: Time,
}

/// The timer here has made the constants too fine.
#[derive(Clone, Copy, Debug)]
pub struct TooFine(pub Pc);

impl Unit {
    pub const NONE: Unit = Unit { step: Time::ZERO, largest: Time::ZERO };

    /// Multiplied by this, each of the times is a whole number.
    pub fn scale(self) -> i64 {
        self.step.denominator()
    }

    /// `None` if those numbers would be too large.
    pub fn with(self, times: impl IntoIterator<Item = Time>) -> Option<Unit> {
        let add = |unit: Unit, time: Time| {
            Some(Unit { step: unit.step.checked_gcd(time)?, largest: unit.largest.max(time) })
        };
        let unit = times.into_iter().try_fold(self, add)?;
        let units = unit.largest.max(Time::ONE).scaled(unit.scale())?;
        (units <= MOST_UNITS).then_some(unit)
    }
}
