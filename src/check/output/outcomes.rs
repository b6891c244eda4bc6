//! Lists every distinct output of a program, and how its run ends.

use std::collections::BTreeSet;

use parking_lot::Mutex;

use super::find::{Abort, Finder, Follower, Judgement, Mark, Nothing};
use super::graph::{Graph, Vertex, VertexId};
use crate::budget::{Budget, StopReason};
use crate::check::options::Options;
use crate::check::outcome::Outcome;
use crate::check::setup::Setup;
use crate::check::trace::End;
use crate::graph::cycles;
use crate::network::Interner;
use crate::reduce::Interest;
use crate::rewrite::Context;
use crate::search::Config;

/// How many outcomes are listed of a program that has no end of them.
const OF_ENDLESS: usize = 20;

impl Setup<'_> {
    pub(super) fn list_outcomes(
        &self,
        options: &Options,
        budget: &Budget,
        found: &mut BTreeSet<Outcome>,
    ) -> Result<(), StopReason> {
        let context = Context::new(&self.instance.image, budget);
        for only_ends in [self.runs_eagerly(options), false] {
            let interest = Interest { permutable: false, only_ends, most_output: usize::MAX };
            let listed = self.explore(context, interest, options, &mut |finder| {
                finder.find(&Nothing)?;
                let loops = Loops::of(finder.graph);
                // What a run that never ends can print takes more of the orders to find out.
                let enough = !only_ends || !loops.trapped.contains(&true);
                enough.then(|| list(finder, loops, found)).transpose()
            })?;
            if listed.is_some() {
                break;
            }
        }
        Ok(())
    }
}

struct Loops {
    /// For each vertex, whether it lies on loops that have no way out.
    trapped: Vec<bool>,
    /// Whether some loop that has one prints.
    endless: bool,
}

impl Loops {
    /// The graph must be all explored.
    fn of(graph: &Graph) -> Loops {
        let cycles = cycles(graph.known_edges().map(|(from, _, to)| (from, to)));
        let mut cycle_of = vec![None; graph.size()];
        for (cycle, members) in cycles.iter().enumerate() {
            members.iter().for_each(|&member| cycle_of[member] = Some(cycle));
        }
        let (mut leaves, mut prints) = (vec![false; cycles.len()], vec![false; cycles.len()]);
        for (from, output, to) in graph.known_edges() {
            if let Some(cycle) = cycle_of[from] {
                let stays = cycle_of[to] == Some(cycle);
                leaves[cycle] |= !stays;
                prints[cycle] |= stays && !output.is_empty();
            }
        }
        Loops {
            trapped: cycle_of.iter().map(|cycle| cycle.is_some_and(|it| !leaves[it])).collect(),
            endless: leaves.iter().zip(prints).any(|(&leaves, prints)| leaves && prints),
        }
    }
}

/// Follows every run to its end, and keeps what it has printed.
struct Lister<'a> {
    graph: &'a Graph<'a>,
    loops: Loops,
    /// A mark is the number of one.
    outputs: Interner<String, ()>,
    found: Mutex<&'a mut BTreeSet<Outcome>>,
}

impl Follower for Lister<'_> {
    fn after(&self, mark: Mark, output: &str) -> u32 {
        match mark {
            Some(mark) if output.is_empty() => mark,
            _ => self
                .outputs
                .intern([mark.map_or("", |it| self.outputs.key(it)), output].concat(), |_| ()),
        }
    }

    fn judge(&self, vertex: VertexId, mark: Mark) -> Result<Judgement, StopReason> {
        let (output, end) = match (mark, self.graph.vertex(vertex)) {
            (Some(mark), Vertex::End(end)) => (mark, *end),
            (Some(mark), _) if self.loops.trapped[vertex.0 as usize] => (mark, End::Diverges),
            _ if self.loops.endless && self.found.lock().len() >= OF_ENDLESS => {
                let reason = "a loop can print any number of times, so there is no end of outcomes; these are the first";
                return Err(StopReason::Other(reason.into()));
            }
            _ => return Ok(Judgement::GoOn),
        };
        let lines = self.outputs.key(output).split_terminator('\n').map(String::from).collect();
        self.found.lock().insert(Outcome { lines, end });
        Ok(Judgement::Done)
    }
}

fn list(
    &Finder { graph, config }: &Finder,
    loops: Loops,
    found: &mut BTreeSet<Outcome>,
) -> Result<(), Abort> {
    // A grid that was too coarse may have had loops with no way out.
    found.retain(|outcome| outcome.end != End::Diverges);
    // Which outcomes are the first must not depend on the threads.
    let config = Config { threads: if loops.endless { 1 } else { config.threads }, ..config };
    let lister = Lister { graph, loops, outputs: Interner::default(), found: Mutex::new(found) };
    Finder { graph, config }.find_shortest(&lister)?;
    Ok(graph.shortfall()?)
}
