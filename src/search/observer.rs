//! Deterministic machines that watch a run and spot what a finite part of it can show.
//!
//! The search stores pairs of a state and a `Tag`: what the observer remembers on arriving there,
//! before it reads that state. So each stored pair is read once. Every run starts with tag 0.

use std::hash::Hash;

use hashbrown::HashMap;
use parking_lot::Mutex;

use super::add_times;
use crate::budget::StopReason;
use crate::logic::{Atom, Monitor, Outlook, Progress};
use crate::time::Time;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Tag(pub u32);

#[derive(Clone, Copy)]
pub enum Sight {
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

    fn read(&mut self, tag: Tag, atoms: u64) -> Sight;

    fn wait(&mut self, tag: Tag, _delay: Time) -> Result<Tag, StopReason> {
        Ok(tag)
    }

    /// Whether it is a hit that the run ends here, for real or by a cut.
    fn hit_by_end(&mut self, _tag: Tag, _cut: Option<Time>) -> Result<bool, StopReason> {
        Ok(false)
    }
}

/// Hits where an atom is true.
pub struct Seeker(pub Atom);

impl Observer for Seeker {
    fn needs_memory(&self) -> bool {
        false
    }

    fn read(&mut self, tag: Tag, atoms: u64) -> Sight {
        if self.0.is_in(atoms) { Sight::Hit } else { Sight::Open { tag, letter: atoms } }
    }
}

/// Hits at the end of a bad prefix of a formula.
pub struct Watcher {
    monitor: Monitor,
    tags: Numbering<Progress>,
}

impl Watcher {
    pub fn new(monitor: Monitor) -> Watcher {
        Watcher { tags: Numbering::new(monitor.start()), monitor }
    }
}

impl Observer for Watcher {
    fn needs_memory(&self) -> bool {
        self.monitor.needs_memory()
    }

    fn read(&mut self, tag: Tag, atoms: u64) -> Sight {
        match self.monitor.step(self.tags.value(tag.0), atoms) {
            Outlook::Violated => Sight::Hit,
            Outlook::Satisfied => Sight::Settled,
            Outlook::Open(next) => Sight::Open { tag: Tag(self.tags.number(next)), letter: atoms },
        }
    }
}

/// Hits where a deadline is missed. It times only the oldest unanswered trigger, which is due
/// first.
pub struct Stopwatch {
    trigger: Option<Atom>,
    goal: Atom,
    limit: Time,
    tags: Numbering<Watch>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Watch {
    Idle,
    Running(Time),
    Late,
}

impl Stopwatch {
    /// True in the letters of states that wait for the goal. No time passes in a cycle of them,
    /// because the time waited is in the tag.
    pub const WAITING: Atom = Atom(0);

    pub fn new(trigger: Option<Atom>, goal: Atom, limit: Time) -> Stopwatch {
        let first = if trigger.is_some() { Watch::Idle } else { Watch::Running(Time::ZERO) };
        Stopwatch { trigger, goal, limit, tags: Numbering::new(first) }
    }

    fn after(&self, tag: Tag, delay: Time) -> Result<Watch, StopReason> {
        let watch = *self.tags.value(tag.0);
        let Watch::Running(waited) = watch else { return Ok(watch) };
        let waited = add_times(waited, delay)?;
        Ok(if waited > self.limit { Watch::Late } else { Watch::Running(waited) })
    }
}

impl Observer for Stopwatch {
    fn needs_memory(&self) -> bool {
        true
    }

    fn read(&mut self, tag: Tag, atoms: u64) -> Sight {
        let (triggered, met) = (self.trigger.map(|atom| atom.is_in(atoms)), self.goal.is_in(atoms));
        let watch = match *self.tags.value(tag.0) {
            Watch::Late => return Sight::Hit,
            _ if met && triggered.is_none() => return Sight::Settled,
            _ if met => Watch::Idle,
            Watch::Idle if triggered == Some(true) => Watch::Running(Time::ZERO),
            watch => watch,
        };
        let letter = if watch == Watch::Idle { 0 } else { Stopwatch::WAITING.bit() };
        Sight::Open { tag: Tag(self.tags.number(watch)), letter }
    }

    fn wait(&mut self, tag: Tag, delay: Time) -> Result<Tag, StopReason> {
        let watch = self.after(tag, delay)?;
        Ok(Tag(self.tags.number(watch)))
    }

    fn hit_by_end(&mut self, tag: Tag, cut: Option<Time>) -> Result<bool, StopReason> {
        Ok(match cut {
            Some(tick) => self.after(tag, tick)? == Watch::Late,
            None => *self.tags.value(tag.0) != Watch::Idle,
        })
    }
}

/// One thread's access to the shared observer. It remembers answers, so the lock is seldom taken.
pub struct Memo<'a> {
    observer: &'a Mutex<dyn Observer + 'a>,
    reads: HashMap<(Tag, u64), Sight>,
    waits: HashMap<(Tag, Time), Tag>,
    ends: HashMap<(Tag, Option<Time>), bool>,
}

impl<'a> Memo<'a> {
    pub fn new(observer: &'a Mutex<dyn Observer + 'a>) -> Memo<'a> {
        Memo { observer, reads: HashMap::new(), waits: HashMap::new(), ends: HashMap::new() }
    }

    #[inline]
    pub fn read(&mut self, tag: Tag, atoms: u64) -> Result<Sight, StopReason> {
        recall(&mut self.reads, (tag, atoms), || Ok(self.observer.lock().read(tag, atoms)))
    }

    #[inline]
    pub fn wait(&mut self, tag: Tag, delay: Time) -> Result<Tag, StopReason> {
        if delay.is_zero() {
            return Ok(tag);
        }
        recall(&mut self.waits, (tag, delay), || self.observer.lock().wait(tag, delay))
    }

    pub fn hit_by_end(&mut self, tag: Tag, cut: Option<Time>) -> Result<bool, StopReason> {
        recall(&mut self.ends, (tag, cut), || self.observer.lock().hit_by_end(tag, cut))
    }
}

/// Looks `key` up in a cache of bounded size.
#[inline]
pub fn recall<K: Hash + Eq, V: Copy>(
    cache: &mut HashMap<K, V>,
    key: K,
    compute: impl FnOnce() -> Result<V, StopReason>,
) -> Result<V, StopReason> {
    const MOST_ENTRIES: usize = 100_000;
    if let Some(&value) = cache.get(&key) {
        return Ok(value);
    }
    if cache.len() >= MOST_ENTRIES {
        cache.clear();
    }
    let value = compute()?;
    cache.insert(key, value);
    Ok(value)
}

/// Numbers values in order of first appearance.
pub struct Numbering<T> {
    values: Vec<T>,
    numbers: HashMap<T, u32>,
}

impl<T: Clone + Eq + Hash> Numbering<T> {
    pub fn new(first: T) -> Numbering<T> {
        Numbering { values: vec![first.clone()], numbers: HashMap::from([(first, 0)]) }
    }

    pub fn number(&mut self, value: T) -> u32 {
        *self.numbers.entry(value).or_insert_with_key(|value| {
            self.values.push(value.clone());
            self.values.len() as u32 - 1
        })
    }

    pub fn values(&self) -> &[T] {
        &self.values
    }

    pub fn value(&self, number: u32) -> &T {
        &self.values[number as usize]
    }
}
