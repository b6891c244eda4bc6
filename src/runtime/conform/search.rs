//! The sure way to explain a log: follow every run of the place that agrees with it so far.
//!
//! A log shows no internal step and no timer, so those are tried in every order that rules 1, 2 and 6
//! allow. Only the times of inputs are taken from the log. Timers and `clock()` are worked out from
//! them, and the time of each output is held against the result.

use std::collections::{BTreeMap, BTreeSet};

use hashbrown::HashSet;

use super::logged::{Life, Mismatch, is_cut, late};
use crate::budget::{Budget, StopReason};
use crate::rewrite::canon::{self, Canonical};
use crate::rewrite::{self, Choice, Machine, Next};
use crate::runtime::clock::show;
use crate::runtime::driver::ending;
use crate::runtime::ledger::{self, Ledger, Step};
use crate::runtime::log::{Ending, Event};
use crate::runtime::words::describe;
use crate::time::Time;

/// The most states between two entries.
const MOST_STATES: usize = 2_000_000;
/// The most alternatives that a mismatch lists.
const MOST_REASONS: usize = 4;

#[derive(Clone, PartialEq, Eq, Hash)]
struct State {
    machine: Canonical,
    now: Time,
    ledger: Ledger,
}

struct Search<'a> {
    logged: &'a Life<'a>,
    budget: &'a Budget,
    /// The states to go on from, by the number of entries that they explain.
    pending: BTreeMap<usize, Vec<State>>,
    seen: BTreeMap<usize, HashSet<State>>,
    /// The furthest entry that a run has come to, and what the model does there instead.
    furthest: usize,
    instead: BTreeSet<String>,
}

/// The first entry that no run explains, if there is one.
pub fn first_unexplained(logged: &Life, budget: &Budget) -> Result<Option<Mismatch>, StopReason> {
    let mut search = Search {
        logged,
        budget,
        pending: BTreeMap::new(),
        seen: BTreeMap::new(),
        furthest: 0,
        instead: BTreeSet::new(),
    };
    let header = &logged.log.header;
    let (ledger, start) = Ledger::start(&logged.role, budget, (header.start, &header.disk))?;
    search.arrive(0, start, ledger, Vec::new())?;
    let length = logged.log.entries.len();
    while !search.pending.contains_key(&length) {
        let Some(mut first) = search.pending.first_entry() else {
            let why = search.instead.into_iter().collect::<Vec<_>>().join("; or ");
            let why = if why.is_empty() {
                "the model loops here, and no time passes".into()
            } else {
                why
            };
            return Ok(Some(Mismatch { at: search.furthest, why }));
        };
        let at = *first.key();
        match first.get_mut().pop() {
            Some(state) => search.expand(at, &state)?,
            None => {
                first.remove();
                search.seen.remove(&at);
            }
        }
    }
    Ok(None)
}

impl<'a> Search<'a> {
    fn load(&self, state: &State) -> Result<Machine<'a>, StopReason> {
        let mut machine = Machine::new(self.logged.role.context(self.budget, state.now));
        rewrite::load(&mut machine, &state.machine, &[]).map(|()| machine)
    }

    fn expand(&mut self, at: usize, state: &State) -> Step {
        self.mind_limits(at)?;
        self.reach(at);
        let (logged, entry) = (self.logged, &self.logged.log.entries[at]);
        let failed = entry.event == Event::End { reason: Ending::Failed };
        if failed || is_cut(&entry.event) && state.now >= logged.earliest(entry) {
            self.pending.entry(at + 1).or_default();
            return Ok(());
        }
        let mut machine = self.load(state)?;
        let Next { choices, busy } = rewrite::next(&mut machine, logged.role.kind());
        for &choice in &choices {
            self.act(at, state, &machine, choice)?;
        }
        if entry.event.is_input() && !busy && state.now >= entry.time {
            self.feed(at, state, machine)
        } else if choices.is_empty() {
            self.wait(at, state, machine)
        } else {
            Ok(())
        }
    }

    fn mind_limits(&self, at: usize) -> Step {
        let states = self.seen.get(&at).map_or(0, HashSet::len);
        if states > MOST_STATES {
            let line = self.logged.log.lines[at];
            let why = format!("more than {MOST_STATES} states of the model lead up to line {line}");
            return Err(StopReason::Other(why));
        }
        self.budget.count_states(states as u64)?;
        self.budget.poll("the states that agree with a log")
    }

    fn act(&mut self, at: usize, state: &State, loaded: &Machine, choice: Choice) -> Step {
        let logged = &self.logged.log.entries[at].event;
        let (variants, drawn) = match (ledger::draw(loaded, choice), logged) {
            (None, _) => (0..choice.variants(loaded), None),
            (Some(all), &Event::Draw { outcome, of }) if of == all && outcome < of => {
                (outcome..outcome + 1, Some(logged))
            }
            (Some(all), _) => {
                self.reject(at, || format!("the model draws one of {all} outcomes"));
                return Ok(());
            }
        };
        for variant in variants {
            let mut machine = self.load(state)?;
            rewrite::perform(&mut machine, choice, variant)?;
            self.arrive(at, machine, state.ledger.clone(), drawn.cloned().into_iter().collect())?;
        }
        Ok(())
    }

    fn feed(&mut self, at: usize, state: &State, mut machine: Machine) -> Step {
        let (role, entry) = (&self.logged.role, &self.logged.log.entries[at]);
        match state.ledger.admit(role, &entry.event) {
            Err(why) => self.reject(at, || format!("in the model, {why}")),
            Ok(input) => {
                let mut ledger = state.ledger.clone();
                ledger.feed(role, &mut machine, input)?;
                if state.now > self.logged.latest(entry) {
                    self.reject(at, || format!("the model is past time {}", show(state.now)));
                } else {
                    self.arrive(at + 1, machine, ledger, Vec::new())?;
                }
            }
        }
        Ok(())
    }

    /// Rule 6: an idle place lets time pass, up to its next timer or its next input.
    fn wait(&mut self, at: usize, state: &State, mut machine: Machine) -> Step {
        let (logged, entry) = (self.logged, &self.logged.log.entries[at]);
        let (due, horizon) = (ledger::next_due(&mut machine)?, logged.horizon(entry));
        let stops = entry.event.is_input() || is_cut(&entry.event);
        if let Some(until) = due.filter(|&due| due <= horizon).or(stops.then_some(horizon)) {
            ledger::pass_until(&mut machine, until)?;
            return self.arrive(at, machine, state.ledger.clone(), Vec::new());
        }
        match (ending(&logged.role, &mut machine)?, due) {
            (Some(reason), _) => {
                self.arrive(at, machine, state.ledger.clone(), vec![Event::End { reason }])?;
            }
            (_, Some(due)) => {
                self.reject(at, || format!("the model waits for a timer until time {}", show(due)));
            }
            (_, None) => self.reject(at, || "the model waits for a message".into()),
        }
        Ok(())
    }

    /// Goes on from a step, if its outputs are the next entries. One step's outputs have no order.
    fn arrive(
        &mut self,
        mut at: usize,
        mut machine: Machine,
        mut ledger: Ledger,
        mut outputs: Vec<Event>,
    ) -> Step {
        let (logged, now) = (self.logged, machine.context.now);
        ledger.record(&logged.role, &mut machine, &mut outputs);
        while let (Some(first), Some(entry)) = (outputs.first(), logged.log.entries.get(at)) {
            let Some(found) = outputs.iter().position(|output| *output == entry.event) else {
                let instead = || describe(&logged.role, first);
                self.reject(at, || format!("at time {} the model {}", show(now), instead()));
                return Ok(());
            };
            if !logged.is_in_time(entry, now) {
                self.reject(at, || late(now));
                return Ok(());
            }
            outputs.swap_remove(found);
            at += 1;
        }
        let state = State { machine: canon::form(&machine)?, now, ledger };
        if self.seen.entry(at).or_default().insert(state.clone()) {
            self.pending.entry(at).or_default().push(state);
        }
        Ok(())
    }

    fn reach(&mut self, at: usize) {
        if at > self.furthest {
            self.furthest = at;
            self.instead.clear();
        }
    }

    fn reject(&mut self, at: usize, why: impl FnOnce() -> String) {
        self.reach(at);
        if at == self.furthest && self.instead.len() < MOST_REASONS {
            self.instead.insert(why());
        }
    }
}
