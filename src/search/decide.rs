//! Turns a question into an answer: with an observer for finite runs, and an automaton for endless
//! ones.
//!
//! Where the states lie has no say in when the graph is looked at. So one process and a cluster
//! meet the same loops and the same errors first.

use std::sync::Arc;

use parking_lot::Mutex;

use super::cycles::Accepted;
use super::explore::{Explorer, Ownership, Pause, Witness, WitnessKind};
use super::observer::{DeadlineObserver, GoalObserver, Observer, PrefixObserver};
use super::question::{Answer, Question, Run};
use super::system::System;
use crate::budget::{Budget, StopReason};
use crate::logic::{Automaton, Ltl, Property};

/// An unfinished search looks for cycles whenever it has grown by this factor, so that all those
/// looks together cost little more than the last.
const LOOK_FACTOR: u64 = 4;

/// Finds runs among the stored states, which takes knowing where they lie.
pub trait FindRuns<S: System>: Ownership<S> + Sized {
    /// A shortest run to a witness.
    fn run_to(explorer: &mut Explorer<S, Self>, witness: Witness) -> Result<Run, StopReason>;

    /// What `cycles::accepted_run` finds in the graph so far.
    fn accepted_run(
        explorer: &mut Explorer<S, Self>,
        automaton: &Automaton,
        complete: bool,
    ) -> Result<Option<Accepted<Run>>, StopReason>;

    /// The answer to `latest`. The graph is complete, with exactly the goal states unexplored, and
    /// `waiting` accepts the runs that never come to the goal, of which none counts.
    fn latest(explorer: &mut Explorer<S, Self>, waiting: &Automaton) -> Result<Answer, StopReason>;
}

pub struct Plan {
    pub observer: Box<Mutex<dyn Observer>>,
    /// Accepts the endless runs that refute, if the observer does not catch them all.
    pub endless: Option<Arc<Automaton>>,
}

impl Plan {
    pub fn new(question: &Question, budget: &Budget) -> Result<Plan, StopReason> {
        let of_formula = |formula: &Ltl| {
            let Property { monitor, violations } = Property::new(formula, budget)?;
            Ok(Plan {
                observer: Box::new(Mutex::new(PrefixObserver::new(monitor))),
                endless: violations,
            })
        };
        match *question {
            Question::Holds(ref formula) => of_formula(formula),
            Question::Latest(goal) => of_formula(&Ltl::Eventually(Box::new(Ltl::Atom(goal)))),
            Question::Earliest(goal) => {
                Ok(Plan { observer: Box::new(Mutex::new(GoalObserver(goal))), endless: None })
            }
            Question::Deadline { trigger, goal, limit } => {
                let idle = Ltl::Not(Box::new(Ltl::Atom(DeadlineObserver::WAITING)));
                let waits_end = Ltl::Always(Box::new(Ltl::Eventually(Box::new(idle))));
                Ok(Plan {
                    observer: Box::new(Mutex::new(DeadlineObserver::new(trigger, goal, limit))),
                    endless: Property::new(&waits_end, budget)?.violations,
                })
            }
        }
    }
}

/// Whether the answer may depend on endless runs in which time passes.
pub fn needs_loops(question: &Question, budget: &Budget) -> Result<bool, StopReason> {
    Ok(!matches!(question, Question::Deadline { .. })
        && Plan::new(question, budget)?.endless.is_some())
}

/// Explores as far as `question` needs. The explorer has been started, with the plan's observer.
pub fn decide<S: System, O: FindRuns<S>>(
    explorer: &mut Explorer<S, O>,
    question: &Question,
    endless: Option<&Automaton>,
) -> Result<Answer, StopReason> {
    let first_look = explorer.shared.config.budget.tuning.first_look;
    let mut enough = if endless.is_some() { first_look } else { u64::MAX };
    loop {
        let complete = match explorer.explore(enough)? {
            Pause::Found(witness) => {
                let run = O::run_to(explorer, witness)?;
                return Ok(match question {
                    _ if witness.kind == WitnessKind::Alarm => Answer::Alarm { run },
                    Question::Earliest(_) => Answer::Reached { time: explorer.time(), run },
                    _ => Answer::Violated { run, at_bound: false },
                });
            }
            Pause::Grown => false,
            Pause::Complete => true,
        };
        if let Some(automaton) = endless
            && let Some(Accepted { run, at_bound }) =
                O::accepted_run(explorer, automaton, complete)?
        {
            return Ok(match question {
                Question::Latest(_) => Answer::Never { run: Some(run), at_bound },
                _ => Answer::Violated { run, at_bound },
            });
        }
        if complete {
            break;
        }
        enough = explorer.counts().states.saturating_mul(LOOK_FACTOR);
    }
    match (question, endless) {
        (Question::Earliest(_), _) => Ok(Answer::Never { run: None, at_bound: false }),
        (Question::Latest(_), Some(waiting)) => O::latest(explorer, waiting),
        _ => Ok(Answer::Holds),
    }
}
