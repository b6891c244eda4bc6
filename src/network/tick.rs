//! The global tick, with maximal time sampling.

use super::intern::cached;
use super::local::LocalId;
use super::socket::LinkId;
use super::{Network, Worker};
use crate::budget::StopReason;
use crate::rewrite::time_overflow;
use crate::time::Time;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TimeId(pub u32);

/// What time can do in a state in which nothing else can move.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tick {
    Passes(Time),
    /// A tick of this length would pass the bound.
    Cut(Time),
    /// No timer or message is pending.
    Nothing,
}

impl Network<'_> {
    pub(super) fn time_id(&self, time: Time) -> TimeId {
        TimeId(self.times.intern(time, |_| ()))
    }

    #[inline]
    pub(super) fn time(&self, id: TimeId) -> Time {
        *self.times.key(id.0)
    }

    /// The time, if it is part of the state, and otherwise zero.
    #[inline]
    pub(super) fn now(&self, state: &[u32]) -> TimeId {
        TimeId(self.layout.now.map_or(0, |word| state[word]))
    }

    pub fn time_in(&self, state: &[u32]) -> Option<Time> {
        self.layout.now.map(|_| self.time(self.now(state)))
    }

    /// Rule `mte`: the most time that may elapse is the least left on any timer or message.
    pub(super) fn mte(&self, state: &[u32]) -> Option<TimeId> {
        let timers =
            self.layout.places.iter().filter_map(|place| self.local(state[place.machine]).next);
        let busy_links = self.layout.links.iter().filter(|&&word| state[word] != 0);
        let messages = busy_links.filter_map(|&word| self.link(state[word]).next);
        timers
            .chain(messages)
            .reduce(|a, b| if a == b || self.time(a) < self.time(b) { a } else { b })
    }

    /// Rule `tick`: time advances by `mte`, everywhere at once. Events at the bound still happen.
    pub(super) fn tick(&self, worker: &mut Worker, state: &mut [u32]) -> Result<Tick, StopReason> {
        let Some(passed) = self.mte(state) else { return Ok(Tick::Nothing) };
        if let Some(word) = self.layout.now {
            let now = TimeId(state[word]);
            let later = cached(&mut worker.sums, (now, passed), || {
                let later =
                    self.time(now).checked_add(self.time(passed)).ok_or_else(time_overflow)?;
                Ok::<_, StopReason>(
                    self.mode.bound.is_none_or(|bound| later <= bound).then(|| self.time_id(later)),
                )
            })?;
            let Some(later) = later else { return Ok(Tick::Cut(self.time(passed))) };
            state[word] = later.0;
        }
        self.delta(worker, state, passed)?;
        Ok(Tick::Passes(self.time(passed)))
    }

    /// Rule `delta`: every timer and message has that much less time left.
    fn delta(
        &self,
        worker: &mut Worker,
        state: &mut [u32],
        passed: TimeId,
    ) -> Result<(), StopReason> {
        for place in &self.layout.places {
            let local = LocalId(state[place.machine]);
            if self.local(local.0).next.is_some() {
                let aged = || self.aged(local, self.time(passed));
                state[place.machine] = cached(&mut worker.local_ticks, (local, passed), aged)?.0;
            }
        }
        for &word in &self.layout.links {
            let link = LinkId(state[word]);
            if link.0 != 0 {
                state[word] = cached(&mut worker.link_ticks, (link, passed), || {
                    let age = |&(letter, left): &(_, Time)| {
                        Some((letter, left.checked_sub(self.time(passed))?))
                    };
                    let messages: Option<Vec<_>> = self.links.key(link.0).iter().map(age).collect();
                    messages.map(|messages| self.link_id(messages)).ok_or_else(time_overflow)
                })?
                .0;
            }
        }
        Ok(())
    }
}
