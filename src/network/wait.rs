//! How time passes in a model with ranges: by any amount that carries no clock past its upper end,
//! and not at all while a place can act.

use super::mode::Clocks;
use super::tables::Network;
use super::valuation::Valuation;
use crate::budget::StopReason;
use crate::rewrite::time_overflow;
use crate::time::{Time, Window};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Wait {
    For(Time),
    /// The next event comes after the bound, so the run is cut.
    PastTheBound,
    /// Only a crash could happen, and none does.
    ForEver,
}

impl Network<'_> {
    /// What each clock of a state has left.
    pub fn windows(&self, state: &[u32]) -> &[Window] {
        &self.valuations.get(self.layout.clocks.map_or(0, |word| state[word])).left
    }

    /// The clocks of a state in which some time can pass.
    fn running(&self, state: &[u32]) -> Option<(usize, &Valuation)> {
        let word = self.layout.clocks.filter(|_| matches!(self.mode.clocks, Clocks::Grid(_)))?;
        let clocks = self.valuations.get(state[word]);
        let runs =
            !clocks.left.is_empty() && clocks.cut.is_none() && clocks.mte() != Some(Time::ZERO);
        (runs && self.is_idle(state)).then_some((word, clocks))
    }

    /// On the grid, time passes by one step, or else until some clock may fire. A crash may come
    /// at any step.
    pub(super) fn grid_wait(&self, state: &[u32]) -> Option<Wait> {
        let (Clocks::Grid(step), (_, clocks)) = (self.mode.clocks, self.running(state)?) else {
            return None;
        };
        let soonest = clocks.left.iter().map(|window| window.least).min();
        let soonest = soonest.filter(|_| !self.may_crash(state));
        let wanted = soonest.into_iter().chain([step]).find(|time| !time.is_zero());
        let length = wanted.into_iter().chain(clocks.mte()).min().unwrap_or(Time::ONE);
        Some(self.up_to_the_bound(state, length))
    }

    /// The waits that a person would try: to each moment at which a clock may first fire or one must,
    /// halfway to the first of those, and to the bound.
    pub fn telling_waits(&self, state: &[u32]) -> Vec<Wait> {
        let Some((_, clocks)) = self.running(state) else { return vec![Wait::ForEver] };
        let to_bound = self.mode.bound.and_then(|it| it.checked_sub(self.time_in(state)?));
        let mut lengths =
            Vec::from_iter(clocks.left.iter().flat_map(|it| it.ends()).chain(to_bound));
        lengths.extend(clocks.mte().is_none().then_some(Time::ONE));
        lengths.retain(|&it| !it.is_zero() && clocks.mte().is_none_or(|most| it <= most));
        if self.may_crash(state) || clocks.left.iter().any(|window| window.least.is_zero()) {
            let half = |first: &Time| first.checked_mul(Time::new(1, 2)?);
            lengths.extend(lengths.iter().min().and_then(half));
        }
        lengths.sort_unstable();
        let mut waits =
            Vec::from_iter(lengths.into_iter().map(|it| self.up_to_the_bound(state, it)));
        waits.dedup();
        waits
    }

    /// A wait at random, in tenths of the model's unit, that lets some clock fire or a place crash.
    pub fn random_wait(&self, state: &[u32], random: &mut fastrand::Rng) -> Option<Wait> {
        let ((_, clocks), unit) = (self.running(state)?, self.instance.unit().ok()?);
        let scale = 10 * unit.scale();
        let least = clocks.left.iter().map(|window| window.least).min()?.scaled(scale)?;
        let most = match clocks.mte() {
            Some(most) => most.scaled(scale)?,
            None => least + unit.largest.max(Time::ONE).scaled(scale)?,
        };
        let least = if self.may_crash(state) && random.bool() { 1 } else { least.max(1) };
        Some(self.up_to_the_bound(state, Time::new(random.i64(least..=most), scale)?))
    }

    /// A wait of this length, unless that would pass the bound.
    pub fn up_to_the_bound(&self, state: &[u32], length: Time) -> Wait {
        if self.passes_the_bound(state, length) { Wait::PastTheBound } else { Wait::For(length) }
    }

    fn passes_the_bound(&self, state: &[u32], length: Time) -> bool {
        let left = |bound: Time| bound.checked_sub(self.time_in(state)?);
        self.mode.bound.and_then(left).is_some_and(|left| length > left)
    }

    /// The state after a wait, if the clocks and the bound allow it.
    pub(super) fn after_wait(
        &self,
        state: &[u32],
        wait: Wait,
    ) -> Result<Option<Vec<u32>>, StopReason> {
        let Some((word, clocks)) = self.running(state) else { return Ok(None) };
        let (most, mut target) = (clocks.mte(), state.to_vec());
        let after = match wait {
            Wait::For(length) => {
                let too_long =
                    most.is_some_and(|it| length > it) || self.passes_the_bound(state, length);
                if length.is_zero() || too_long {
                    return Ok(None);
                }
                if let Some((word, now)) = self.layout.now.zip(self.time_in(state)) {
                    target[word] =
                        self.times.id(now.checked_add(length).ok_or_else(time_overflow)?).0;
                }
                clocks.delta(length)?
            }
            Wait::ForEver => return Ok(None),
            Wait::PastTheBound => {
                // Without an upper end, it can be put off for longer than any deadline.
                let beyond = || {
                    let largest = self.instance.unit().ok()?.largest;
                    largest.checked_add(Time::ONE)
                };
                match most.or_else(beyond).filter(|&it| self.passes_the_bound(state, it)) {
                    None => return Ok(None),
                    cut => Valuation { cut, ..Valuation::default() },
                }
            }
        };
        target[word] = self.valuations.id(after);
        Ok(Some(target))
    }

    /// As [`Timekeeper::cut`](super::timekeeper::Timekeeper::cut).
    pub(super) fn cut_in(&self, state: &[u32]) -> Option<Time> {
        self.timekeeper().cut(state[self.layout.clocks?])
    }
}
