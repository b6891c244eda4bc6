//! Which stretches of a trace to fold, so that the decisive moment is not buried.
//!
//! First, rounds that repeat word for word are told once. If the trace is still long, only its
//! start, its end and the steps around its landmarks stay open. Folds never overlap, and never hold
//! the step at which a loop starts.

use std::ops::Range;

use serde::Serialize;

use super::story::Story;
use super::words::count;
use crate::check::{Step, StepKind};
use crate::time::Time;

const LONGEST_ROUND: usize = 64;
/// A fold takes a line itself, so it must save several.
const SHORTEST_FOLD: usize = 6;
/// A trace of no more steps than this is shown whole, but for its repeats.
const COMFORTABLE: usize = 80;
const HEAD: usize = 10;
const TAIL: usize = 30;
const FIRST_LANDMARKS: usize = 2;
const LAST_LANDMARKS: usize = 4;
const BEFORE_LANDMARK: usize = 5;
const AFTER_LANDMARK: usize = 2;

#[derive(Clone, Debug, Serialize)]
pub struct Fold {
    pub steps: Range<usize>,
    pub caption: String,
}

/// A line of a folded trace.
#[derive(Clone, Debug)]
pub enum Entry {
    Step(usize),
    Fold(Fold),
}

/// The steps that matter, with the folds among them; or every step.
pub fn outline(story: &Story, all_steps: bool) -> Vec<Entry> {
    let every = 0..story.trace.steps.len();
    if all_steps {
        return every.map(Entry::Step).collect();
    }
    let shown: Vec<usize> = every.filter(|&at| story.matters(at)).collect();
    let split = story.trace.loop_from.map_or(0, |from| shown.partition_point(|&at| at < from));
    let (stem, cycle) = shown.split_at(split);
    let mut entries = fold_repeats(story, stem);
    let loop_entry = story.trace.loop_from.map(|_| entries.len());
    entries.extend(fold_repeats(story, cycle));
    if entries.len() > COMFORTABLE { fold_distant(story, &entries, loop_entry) } else { entries }
}

fn fold_repeats(story: &Story, mut shown: &[usize]) -> Vec<Entry> {
    let steps = &story.trace.steps;
    let mut entries = Vec::new();
    while let Some(&first) = shown.first() {
        let mut rounds = 1..=LONGEST_ROUND.min(shown.len() / 2);
        let found = rounds.find_map(|round| Some((round, repeats(steps, shown, round)?)));
        let Some((round, (times, hidden))) = found else {
            entries.push(Entry::Step(first));
            shown = &shown[1..];
            continue;
        };
        let (told, rest) = shown.split_at(round + hidden);
        let last = told[told.len() - 1];
        let [since, once, until] = [first, told[round - 1], last].map(|at| steps[at].time);
        let what = match round {
            1 => "that step repeats".to_string(),
            _ if since == once => "the steps above repeat".to_string(),
            _ => format!("the steps from {} to {} repeat", story.time(since), story.time(once)),
        };
        let times = count(times as u64, "more time");
        let caption = format!("{what} {times}{}", until_phrase(story, once, until));
        entries.extend(told[..round].iter().copied().map(Entry::Step));
        entries.push(Entry::Fold(Fold { steps: told[round]..last + 1, caption }));
        shown = rest;
    }
    entries
}

/// How often the first `round` of `shown` come again at once, and in how many steps, if those are
/// worth a fold. The first round alone may have steps that change a prop, such as setting a flag.
fn repeats(steps: &[Step], shown: &[usize], round: usize) -> Option<(usize, usize)> {
    // The last step is the point of the trace, so it stays open.
    let (first, later) = shown[..shown.len() - 1].split_at(round);
    [true, false].into_iter().find_map(|with_changes| {
        let pattern = first.iter().filter(|&&at| with_changes || steps[at].props.is_empty());
        let pairs = pattern.clone().cycle().zip(later);
        let matched = pairs.take_while(|&(&a, &b)| is_repeated_by(&steps[a], &steps[b])).count();
        let length = (matched >= SHORTEST_FOLD).then(|| pattern.count())?;
        let times = matched / length;
        (times * length >= SHORTEST_FOLD).then_some((times, times * length))
    })
}

/// Whether `later` tells a reader of `first` nothing new but its time.
fn is_repeated_by(first: &Step, later: &Step) -> bool {
    let shape = |step: &Step| (step.kind, step.line, step.delay, step.lost);
    shape(first) == shape(later)
        && (&first.place, &first.peer, &first.text) == (&later.place, &later.peer, &later.text)
        && (later.props.is_empty() || later.props == first.props)
}

/// Whether a prop changes or something goes wrong.
pub fn is_landmark(step: &Step) -> bool {
    use StepKind::*;
    let fault = matches!(step.kind, Refused | Timeout | Error | Crash | Restart | Duplicate);
    fault || step.lost || !step.props.is_empty()
}

fn fold_distant(story: &Story, entries: &[Entry], loop_entry: Option<usize>) -> Vec<Entry> {
    let steps = &story.trace.steps;
    let landmarks: Vec<usize> = (0..entries.len())
        .filter(|&at| matches!(entries[at], Entry::Step(step) if is_landmark(&steps[step])))
        .collect();
    let first = landmarks.iter().take(FIRST_LANDMARKS);
    let last = landmarks.iter().rev().take(LAST_LANDMARKS);
    let mut open = vec![false; entries.len()];
    open[..HEAD].fill(true);
    open[entries.len() - TAIL..].fill(true);
    for &at in first.chain(last).chain(&loop_entry) {
        let end = entries.len().min(at + AFTER_LANDMARK + 1);
        open[at.saturating_sub(BEFORE_LANDMARK)..end].fill(true);
    }

    let span = |entry: &Entry| match entry {
        Entry::Step(at) => *at..at + 1,
        Entry::Fold(fold) => fold.steps.clone(),
    };
    let mut folded = Vec::new();
    let mut rest = entries;
    for run in open.chunk_by(|a, b| a == b) {
        let stretch;
        (stretch, rest) = rest.split_at(run.len());
        if run[0] || run.len() < SHORTEST_FOLD {
            folded.extend_from_slice(stretch);
            continue;
        }
        let hidden = span(&stretch[0]).start..span(&stretch[run.len() - 1]).end;
        let until = until_phrase(story, steps[hidden.start].time, steps[hidden.end - 1].time);
        let mut caption = count(hidden.len() as u64, "more step") + &until;
        let changes: usize = steps[hidden.clone()].iter().map(|step| step.props.len()).sum();
        if changes > 0 {
            caption += &format!(", with {} of props", count(changes as u64, "change"));
        }
        folded.push(Entry::Fold(Fold { steps: hidden, caption }));
    }
    folded
}

/// `, until 6`, if time passes.
fn until_phrase(story: &Story, from: Time, to: Time) -> String {
    if from == to { String::new() } else { format!(", until {}", story.time(to)) }
}
