//! What is true in a global state.

use std::sync::atomic::Ordering::Relaxed;

use super::local::LocalId;
use super::prop::Located;
use super::tables::{Network, Worker};
use super::watch::Fact;
use crate::budget::StopReason;
use crate::search::Reading;

impl Network<'_> {
    /// The check's atoms. They follow from the flags, the places' classes, and how the run stands.
    #[inline]
    pub fn reading(&self, worker: &mut Worker, state: &[u32]) -> Result<Reading, StopReason> {
        let key = &mut worker.scratch;
        key.clear();
        key.extend_from_slice(&state[self.layout.flag_words.clone()]);
        key.extend(self.observer.observed.iter().map(|&place| self.local(state, place).view.class));
        if self.layout.sees_end {
            key.push(if self.halted(state) { 2 } else { self.at_rest(state).into() });
        }
        if self.layout.sees_cut {
            key.push(self.is_cut(state).into());
        }
        for &place in &self.layout.watched_down {
            key.push(self.local(state, place).down.into());
        }
        for &(_, word) in &self.layout.histories {
            key.push(self.histories.class(state[word]));
        }
        if let Some(&reading) = worker.readings.get(key.as_slice()) {
            return Ok(reading);
        }
        let reading = match self.facts(state)? {
            Ok(facts) => {
                let holds = self.watch.atoms.iter().map(|atom| u64::from(atom.holds(&facts)));
                let atoms = holds.zip(0..).fold(0, |bits, (bit, at)| bits | bit << at);
                Reading { atoms, alarm: self.alarmed(state) }
            }
            Err(_) => Reading { atoms: 0, alarm: true },
        };
        worker.readings.insert(key.as_slice().into(), reading);
        Ok(reading)
    }

    /// The truth of each of the watch's facts, or the first that is in error.
    pub fn facts(&self, state: &[u32]) -> Result<Result<Vec<bool>, (usize, Located)>, StopReason> {
        let (mut truths, view_of) = (Vec::new(), |place| self.local(state, place).view);
        for (at, fact) in self.watch.facts.iter().enumerate() {
            let truth = match fact {
                Fact::Halted => self.halted(state),
                Fact::Deadlock => self.at_rest(state) && !self.halted(state),
                Fact::Cut => self.is_cut(state),
                Fact::Down(place) => self.local(state, *place).down,
                Fact::Linearizable(spec) => {
                    let word = self.layout.history_of(*spec).unwrap_or_default();
                    match self.histories.is_explained(state[word]) {
                        Ok(truth) => truth,
                        Err(error) => return Ok(Err((at, error))),
                    }
                }
                Fact::Prop(prop) => {
                    match self.observer.truth((at, prop), view_of, &*self.places.scheduler)? {
                        Ok(truth) => truth,
                        Err(error) => return Ok(Err((at, error))),
                    }
                }
                _ => self.layout.flags[at].is_some_and(|flag| flag.get(state)),
            };
            self.observer.seen[at][usize::from(truth)].store(true, Relaxed);
            truths.push(truth);
        }
        Ok(Ok(truths))
    }

    /// Whether a runtime error has happened that ends the search.
    #[inline]
    pub fn alarmed(&self, state: &[u32]) -> bool {
        self.watch.errors_alarm && self.layout.error.is_some_and(|flag| flag.get(state))
    }

    /// Whether every node has finished; or if there is none, whether all has come to rest.
    pub fn halted(&self, state: &[u32]) -> bool {
        if !self.layout.has_nodes {
            return self.at_rest(state);
        }
        let mut nodes = self.layout.places.iter().filter(|place| !place.is_site);
        nodes.all(|node| self.locals.get(LocalId(state[node.machine])).finished)
    }

    /// Whether nothing can move, and the next tick would pass the bound.
    fn is_cut(&self, state: &[u32]) -> bool {
        if self.has_clocks() {
            return self.cut_in(state).is_some();
        }
        let mut inputs = Vec::new();
        self.inputs(state, &mut inputs);
        let later = |passed| self.times.get(self.now(state)).checked_add(self.times.get(passed));
        let passes = |(later, bound)| later > bound;
        inputs.is_empty()
            && self.mte(state).and_then(later).zip(self.mode.bound).is_some_and(passes)
    }
}
