//! Clocks with one value each: the plain meaning of ranges.
//!
//! A clock holds a window of the time that it has left. Time shrinks the window; the clock may fire
//! once the window's lower end is 0, and holds time back once its upper end is.

use super::intern::Interner;
use super::timekeeper::{Change, Timekeeper};
use crate::budget::StopReason;
use crate::rewrite::{Origin, time_overflow};
use crate::time::{Time, Window};

#[derive(Clone, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "cluster", derive(serde::Serialize, serde::Deserialize))]
pub struct Valuation {
    pub left: Box<[Window]>,
    /// The next event comes after the bound; see [`Timekeeper::cut`].
    pub cut: Option<Time>,
}

impl Valuation {
    /// Rule `mte`: the most time that may pass, if there is a limit.
    pub fn mte(&self) -> Option<Time> {
        self.left.iter().filter_map(|window| window.most).min()
    }

    /// Rule `delta`, for no more time than `mte`.
    pub fn delta(&self, passed: Time) -> Result<Valuation, StopReason> {
        let age =
            |left: Time| if left <= passed { Some(Time::ZERO) } else { left.checked_sub(passed) };
        let aged = |window: &Window| {
            let most = window.most.map_or(Some(None), |most| age(most).map(Some))?;
            Some(Window { least: age(window.least)?, most })
        };
        let left = self.left.iter().map(aged).collect::<Option<_>>().ok_or_else(time_overflow)?;
        Ok(Valuation { left, cut: None })
    }
}

pub struct Valuations(Interner<Valuation, ()>);

impl Default for Valuations {
    fn default() -> Valuations {
        let valuations = Valuations(Interner::default());
        valuations.id(Valuation::default());
        valuations
    }
}

impl Valuations {
    pub fn id(&self, valuation: Valuation) -> u32 {
        self.0.intern(valuation, |_| ())
    }

    pub fn get(&self, word: u32) -> &Valuation {
        self.0.key(word)
    }
}

impl Timekeeper for Valuations {
    fn may_fire(&self, word: u32, clock: u32) -> bool {
        let Valuation { left, cut } = self.get(word);
        cut.is_none() && left[clock as usize].least.is_zero()
    }

    fn is_due(&self, word: u32, clock: u32) -> bool {
        self.get(word).left[clock as usize].most == Some(Time::ZERO)
    }

    fn after(&self, word: u32, change: &Change) -> Result<u32, StopReason> {
        let before = &self.get(word).left;
        let left = change.origins.iter().map(|origin| match *origin {
            Origin::Kept(clock) => before[clock as usize],
            Origin::Started(window) => window,
        });
        Ok(self.id(Valuation { left: left.collect(), cut: None }))
    }

    fn cut(&self, word: u32) -> Option<Time> {
        self.get(word).cut
    }
}
