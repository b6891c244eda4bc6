//! Follows a formula along a finite word, deterministically, by the subset construction.
//!
//! A word is a bad prefix when an automaton of the formula has no run on it, and settles the
//! formula when the automaton of the negation has none. A set of states that can never die out is
//! forgotten, so invariants and pure liveness formulas need no memory at all.

use std::sync::Arc;

use super::normal::{FormulaId, Formulas};
use super::tableau::{Effort, Tableau};
use super::{Automaton, Ltl};
use crate::budget::{Budget, StopReason};

/// A formula, made ready for a search.
pub struct Property {
    pub monitor: Monitor,
    /// Accepts the violations. `None` when the monitor finds a bad prefix of every one.
    pub violations: Option<Arc<Automaton>>,
}

impl Property {
    pub fn new(formula: &Ltl, budget: &Budget) -> Result<Property, StopReason> {
        let (formulas, formula) = Formulas::of(formula);
        let translate =
            |id, effort| Automaton::new(Tableau::new(&formulas, effort, budget), id).map(Arc::new);
        let (mut monitor, complete) = Monitor::of_bad_prefixes(&formulas, formula.positive, budget);
        let negation = match complete {
            true => translate(formula.negative, Effort::SLIGHT).ok(),
            false => Some(translate(formula.negative, Effort::FULL)?),
        };
        monitor.negation =
            negation.clone().map(|each| SubsetAutomaton::new(each, budget)).transpose()?;
        Ok(Property { monitor, violations: negation.filter(|_| !complete) })
    }
}

pub struct Monitor {
    /// The formula implies each of these.
    required: Vec<SubsetAutomaton>,
    negation: Option<SubsetAutomaton>,
}

/// What a monitor remembers of the word so far.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Progress(Vec<StateSet>);

#[derive(Debug, PartialEq, Eq)]
pub enum Outlook {
    /// No continuation satisfies the formula.
    Violated,
    /// Every continuation does.
    Satisfied,
    Open(Progress),
}

impl Monitor {
    /// Also says whether every violation has a bad prefix that the monitor finds.
    pub(super) fn of_bad_prefixes(
        formulas: &Formulas,
        formula: FormulaId,
        budget: &Budget,
    ) -> (Monitor, bool) {
        let follow = |id| {
            let effort = if formulas.is_safe(id) { Effort::FULL } else { Effort::SLIGHT };
            let automaton = Automaton::new(Tableau::new(formulas, effort, budget), id);
            automaton.and_then(|automaton| SubsetAutomaton::new(Arc::new(automaton), budget)).ok()
        };
        // Safe conjuncts cannot contradict each other ahead of time, as repeating the last letter
        // satisfies all that are not yet violated. Others can, which only the whole formula shows.
        let (safe, conjuncts) = (formulas.is_safe(formula), formulas.conjuncts(formula));
        let whole = if safe || conjuncts.len() == 1 { None } else { follow(formula) };
        let required = match whole {
            Some(whole) => vec![whole],
            None => conjuncts.iter().copied().filter_map(follow).collect(),
        };
        let complete = safe && required.len() == conjuncts.len();
        (Monitor { required, negation: None }, complete)
    }

    pub fn start(&self) -> Progress {
        Progress(self.automata().map(SubsetAutomaton::start).collect())
    }

    /// Whether any word leads to a `Progress` other than the first.
    pub fn needs_memory(&self) -> bool {
        self.automata()
            .any(|each| each.automaton.len() > 1 && each.start() != StateSet::Nonblocking)
    }

    pub fn step(&self, progress: &Progress, letter: u64) -> Outlook {
        let steps = self.automata().zip(&progress.0);
        self.outlook(Progress(steps.map(|(each, set)| each.step(set, letter)).collect()))
    }

    pub(super) fn outlook(&self, progress: Progress) -> Outlook {
        match progress.0.iter().position(|set| *set == StateSet::Only(Vec::new())) {
            Some(dead) if dead < self.required.len() => Outlook::Violated,
            Some(_) => Outlook::Satisfied,
            None => Outlook::Open(progress),
        }
    }

    fn automata(&self) -> impl Iterator<Item = &SubsetAutomaton> {
        self.required.iter().chain(&self.negation)
    }
}

/// The states in which an automaton may be.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum StateSet {
    /// One of them has a run on every finite word, so which they are no longer matters.
    Nonblocking,
    /// Sorted, and none subsumes another.
    Only(Vec<usize>),
}

/// An automaton, run on sets of its states.
struct SubsetAutomaton {
    automaton: Arc<Automaton>,
    nonblocking: Vec<bool>,
}

impl SubsetAutomaton {
    fn new(automaton: Arc<Automaton>, budget: &Budget) -> Result<SubsetAutomaton, StopReason> {
        Ok(SubsetAutomaton { nonblocking: automaton.nonblocking_states(budget)?, automaton })
    }

    fn start(&self) -> StateSet {
        self.reduced(self.automaton.initial().into_iter().collect())
    }

    fn step(&self, set: &StateSet, letter: u64) -> StateSet {
        let StateSet::Only(states) = set else { return StateSet::Nonblocking };
        let steps = states.iter().flat_map(|&state| self.automaton.step(state, letter));
        self.reduced(steps.map(|(to, _)| to).collect())
    }

    fn reduced(&self, mut states: Vec<usize>) -> StateSet {
        if states.iter().any(|&state| self.nonblocking[state]) {
            return StateSet::Nonblocking;
        }
        states.sort_unstable();
        states.dedup();
        let needed = |&state: &usize| {
            !states.iter().any(|&other| other != state && self.automaton.subsumes(other, state))
        };
        StateSet::Only(states.iter().copied().filter(needed).collect())
    }
}
