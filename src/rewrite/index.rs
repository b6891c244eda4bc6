//! The threads of a place by what they wait for, so that no step has to look at idle ones.
//!
//! All of it follows from the term. An entry may be stale: its thread has moved on or been killed.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use hashbrown::HashMap;
use smallvec::SmallVec;

use super::effect::CallId;
use super::term::{Sleep, Status, TermId};
use super::tree::{Terms, ThreadRef};
use crate::time::Time;

/// Most places have few threads, and are loaded for a single step.
pub type Threads = SmallVec<[ThreadRef; 8]>;

#[derive(Clone, Default)]
pub struct Index {
    pub ready: Threads,
    pub enabled: Threads,
    /// How many threads are enabled. This one is exact.
    pub enabled_count: usize,
    pub parked: Vec<ThreadRef>,
    pub spinning: Vec<ThreadRef>,
    /// Enabled threads whose action may turn out to be no choice, once the others have settled.
    pub to_review: Threads,
    /// Requests for a method that is not declared yet.
    pub early: Vec<ThreadRef>,
    /// Threads that are exactly like another one, in a machine that has just been loaded.
    pub duplicates: Vec<TermId>,
    pub timers: BinaryHeap<Reverse<(Time, u32)>>,
    pub calls: HashMap<CallId, ThreadRef>,
    pub clocks: Vec<TermId>,
}

impl Index {
    /// When each timer that is not yet due runs out.
    pub fn running_timers(&self, terms: &Terms) -> impl Iterator<Item = Time> {
        let running = self.timers.iter().filter(|entry| sleeps(terms, entry.0));
        running.map(|&Reverse((due, _))| due)
    }

    /// The first of those, and its thread.
    pub fn next_timer(&mut self, terms: &Terms) -> Option<(Time, ThreadRef)> {
        loop {
            let &Reverse(entry @ (due, id)) = self.timers.peek()?;
            if sleeps(terms, entry) {
                return Some((due, terms.reference(TermId(id))));
            }
            self.timers.pop();
        }
    }
}

fn sleeps(terms: &Terms, (due, id): (Time, u32)) -> bool {
    terms.thread(TermId(id)).is_some_and(
        |it| matches!(it.status, Status::Sleeping(Sleep::Until(until)) if until == due),
    )
}
