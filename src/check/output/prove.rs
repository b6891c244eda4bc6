//! Proves that every run can end, and ends with the output of some block.

use hashbrown::HashSet;

use super::blocks::Monitor;
use super::counterexample::Counterexample;
use super::find::{Abort, Finder, Follower, Judgement, Mark};
use super::graph::{Graph, START, Vertex, VertexId};
use crate::budget::{Budget, StopReason};
use crate::check::options::Options;
use crate::check::outcome::{CheckResult, OutputBlock};
use crate::check::setup::Setup;
use crate::check::trace::End;
use crate::graph::can_reach;
use crate::network::Interner;
use crate::reduce::Interest;
use crate::rewrite::Context;

/// How far a run whose output has gone wrong is followed, to show the rest of it.
const FOLLOW_ON: usize = 200;

impl Setup<'_> {
    pub(super) fn prove(
        &self,
        blocks: &[OutputBlock],
        options: &Options,
        budget: &Budget,
        result: &mut CheckResult,
    ) -> Result<Option<Counterexample>, StopReason> {
        let interest = Interest {
            only_ends: true,
            permutable: blocks.iter().all(|block| block.permutable),
            most_output: blocks.iter().map(|block| block.text.len()).max().unwrap_or(0) + 1_000,
        };
        self.explore(Context::new(&self.instance.image, budget), interest, options, &mut |finder| {
            let found = finder.find(&Mismatch::new(finder.graph, blocks));
            result.states = finder.graph.states();
            let (path, transitions) = found?;
            result.transitions = transitions;
            match path {
                Some(path) => Ok(Some(counterexample(finder.graph, path, None)?)),
                None => divergence(finder),
            }
        })
    }
}

/// Wants a run whose output can match no block, or that ends without having matched one.
struct Mismatch<'a> {
    graph: &'a Graph<'a>,
    blocks: &'a [OutputBlock],
    /// Each with whether it can still match. A mark is the number of one, and the first is the start.
    monitors: Interner<Monitor, bool>,
}

impl<'a> Mismatch<'a> {
    fn new(graph: &'a Graph<'a>, blocks: &'a [OutputBlock]) -> Mismatch<'a> {
        let monitors = Interner::default();
        monitors.intern(Monitor::new(blocks), |_| true);
        Mismatch { graph, blocks, monitors }
    }
}

impl Follower for Mismatch<'_> {
    fn after(&self, mark: Mark, output: &str) -> u32 {
        if output.is_empty() {
            return mark.unwrap_or(0);
        }
        let mut monitor = self.monitors.key(mark.unwrap_or(0)).clone();
        let fits = monitor.feed(self.blocks, output);
        self.monitors.intern(monitor, |_| fits)
    }

    fn judge(&self, vertex: VertexId, mark: Mark) -> Result<Judgement, StopReason> {
        let monitor = mark.unwrap_or(0);
        Ok(match self.graph.vertex(vertex) {
            _ if !self.monitors.value(monitor) => Judgement::Wanted,
            Vertex::End(End::Halted) if self.monitors.key(monitor).accepts(self.blocks) => {
                Judgement::Done
            }
            Vertex::End(_) => Judgement::Wanted,
            _ => Judgement::GoOn,
        })
    }
}

/// Wants a run to a vertex from which no end can be reached.
struct Doomed {
    can_end: Vec<bool>,
}

impl Follower for Doomed {
    fn judge(&self, vertex: VertexId, mark: Mark) -> Result<Judgement, StopReason> {
        let doomed = mark.is_some() && !self.can_end[vertex.0 as usize];
        Ok(if doomed { Judgement::Wanted } else { Judgement::GoOn })
    }
}

/// The graph must be all explored.
fn divergence(finder: &Finder) -> Result<Option<Counterexample>, Abort> {
    let graph = finder.graph;
    let ends =
        (0..graph.size()).filter(|&id| matches!(graph.vertex(VertexId(id as u32)), Vertex::End(_)));
    let can_end =
        can_reach(graph.size(), graph.known_edges().map(|(from, _, to)| (from, to)), ends);
    if can_end.contains(&false)
        && let Some(path) = finder.find_shortest(&Doomed { can_end })?
    {
        return Ok(Some(counterexample(graph, path, Some(End::Diverges))?));
    }
    Ok(graph.shortfall().map(|()| None)?)
}

/// The run along `path`. Unless its `end` is known, it is followed on for a while.
fn counterexample(
    graph: &Graph,
    mut path: Vec<usize>,
    mut end: Option<End>,
) -> Result<Counterexample, StopReason> {
    let (mut worker, mut seen) = (graph.worker(), HashSet::new());
    let (mut here, mut output, mut taken, known) = (START, String::new(), 0, path.len());
    while let Some(&edge) = path.get(taken) {
        let (printed, target) = &graph.edges(&mut worker, here)?[edge];
        match graph.vertex(*target) {
            Vertex::Lesson(_) => path.truncate(taken),
            Vertex::End(found) => end = Some(*found),
            _ => {}
        }
        (here, taken) = (*target, taken + 1);
        output += printed;
        let short = taken < known + FOLLOW_ON && printed.len() < 1_000;
        if taken == path.len() && end.is_none() && short && seen.insert(here) {
            path.push(0);
        }
    }
    Ok(Counterexample { output, end, trace: graph.trace(&path)? })
}
