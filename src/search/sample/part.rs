//! Some states of a system, as a system for the ordinary search.
//!
//! A marked state keeps all its edges, so the search knows every duty that is enabled there, and a
//! loop that it finds fair is fair in the whole system. A state on the *fringe*, one edge beyond, is
//! read and never expanded. It is no end: no run is taken to stay there.

use hashbrown::HashSet;
use parking_lot::Mutex;

use crate::budget::StopReason;
use crate::search::local::answer;
use crate::search::{ActionId, Answer, Config, Duties, Question, Reading, Successors, System};

pub struct Part<'a, S> {
    system: &'a S,
    marked: HashSet<Box<[u32]>>,
    /// The states that the last search would have expanded, had they been marked.
    fringe: Mutex<Vec<u32>>,
}

impl<'a, S: System> Part<'a, S> {
    pub fn new(system: &'a S) -> Part<'a, S> {
        Part { system, marked: HashSet::new(), fringe: Mutex::default() }
    }

    pub fn len(&self) -> usize {
        self.marked.len()
    }

    /// Marks some states, which come one after the other.
    pub fn mark(&mut self, words: &[u32]) {
        for state in words.chunks_exact(self.system.width()) {
            self.marked.get_or_insert_with(state, |state| state.into());
        }
    }

    /// Marks up to `most` states of the last search's fringe, the nearest first. False if it had none.
    pub fn widen(&mut self, most: usize) -> bool {
        let mut fringe = std::mem::take(self.fringe.get_mut());
        fringe.truncate(most * self.system.width());
        self.mark(&fringe);
        !fringe.is_empty()
    }

    /// An answer with a run, if the part has one. On one thread, so that it is always the same.
    /// The question must not be `latest`, which takes the whole system.
    pub fn search(
        &mut self,
        question: &Question,
        config: Config,
    ) -> Result<Option<Answer>, StopReason> {
        self.fringe.get_mut().clear();
        match answer(self, question, Config { threads: 1, progress: None, ..config }).0 {
            Answer::Stopped(reason) => Err(reason),
            answer => Ok(answer.run().is_some().then_some(answer)),
        }
    }
}

impl<S: System> System for Part<'_, S> {
    type Worker = S::Worker;

    fn worker(&self) -> S::Worker {
        self.system.worker()
    }

    fn width(&self) -> usize {
        self.system.width()
    }

    fn initial(&self) -> Vec<Vec<u32>> {
        self.system.initial()
    }

    fn successors(
        &self,
        worker: &mut S::Worker,
        state: &[u32],
        out: &mut Successors,
    ) -> Result<(), StopReason> {
        self.system.successors(worker, state, out)
    }

    fn read(&self, worker: &mut S::Worker, state: &[u32]) -> Result<Reading, StopReason> {
        self.system.read(worker, state)
    }

    fn duties(&self, action: ActionId) -> Duties {
        self.system.duties(action)
    }

    fn is_to_be_expanded(&self, state: &[u32]) -> bool {
        let is_marked = self.marked.contains(state);
        if !is_marked {
            self.fringe.lock().extend_from_slice(state);
        }
        is_marked
    }
}
