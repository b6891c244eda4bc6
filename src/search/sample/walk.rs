//! Follows one run beside the observer, which stops it where the search would stop.

use crate::budget::{Budget, StopReason};
use crate::search::errors::add_times;
use crate::search::observer::{CachedObserver, Observation, Tag};
use crate::search::{Successors, System};
use crate::time::Time;

const STEPS_PER_POLL: usize = 64;

/// Why a walk goes no further.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Finish {
    Alarm,
    /// It is what the observer is for.
    Hit,
    /// Nothing that follows is of interest.
    Settled,
    /// Its last state has no successor.
    End,
    /// No edge was picked.
    CutOff,
}

pub struct Walk {
    /// Its states, one after the other.
    pub words: Vec<u32>,
    /// As in a `Run`.
    pub choices: Vec<usize>,
    pub time: Time,
    pub finish: Finish,
}

impl Walk {
    /// Whether the search would stop at its last state.
    pub fn is_witness(&self) -> bool {
        matches!(self.finish, Finish::Alarm | Finish::Hit)
    }

    /// Time, then steps.
    pub fn length(&self) -> (Time, usize) {
        (self.time, self.choices.len())
    }
}

/// One thread's caches for walking.
pub struct Walker<'a, S: System> {
    system: &'a S,
    scratch: S::Worker,
    observer: CachedObserver<'a>,
    successors: Successors,
    budget: &'a Budget,
}

impl<'a, S: System> Walker<'a, S> {
    pub fn new(system: &'a S, observer: CachedObserver<'a>, budget: &'a Budget) -> Self {
        let (scratch, successors) = (system.worker(), Successors::default());
        Walker { system, scratch, observer, successors, budget }
    }

    /// Takes at most `longest` steps. `pick` is shown each state and its edges, of which it has some.
    pub fn walk(
        &mut self,
        start: &[u32],
        longest: usize,
        mut pick: impl FnMut(&[u32], &Successors) -> Option<usize>,
    ) -> Result<Walk, StopReason> {
        let (width, mut words, mut choices) = (start.len(), start.to_vec(), Vec::new());
        let (mut tag, mut time) = (Tag::default(), Time::ZERO);
        let finish = loop {
            if choices.len() % STEPS_PER_POLL == 0 {
                self.budget.poll("the states of one run")?;
            }
            let state = &words[words.len() - width..];
            let reading = self.system.read(&mut self.scratch, state)?;
            tag = match self.observer.read(tag, reading.atoms)? {
                _ if reading.alarm => break Finish::Alarm,
                Observation::Hit => break Finish::Hit,
                Observation::Settled => break Finish::Settled,
                Observation::Open { tag, .. } => tag,
            };
            self.successors.clear();
            self.system.successors(&mut self.scratch, state, &mut self.successors)?;
            if self.successors.edges.is_empty() {
                let is_hit = self.observer.hit_by_end(tag, self.successors.cut)?;
                break if is_hit { Finish::Hit } else { Finish::End };
            }
            let picked = (choices.len() < longest).then(|| pick(state, &self.successors));
            let Some(choice) = picked.flatten() else { break Finish::CutOff };
            let delay = self.successors.edges[choice].delay;
            (tag, time) = (self.observer.wait(tag, delay)?, add_times(time, delay)?);
            words.extend_from_slice(&self.successors.words[choice * width..][..width]);
            choices.push(choice);
        };
        Ok(Walk { words, choices, time, finish })
    }
}
