//! Proves that every run can end, and ends with the output of some block.

use std::collections::VecDeque;
use std::rc::Rc;
use std::time::Duration;

use hashbrown::HashSet;

use super::Counterexample;
use super::blocks::Monitor;
use super::graph::{Abort, Graph, Interest, Target};
use crate::budget::{Budget, StopReason};
use crate::check::setup::Setup;
use crate::check::{CheckResult, End, Options, OutputBlock};
use crate::search::Counts;

/// How far a run whose output has gone wrong is followed, to show the rest of it.
const FOLLOW_ON: usize = 200;
const PROGRESS_EVERY: Duration = Duration::from_millis(250);

/// A state, reached with some output.
struct Visit {
    state: usize,
    monitor: Rc<Monitor>,
    /// The visit before, and the edge taken from it.
    from: Option<(usize, usize)>,
}

impl Setup<'_> {
    pub(super) fn prove(
        &self,
        blocks: &[OutputBlock],
        options: &Options,
        budget: &Budget,
        result: &mut CheckResult,
    ) -> Result<Option<Counterexample>, StopReason> {
        let interest = Interest {
            only_ends: !options.no_reduce,
            permutable: blocks.iter().all(|block| block.permutable),
            most_output: blocks.iter().map(|block| block.text.len()).max().unwrap_or(0) + 1_000,
        };
        let mut reported = Duration::ZERO;
        self.explore(interest, options, budget, |graph| {
            result.transitions = 0;
            search(graph, blocks, budget, &mut |states, edges| {
                (result.states, result.transitions) =
                    (states as u64, result.transitions + edges as u64);
                if let Some(progress) = options
                    .progress
                    .as_ref()
                    .filter(|_| budget.elapsed() > reported + PROGRESS_EVERY)
                {
                    reported = budget.elapsed();
                    progress(&Counts {
                        states: result.states,
                        transitions: result.transitions,
                        ..Counts::default()
                    });
                }
            })
        })
    }
}

fn search(
    graph: &mut dyn Graph,
    blocks: &[OutputBlock],
    budget: &Budget,
    count: &mut dyn FnMut(usize, usize),
) -> Result<Option<Counterexample>, Abort> {
    let mut visits = vec![Visit { state: 0, monitor: Rc::new(Monitor::new(blocks)), from: None }];
    let (mut seen, mut pending, mut deep) =
        (HashSet::<_>::from([(0, visits[0].monitor.clone())]), VecDeque::from([0]), false);
    let path_to = |visits: &[Visit], last| {
        let mut path: Vec<usize> =
            std::iter::successors(last, |&(at, _): &(usize, usize)| visits[at].from)
                .map(|(_, edge)| edge)
                .collect();
        path.reverse();
        path
    };
    // Depth first gets to ends soon, and breadth first is not lost down an endless run. Take turns.
    while let Some(at) = if deep { pending.pop_back() } else { pending.pop_front() } {
        deep = !deep;
        budget.poll("the stored states")?;
        let edges = graph.edges(visits[at].state)?.clone();
        count(graph.states(), edges.len());
        for (edge, (output, target)) in edges.into_iter().enumerate() {
            let mut monitor = visits[at].monitor.clone();
            let fits = output.is_empty() || Rc::make_mut(&mut monitor).feed(blocks, &output);
            match target {
                Target::End(End::Halted) if fits && monitor.accepts(blocks) => {}
                Target::State(state) if fits => {
                    if seen.insert((state, monitor.clone())) {
                        pending.push_back(visits.len());
                        visits.push(Visit { state, monitor, from: Some((at, edge)) });
                    }
                }
                _ => {
                    return counterexample(graph, path_to(&visits, Some((at, edge))), None)
                        .map(Some);
                }
            }
        }
    }
    let can_end = can_end(graph)?;
    let doomed = visits.iter().find(|visit| visit.from.is_some() && !can_end[visit.state]);
    match doomed {
        Some(visit) => {
            counterexample(graph, path_to(&visits, visit.from), Some(End::Diverges)).map(Some)
        }
        None => Ok(graph.shortfall().map(|()| None)?),
    }
}

/// For each state of a graph that is all explored, whether some run from it ends.
fn can_end(graph: &mut dyn Graph) -> Result<Vec<bool>, Abort> {
    let (mut before, mut pending) = (vec![Vec::new(); graph.states()], Vec::new());
    for state in 0..graph.states() {
        for (_, target) in graph.edges(state)? {
            match *target {
                Target::State(next) => before[next].push(state),
                Target::End(_) => pending.push(state),
            }
        }
    }
    let mut can_end = vec![false; graph.states()];
    while let Some(state) = pending.pop() {
        if !std::mem::replace(&mut can_end[state], true) {
            pending.append(&mut before[state]);
        }
    }
    Ok(can_end)
}

/// The run along `path`. Unless its `end` is known, it is followed on for a while.
fn counterexample(
    graph: &mut dyn Graph,
    mut path: Vec<usize>,
    mut end: Option<End>,
) -> Result<Counterexample, Abort> {
    let (mut state, mut output, mut taken, known) = (0, String::new(), 0, path.len());
    let mut seen = HashSet::new();
    while taken < path.len() {
        let (printed, target) = &graph.edges(state)?[path[taken]];
        output += printed;
        taken += 1;
        match *target {
            Target::State(next) => state = next,
            Target::End(found) => end = Some(found),
        }
        let short = taken < known + FOLLOW_ON && printed.len() < 1_000;
        if taken == path.len() && end.is_none() && short && seen.insert(state) {
            path.push(0);
        }
    }
    Ok(Counterexample { output, end, trace: graph.trace(&path)? })
}
