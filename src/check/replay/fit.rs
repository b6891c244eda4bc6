//! Whether the steps of a transition are the next of a saved trace.

use std::collections::BTreeMap;

use crate::check::{Step, StepKind};
use crate::time::Time;

/// How well a transition fits.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Fit {
    Exact,
    /// It differs in silent steps, in when a prop changes, or inside a site.
    Loose,
    /// It only goes on computing, which the saved run does not. That may have no end.
    Idle,
}

/// What a step says, without the names that depend on the run before it. A delay from a range
/// follows from the time of the arrival.
fn gist(step: &Step) -> (Time, &str, &str, Option<Time>, bool) {
    let delay = step.delay.filter(|_| step.range.is_none());
    (step.time, &step.place, step.plain.as_ref().unwrap_or(&step.text), delay, step.lost)
}

/// How many silent steps come first, from `next` on.
pub fn silent_from(saved: &[Step], next: usize) -> usize {
    saved[next..].iter().take_while(|step| step.silent).count()
}

/// Where the saved steps go on after `steps`, or the first of each that differ. A silent step may
/// be missing on either side: whether it is a step of its own is up to the checker.
pub fn fit<'s>(
    steps: &'s [Step],
    saved: &[Step],
    mut next: usize,
) -> Result<(usize, Fit), (usize, &'s Step)> {
    let (start, mut fit) = (next, Fit::Exact);
    for step in steps {
        let silent = silent_from(saved, next);
        match saved[next..].iter().take(silent + 1).position(|other| gist(other) == gist(step)) {
            Some(skipped) => {
                next += skipped + 1;
                if skipped > 0 || saved[next - 1].props != step.props {
                    fit = Fit::Loose;
                }
            }
            None if step.silent => fit = Fit::Loose,
            None => return Err((next + silent, step)),
        }
    }
    Ok((next, if next == start && steps.iter().all(Step::computes) { Fit::Idle } else { fit }))
}

/// As [`fit`], for a site. Of the ways to handle an input that nobody can tell apart, the checker
/// keeps any one. So it is enough that the input, the messages and the new values are the same.
pub fn fit_from_outside(steps: &[Step], saved: &[Step], next: usize) -> Option<(usize, Fit)> {
    let silent = silent_from(saved, next);
    (next..=next + silent)
        .find_map(|from| same_outside(steps, saved, from))
        .map(|end| (end, Fit::Loose))
}

/// The end of the saved transition that starts at `next`, if others cannot tell it from `steps`.
fn same_outside(steps: &[Step], saved: &[Step], next: usize) -> Option<usize> {
    let (first, rest) = saved[next..].split_first().filter(|(first, _)| first.choice.is_some())?;
    let end = next + 1 + rest.iter().take_while(|step| step.choice.is_none()).count();
    fn outside(steps: &[Step]) -> impl PartialEq {
        use StepKind::*;
        let seen = |step: &&Step| {
            matches!(
                step.kind,
                Request
                    | Receive
                    | Timer
                    | Timeout
                    | Call
                    | Reply
                    | Abandon
                    | Duplicate
                    | Dropped
                    | Crash
                    | Restart
                    | Start
                    | Return
            )
        };
        let mut messages = Vec::from_iter(steps.iter().filter(seen).map(gist));
        messages.sort_unstable();
        let has = |kind| steps.iter().any(|step| step.kind == kind);
        let values = BTreeMap::from_iter(steps.iter().flat_map(|step| &step.values));
        (messages, has(Refused), has(Error), values)
    }
    let same_place = (first.time, &first.place) == (steps[0].time, &steps[0].place);
    (same_place && outside(steps) == outside(&saved[next..end])).then_some(end)
}
