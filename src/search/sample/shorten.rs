//! Shortens a run that was found by chance, in two ways that take turns.
//!
//! Leaving steps out removes what has nothing to do with the bug. A search of the states around the
//! run finds short cuts, and other orders. Each has an allowance that counts work and not seconds, so
//! the result is the same on any machine. It is a shortest run only in a small system.

use super::part::Part;
use super::walk::{Walk, Walker};
use crate::budget::StopReason;
use crate::search::errors::lost_run;
use crate::search::{ActionId, Answer, Config, Question, Run, Successors, System};

/// The steps of all tries at leaving something out.
const MOST_STEPS: usize = 400_000;
/// The states around a run that are searched, and how far from it they may lie.
const MOST_AROUND: usize = 4096;
const FARTHEST: usize = 32;
const MOST_TURNS: usize = 3;

/// An edge, named so that it can be looked for in another state.
#[derive(Clone, Copy)]
struct Move {
    action: ActionId,
    /// Its position among the edges with that action.
    result: usize,
}

impl Move {
    fn of(successors: &Successors, choice: usize) -> Move {
        let (action, before) = (successors.edges[choice].action, &successors.edges[..choice]);
        Move { action, result: before.iter().filter(|it| it.action == action).count() }
    }

    /// The edge with its action that is most like it.
    fn find(self, successors: &Successors) -> Option<usize> {
        let edges = successors.edges.iter().zip(0..).filter(|it| it.0.action == self.action);
        edges.take(self.result + 1).last().map(|(_, choice)| choice)
    }
}

/// The answer to `question` that `run` shows, or another with a shorter run.
pub fn shorten<S: System>(
    (system, question, config): (&S, &Question, Config),
    walker: &mut Walker<S>,
    run: &Run,
) -> Result<Answer, StopReason> {
    let mut allowance = MOST_STEPS;
    let words = leave_out(walker, run, &mut allowance)?.unwrap_or_else(|| run.states.concat());
    let mut answer = search_around((system, question, config), &words)?;
    for _ in 1..MOST_TURNS {
        let run = answer.run().ok_or_else(lost_run)?;
        let Some(words) = leave_out(walker, run, &mut allowance)? else { break };
        answer = search_around((system, question, config), &words)?;
    }
    Ok(answer)
}

fn search_around<S: System>(
    (system, question, config): (&S, &Question, Config),
    words: &[u32],
) -> Result<Answer, StopReason> {
    let (mut part, mut distance) = (Part::new(system), 0);
    part.mark(words);
    let most = part.len() + MOST_AROUND;
    loop {
        let answer = part.search(question, config)?.ok_or_else(lost_run)?;
        distance += 1;
        if distance > FARTHEST || !part.widen(most - part.len()) {
            return Ok(answer);
        }
    }
}

/// The states of a shorter run that the observer stops at too, if one is found. Stretches of moves
/// are left out, long ones first, and then each move is given its first result.
fn leave_out<S: System>(
    walker: &mut Walker<S>,
    run: &Run,
    allowance: &mut usize,
) -> Result<Option<Vec<u32>>, StopReason> {
    let (start, mut choices, mut moves) = (&run.states[0], run.choices.iter(), Vec::new());
    let mut best = walker.walk(start, usize::MAX, |_, successors| {
        choices.next().copied().inspect(|&choice| moves.push(Move::of(successors, choice)))
    })?;
    let (first_length, longest) = (best.length(), moves.len());
    if !best.is_witness() {
        return Ok(None);
    }
    let widths = std::iter::successors(Some(longest / 2), |&it| (it > 0).then_some(it / 2));
    for width in widths {
        let mut at = 0;
        while at < moves.len() && *allowance > 0 {
            let mut wanted = moves.clone();
            if width > 0 {
                wanted.drain(at..moves.len().min(at + width));
            } else if std::mem::take(&mut wanted[at].result) == 0 {
                at += 1;
                continue;
            }
            let (walk, taken) = follow(walker, start, longest, wanted)?;
            *allowance = allowance.saturating_sub(moves.len());
            if walk.finish == best.finish && walk.length() < best.length() {
                (best, moves) = (walk, taken);
            } else {
                at += width.max(1);
            }
        }
    }
    Ok((best.length() < first_length).then_some(best.words))
}

/// In each state, takes the first of the `wanted` moves that it can, or else the only edge.
fn follow<S: System>(
    walker: &mut Walker<S>,
    start: &[u32],
    longest: usize,
    mut wanted: Vec<Move>,
) -> Result<(Walk, Vec<Move>), StopReason> {
    /// A move waits for its turn only while it is among so many.
    const WINDOW: usize = 256;
    let mut taken = Vec::new();
    wanted.reverse();
    let walk = walker.walk(start, longest, |_, successors| {
        let mut next = (0..wanted.len()).rev().take(WINDOW);
        let found = next.find_map(|at| Some((at, wanted[at].find(successors)?)));
        let choice = match found {
            Some((at, choice)) => {
                wanted.remove(at);
                choice
            }
            None => (successors.edges.len() == 1).then_some(0)?,
        };
        taken.push(Move::of(successors, choice));
        Some(choice)
    })?;
    Ok((walk, taken))
}
