//! Whether a run shows what is claimed of it, judged directly and without automata.

use super::{End, Verdict};
use crate::budget::StopReason;
use crate::logic::{self, Atom};
use crate::search::Question;
use crate::time::Time;

/// What can be observed along a run.
#[derive(Clone, Default)]
pub struct Witness {
    /// The time and the atoms of each state.
    pub moments: Vec<(Time, u64)>,
    /// The last state is this one again.
    pub loop_from: Option<usize>,
    pub end: Option<End>,
    /// The model has gone wrong in the last state.
    pub alarm: bool,
    pub last: Vec<u32>,
}

/// The checker has caught itself out. That must end as no verdict rather than a wrong one.
pub fn internal_error(why: &str) -> StopReason {
    StopReason::Other(format!("internal error, please report it: the run that was found {why}"))
}

/// An error reads on from "the run ...".
pub fn judge(
    question: &Question,
    verdict: Verdict,
    time: Option<Time>,
    run: &Witness,
) -> Result<(), String> {
    let has = |atom: Atom, &(_, atoms): &(Time, u64)| atom.is_in(atoms);
    let complete = run.loop_from.is_some() || run.end.is_some();
    let (shown, otherwise) = match (verdict, question) {
        (Verdict::Error, _) => (run.alarm, "meets no error"),
        (Verdict::Violated, Question::Holds(formula)) => {
            let mut word: Vec<u64> = run.moments.iter().map(|&(_, atoms)| atoms).collect();
            word.truncate(word.len() - usize::from(run.loop_from.is_some()));
            let falsified = match run.loop_from.or(run.end.map(|_| word.len() - 1)) {
                Some(from) => !logic::holds_on_lasso(formula, &word, from),
                None => logic::is_bad_prefix(formula, &word),
            };
            (falsified, "does not falsify the formula")
        }
        (Verdict::Violated, &Question::Deadline { trigger, goal, limit }) => {
            let triggers =
                |at: usize| trigger.map_or(at == 0, |trigger| has(trigger, &run.moments[at]));
            let late = |at: usize| {
                let (since, rest) = (run.moments[at].0, &run.moments[at..]);
                let in_time = |&&(time, _): &&(Time, u64)| {
                    time.checked_sub(since).is_some_and(|passed| passed <= limit)
                };
                let again = run.loop_from.map_or(&[][..], |from| &run.moments[from..]);
                let passes = rest.last().is_some_and(|last| !in_time(&last));
                !rest.iter().take_while(in_time).any(|moment| has(goal, moment))
                    && (passes || complete && !again.iter().any(|moment| has(goal, moment)))
            };
            (
                (0..run.moments.len()).any(|at| triggers(at) && late(at)),
                "does not miss the deadline",
            )
        }
        (
            Verdict::Reached | Verdict::Sampled,
            &(Question::Earliest(atom) | Question::Latest(atom)),
        ) => {
            let first = run.moments.iter().find(|moment| has(atom, moment));
            (first.map(|&(time, _)| time) == time, "does not first get there at that time")
        }
        (Verdict::Never, &Question::Latest(atom)) => (
            complete && !run.moments.iter().any(|moment| has(atom, moment)),
            "gets there, or may go on to",
        ),
        _ => (false, "cannot show that verdict"),
    };
    if shown { Ok(()) } else { Err(otherwise.into()) }
}
