//! Deterministic machines that watch a run and spot what a finite part of it can show.
//!
//! The search stores pairs of a state and a `Tag`: what the observer remembers on arriving there,
//! before it reads that state. So each stored pair is read once. Every run starts with tag 0.

use hashbrown::HashMap;
use parking_lot::Mutex;

use super::errors::add_times;
use super::intern::{Numbering, cached};
use crate::budget::StopReason;
use crate::logic::{Atom, Monitor, Outlook, Progress};
use crate::time::Time;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Tag(pub u32);

#[derive(Clone, Copy)]
pub enum Observation {
    /// The run so far is what the search is for.
    Hit,
    /// Nothing that follows is of interest.
    Settled,
    /// `letter` is what the search for cycles reads in this state.
    Open { tag: Tag, letter: u64 },
}

pub trait Observer: Send {
    /// Without memory the tag is always 0, and is not stored.
    fn needs_memory(&self) -> bool;

    fn read(&mut self, tag: Tag, atoms: u64) -> Observation;

    fn wait(&mut self, tag: Tag, _delay: Time) -> Result<Tag, StopReason> {
        Ok(tag)
    }

    /// Whether it is a hit that the run ends here, for real or by a cut.
    fn hit_by_end(&mut self, _tag: Tag, _cut: Option<Time>) -> Result<bool, StopReason> {
        Ok(false)
    }
}

/// Hits where an atom is true.
pub struct GoalObserver(pub Atom);

impl Observer for GoalObserver {
    fn needs_memory(&self) -> bool {
        false
    }

    fn read(&mut self, tag: Tag, atoms: u64) -> Observation {
        if self.0.is_in(atoms) {
            Observation::Hit
        } else {
            Observation::Open { tag, letter: atoms }
        }
    }
}

/// Hits at the end of a bad prefix of a formula.
pub struct PrefixObserver {
    monitor: Monitor,
    tags: Numbering<Progress>,
}

impl PrefixObserver {
    pub fn new(monitor: Monitor) -> PrefixObserver {
        PrefixObserver { tags: Numbering::new(monitor.start()), monitor }
    }
}

impl Observer for PrefixObserver {
    fn needs_memory(&self) -> bool {
        self.monitor.needs_memory()
    }

    fn read(&mut self, tag: Tag, atoms: u64) -> Observation {
        match self.monitor.step(self.tags.value(tag.0), atoms) {
            Outlook::Violated => Observation::Hit,
            Outlook::Satisfied => Observation::Settled,
            Outlook::Open(next) => {
                Observation::Open { tag: Tag(self.tags.number(next)), letter: atoms }
            }
        }
    }
}

/// Hits where a deadline is missed. It times only the oldest unanswered trigger, which is due
/// first.
pub struct DeadlineObserver {
    trigger: Option<Atom>,
    goal: Atom,
    limit: Time,
    tags: Numbering<Timer>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Timer {
    Idle,
    Running(Time),
    Late,
}

impl DeadlineObserver {
    /// True in the letters of states that wait for the goal. No time passes in a cycle of them,
    /// because the time waited is in the tag.
    pub const WAITING: Atom = Atom(0);

    pub fn new(trigger: Option<Atom>, goal: Atom, limit: Time) -> DeadlineObserver {
        let first = if trigger.is_some() { Timer::Idle } else { Timer::Running(Time::ZERO) };
        DeadlineObserver { trigger, goal, limit, tags: Numbering::new(first) }
    }

    fn after(&self, tag: Tag, delay: Time) -> Result<Timer, StopReason> {
        let timer = *self.tags.value(tag.0);
        let Timer::Running(waited) = timer else { return Ok(timer) };
        let waited = add_times(waited, delay)?;
        Ok(if waited > self.limit { Timer::Late } else { Timer::Running(waited) })
    }
}

impl Observer for DeadlineObserver {
    fn needs_memory(&self) -> bool {
        true
    }

    fn read(&mut self, tag: Tag, atoms: u64) -> Observation {
        let (triggered, met) = (self.trigger.map(|atom| atom.is_in(atoms)), self.goal.is_in(atoms));
        let timer = match *self.tags.value(tag.0) {
            Timer::Late => return Observation::Hit,
            _ if met && triggered.is_none() => return Observation::Settled,
            _ if met => Timer::Idle,
            Timer::Idle if triggered == Some(true) => Timer::Running(Time::ZERO),
            timer => timer,
        };
        let letter = if timer == Timer::Idle { 0 } else { DeadlineObserver::WAITING.bit() };
        Observation::Open { tag: Tag(self.tags.number(timer)), letter }
    }

    fn wait(&mut self, tag: Tag, delay: Time) -> Result<Tag, StopReason> {
        let timer = self.after(tag, delay)?;
        Ok(Tag(self.tags.number(timer)))
    }

    fn hit_by_end(&mut self, tag: Tag, cut: Option<Time>) -> Result<bool, StopReason> {
        Ok(match cut {
            Some(tick) => self.after(tag, tick)? == Timer::Late,
            None => *self.tags.value(tag.0) != Timer::Idle,
        })
    }
}

/// One thread's access to the shared observer. It remembers answers, so the lock is seldom taken.
pub struct CachedObserver<'a> {
    observer: &'a Mutex<dyn Observer>,
    reads: HashMap<(Tag, u64), Observation>,
    /// Neighbouring states mostly read alike.
    last_read: Option<((Tag, u64), Observation)>,
    waits: HashMap<(Tag, Time), Tag>,
    ends: HashMap<(Tag, Option<Time>), bool>,
}

impl<'a> CachedObserver<'a> {
    pub fn new(observer: &'a Mutex<dyn Observer>) -> CachedObserver<'a> {
        CachedObserver {
            observer,
            reads: HashMap::new(),
            last_read: None,
            waits: HashMap::new(),
            ends: HashMap::new(),
        }
    }

    #[inline]
    pub fn read(&mut self, tag: Tag, atoms: u64) -> Result<Observation, StopReason> {
        let key = (tag, atoms);
        if let Some((_, observation)) = self.last_read.filter(|last| last.0 == key) {
            return Ok(observation);
        }
        let read = cached(&mut self.reads, key, || Ok(self.observer.lock().read(tag, atoms)));
        read.inspect(|&observation| self.last_read = Some((key, observation)))
    }

    #[inline]
    pub fn wait(&mut self, tag: Tag, delay: Time) -> Result<Tag, StopReason> {
        if delay.is_zero() {
            return Ok(tag);
        }
        cached(&mut self.waits, (tag, delay), || self.observer.lock().wait(tag, delay))
    }

    pub fn hit_by_end(&mut self, tag: Tag, cut: Option<Time>) -> Result<bool, StopReason> {
        cached(&mut self.ends, (tag, cut), || self.observer.lock().hit_by_end(tag, cut))
    }
}
