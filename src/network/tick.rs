//! The global tick, with maximal time sampling.

use std::sync::OnceLock;

use super::intern::cached;
use super::local::{Local, LocalId};
use super::socket::LinkId;
use super::tables::{Network, Worker};
use super::times::TimeId;
use crate::budget::StopReason;
use crate::rewrite::{self, Step, canon, time_overflow};
use crate::time::Time;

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
    /// Rule `mte`: the most time that may elapse is the least left on any timer or message.
    pub(super) fn mte(&self, state: &[u32]) -> Option<TimeId> {
        let places = self.layout.places.iter().map(|place| LocalId(state[place.machine]));
        let timers = places.filter_map(|local| self.locals.get(local).next);
        let messages = self.busy_links(state).filter_map(|(_, link)| self.links.get(link).next);
        let earlier = |a, b| if a == b || self.times.get(a) < self.times.get(b) { a } else { b };
        timers.chain(messages).reduce(earlier)
    }

    /// Rule `tick`: time advances by `mte`, everywhere at once. Events at the bound still happen.
    pub(super) fn tick(&self, worker: &mut Worker, state: &mut [u32]) -> Result<Tick, StopReason> {
        let Some(passed) = self.mte(state) else { return Ok(Tick::Nothing) };
        if let Some(word) = self.layout.now {
            let now = TimeId(state[word]);
            let later = cached(&mut worker.sums, (now, passed), || {
                let later = self
                    .times
                    .get(now)
                    .checked_add(self.times.get(passed))
                    .ok_or_else(time_overflow)?;
                Ok::<_, StopReason>(
                    self.mode
                        .bound
                        .is_none_or(|bound| later <= bound)
                        .then(|| self.times.id(later)),
                )
            })?;
            let Some(later) = later else { return Ok(Tick::Cut(self.times.get(passed))) };
            state[word] = later.0;
        }
        self.delta(worker, state, passed)?;
        Ok(Tick::Passes(self.times.get(passed)))
    }

    /// Rule `delta`: every timer and message has that much less time left.
    fn delta(&self, worker: &mut Worker, state: &mut [u32], passed: TimeId) -> Step {
        for place in &self.layout.places {
            let local = LocalId(state[place.machine]);
            if self.locals.get(local).next.is_some() {
                let aged = || self.aged(local, self.times.get(passed));
                state[place.machine] = cached(&mut worker.local_ticks, (local, passed), aged)?.0;
            }
        }
        for &word in &self.layout.links {
            let link = LinkId(state[word]);
            if link.0 != 0 {
                let aged = || self.links.delta(link, self.times.get(passed));
                state[word] = cached(&mut worker.link_ticks, (link, passed), aged)?.0;
            }
        }
        Ok(())
    }

    /// The state of a place after some time. Unless a timer falls due, only its timers change.
    fn aged(&self, local: LocalId, passed: Time) -> Result<LocalId, StopReason> {
        let Some((form, left)) = canon::aged(self.locals.form(local), passed) else {
            let work_out = || self.changed(local, |machine| rewrite::delta(machine, passed));
            return self.locals.known_ticks.get_or((local, passed), work_out);
        };
        let describe = |_: &_| Local {
            next: Some(self.times.id(left)),
            own: OnceLock::new(),
            ..*self.locals.get(local)
        };
        Ok(LocalId(self.locals.states.intern((self.locals.place(local), form), describe)))
    }
}
