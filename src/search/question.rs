//! What the search is asked, and what it answers.

use crate::budget::{Budget, StopReason};
use crate::logic::{Atom, Ltl};
use crate::time::Time;

#[derive(Clone, Debug)]
pub enum Question {
    /// Does every run satisfy the formula?
    Holds(Ltl),
    /// `[] (trigger -> <>[<= limit] goal)`, or without a trigger `<>[<= limit] goal`.
    Deadline {
        trigger: Option<Atom>,
        goal: Atom,
        limit: Time,
    },
    Earliest(Atom),
    Latest(Atom),
}

/// How to search.
#[derive(Clone, Copy)]
pub struct Config<'a> {
    pub threads: usize,
    /// Leave out the runs that put off one of the system's duties.
    pub fair: bool,
    pub budget: &'a Budget,
    /// Called a few times a second during a long search.
    pub progress: Option<&'a (dyn Fn(&Counts) + Sync)>,
}

/// A run from an initial state. `choices[i]` is the index, among the successors of `states[i]`, of
/// the edge to `states[i + 1]`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Run {
    pub states: Vec<Vec<u32>>,
    pub choices: Vec<usize>,
    pub ending: Ending,
}

impl Run {
    /// The same endless run with the shortest loop, entered as early as can be. An automaton may
    /// have needed several rounds of what is one loop to the reader.
    pub(super) fn with_shortest_loop(mut self) -> Run {
        let Ending::Loop { mut from } = self.ending else { return self };
        let Run { states, choices, .. } = &self;
        let same = |a: usize, b: usize| choices[a] == choices[b] && states[a] == states[b];
        let (end, len) = (choices.len(), choices.len() - from);
        let repeats = |&period: &usize| {
            len.is_multiple_of(period) && (from..end - period).all(|i| same(i, i + period))
        };
        let period = (1..len).find(repeats).unwrap_or(len);
        while from > 0 && same(from - 1, from - 1 + period) {
            from -= 1;
        }
        self.states.truncate(from + period + 1);
        self.choices.truncate(from + period);
        Run { ending: Ending::Loop { from }, ..self }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// The point is made, however the run goes on.
    Open,
    /// The last state has no successors, and the run stays in it.
    Stays,
    /// The last state equals `states[from]`, and the part between them repeats forever.
    Loop { from: usize },
}

#[derive(Clone, Debug)]
pub enum Answer {
    Holds,
    /// No random run has shown anything.
    Unrefuted,
    /// `at_bound`: every counterexample depends on the time bound cutting a run short.
    Violated {
        run: Run,
        at_bound: bool,
    },
    Reached {
        time: Time,
        run: Run,
    },
    /// For `latest` there is a run that never has the atom, and `at_bound` is as for a violation.
    Never {
        run: Option<Run>,
        at_bound: bool,
    },
    /// `latest` has no greatest time: every fair run has the atom, but a loop in which time passes
    /// puts it off for as long as one likes. The run shows that loop.
    Unbounded {
        run: Run,
    },
    /// The run ends in a state whose reading has `alarm`.
    Alarm {
        run: Run,
    },
    Stopped(StopReason),
}

impl Answer {
    pub fn run(&self) -> Option<&Run> {
        match self {
            Answer::Violated { run, .. }
            | Answer::Reached { run, .. }
            | Answer::Unbounded { run }
            | Answer::Alarm { run } => Some(run),
            Answer::Never { run, .. } => run.as_ref(),
            Answer::Holds | Answer::Unrefuted | Answer::Stopped(_) => None,
        }
    }

    /// Whether its run proves it, whatever other runs there are.
    pub fn is_shown_by_its_run(&self) -> bool {
        matches!(
            self,
            Answer::Violated { at_bound: false, .. }
                | Answer::Never { run: Some(_), at_bound: false }
                | Answer::Alarm { .. }
        )
    }
}

#[derive(Clone, Debug, Default)]
pub struct Counts {
    /// Stored states.
    pub states: u64,
    pub transitions: u64,
    /// What the store, the frontier and the records for traces hold at their peak.
    pub bytes: u64,
    /// How far in model time the search has come.
    pub time: Option<Time>,
    /// If the search was stopped, some of its states, evenly spread over it.
    pub specimens: Vec<Vec<u32>>,
}
