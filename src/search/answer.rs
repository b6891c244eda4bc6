//! Answers each kind of question with an observer, for finite runs, and an automaton, for endless
//! ones.

use std::sync::Arc;

use parking_lot::Mutex;

use super::crew::Crew;
use super::cycles::{Longest, accepted_run, longest_wait, timeless_traps};
use super::explore::{Explorer, FindKind, Pause};
use super::observer::{Observer, Seeker, Stopwatch, Watcher};
use super::{Answer, Config, Counts, Question, System};
use crate::budget::{Budget, StopReason};
use crate::logic::{Automaton, Ltl, Property};

/// An unfinished search looks for cycles whenever it has grown by this factor, so that all those
/// looks together cost little more than the last.
pub(super) const LOOK_FACTOR: u64 = 4;

/// Searches `system`, as far as the question needs.
pub fn answer<S: System>(system: &S, question: &Question, config: Config) -> (Answer, Counts) {
    let crew = Crew::new(config.threads, config.budget.tuning);
    let mut counts = Counts::default();
    let answer = Plan::new(question, config.budget).and_then(|Plan { observer, endless }| {
        let mut explorer = Explorer::new(system, &*observer, endless.is_some(), config, &crew)?;
        let answer = search(&mut explorer, question, endless.as_deref(), config);
        counts = explorer.counts();
        answer
    });
    (answer.unwrap_or_else(Answer::Stopped), counts)
}

/// Among the states that the search for `question` comes to, looks for some that a run can never
/// leave, and among which no time passes. `found` hears of each such set.
pub fn time_lock<S: System>(
    system: &S,
    question: &Question,
    config: Config,
    mut found: impl FnMut(&[Vec<u32>]) -> Result<(), StopReason>,
) -> Result<(), StopReason> {
    let crew = Crew::new(config.threads, config.budget.tuning);
    let observer = Plan::new(question, config.budget)?.observer;
    let mut explorer = Explorer::new(system, &*observer, true, config, &crew)?;
    explorer.explore(u64::MAX)?;
    let traps = explorer.examine(|graph| timeless_traps(&graph))?;
    traps.iter().try_for_each(|trap| found(&explorer.states_of(trap)?))
}

pub(super) struct Plan {
    pub observer: Box<Mutex<dyn Observer>>,
    /// Accepts the endless runs that refute, if the observer does not catch them all.
    pub endless: Option<Arc<Automaton>>,
}

impl Plan {
    pub fn new(question: &Question, budget: &Budget) -> Result<Plan, StopReason> {
        let of_formula = |formula: &Ltl| {
            let Property { monitor, violations } = Property::new(formula, budget)?;
            Ok(Plan { observer: Box::new(Mutex::new(Watcher::new(monitor))), endless: violations })
        };
        match *question {
            Question::Holds(ref formula) => of_formula(formula),
            Question::Latest(goal) => of_formula(&Ltl::Eventually(Box::new(Ltl::Atom(goal)))),
            Question::Earliest(goal) => {
                Ok(Plan { observer: Box::new(Mutex::new(Seeker(goal))), endless: None })
            }
            Question::Deadline { trigger, goal, limit } => {
                let idle = Ltl::Not(Box::new(Ltl::Atom(Stopwatch::WAITING)));
                let waits_end = Ltl::Always(Box::new(Ltl::Eventually(Box::new(idle))));
                Ok(Plan {
                    observer: Box::new(Mutex::new(Stopwatch::new(trigger, goal, limit))),
                    endless: Property::new(&waits_end, budget)?.violations,
                })
            }
        }
    }
}

fn search<S: System>(
    explorer: &mut Explorer<S>,
    question: &Question,
    endless: Option<&Automaton>,
    Config { fair, budget, .. }: Config,
) -> Result<Answer, StopReason> {
    let mut enough = if endless.is_some() { budget.tuning.first_look } else { u64::MAX };
    loop {
        let complete = match explorer.explore(enough)? {
            Pause::Found(find) => {
                let run = explorer.run_to(find)?;
                return Ok(match question {
                    _ if find.kind == FindKind::Alarm => Answer::Alarm { run },
                    Question::Earliest(_) => Answer::Reached { time: explorer.time(), run },
                    _ => Answer::Violated { run, at_bound: false },
                });
            }
            Pause::Grown => false,
            Pause::Complete => true,
        };
        if let Some(automaton) = endless
            && let Some(accepted) =
                explorer.examine(|graph| accepted_run(&graph, automaton, fair, complete))?
        {
            let (run, at_bound) = (explorer.run_along(accepted.route)?, accepted.at_bound);
            return Ok(match question {
                Question::Latest(_) => Answer::Never { run: Some(run), at_bound },
                _ => Answer::Violated { run, at_bound },
            });
        }
        if complete {
            break;
        }
        enough = explorer.states().saturating_mul(LOOK_FACTOR);
    }
    Ok(match (question, endless) {
        (Question::Earliest(_), _) => Answer::Never { run: None, at_bound: false },
        (Question::Latest(_), Some(waiting)) => {
            match explorer.examine(|graph| longest_wait(&graph, waiting))? {
                Longest::Finite(time, route) => {
                    Answer::Reached { time, run: explorer.run_along(route)? }
                }
                Longest::Unbounded(route) => Answer::Unbounded { run: explorer.run_along(route)? },
            }
        }
        _ => Answer::Holds,
    })
}
