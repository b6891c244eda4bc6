//! The runs of a program as a graph whose edges print, worked out as far as it is asked for. Output
//! is no part of a state, so a program that prints for ever can still have a finite graph.

use std::sync::OnceLock;

use crate::budget::{Budget, StopReason};
use crate::check::narrate::{Narrator, end_of};
use crate::check::setup::Setup;
use crate::check::trace::{End, Trace};
use crate::network::Interner;
use crate::reduce::{Eager, Lesson, NodeState, Reduced, Target, Worker};
use crate::search::{Successors, System};

/// Where the edges come from.
#[derive(Clone, Copy)]
pub enum Source<'a> {
    Node(&'a Eager<'a>),
    Network(&'a Reduced<'a>),
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Vertex {
    Node(NodeState),
    Network(Box<[u32]>),
    End(End),
    /// The graph is not the whole truth, and has to be made anew.
    Lesson(Lesson),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct VertexId(pub u32);

pub const START: VertexId = VertexId(0);

const ENDS: [End; 3] = [End::Halted, End::Deadlock, End::Bound];

/// What an edge prints, and where it leads.
pub type Edge = (Box<str>, VertexId);

pub struct Graph<'a> {
    setup: &'a Setup<'a>,
    source: Source<'a>,
    budget: &'a Budget,
    vertices: Interner<Vertex, OnceLock<Box<[Edge]>>>,
}

impl<'a> Graph<'a> {
    pub fn new(setup: &'a Setup<'a>, source: Source<'a>, budget: &'a Budget) -> Graph<'a> {
        let graph = Graph { setup, source, budget, vertices: Interner::default() };
        graph.id(match source {
            Source::Node(_) => Vertex::Node(NodeState::default()),
            // No prop is read, so there is no start-up, and one state to start in.
            Source::Network(system) => Vertex::Network(system.network.start_states()[0][..].into()),
        });
        ENDS.into_iter().for_each(|end| _ = graph.id(Vertex::End(end)));
        graph
    }

    pub fn worker(&self) -> Option<Worker> {
        if let Source::Network(system) = self.source { Some(system.worker()) } else { None }
    }

    pub fn vertex(&self, id: VertexId) -> &Vertex {
        self.vertices.key(id.0)
    }

    /// All ids are below this.
    pub fn size(&self) -> usize {
        self.vertices.count()
    }

    /// How many states of the program have been met.
    pub fn states(&self) -> u64 {
        (self.size() - ENDS.len()) as u64
    }

    pub fn edges(&self, worker: &mut Option<Worker>, id: VertexId) -> Result<&[Edge], StopReason> {
        let known = self.vertices.value(id.0);
        if let Some(edges) = known.get() {
            return Ok(edges);
        }
        self.budget.poll("the stored states")?;
        let edges = self.work_out(worker, self.vertex(id))?;
        self.budget.count_states(self.states())?;
        Ok(known.get_or_init(|| edges))
    }

    /// The source, the output and the target of each edge that has been worked out.
    pub fn known_edges(&self) -> impl Iterator<Item = (usize, &str, usize)> {
        self.vertices.values().flat_map(|(from, edges)| {
            edges
                .get()
                .into_iter()
                .flatten()
                .map(move |(output, to)| (from as usize, &**output, to.0 as usize))
        })
    }

    /// The trace of the run that takes the edge with each of these indices in turn.
    pub fn trace(&self, path: &[usize]) -> Result<Trace, StopReason> {
        self.budget.renew();
        let system = match self.source {
            Source::Node(eager) => return Ok(self.setup.trace_of_node(eager.narrate(path)?)),
            Source::Network(system) => system,
        };
        let mut narrator =
            Narrator::new(self.setup, system.network, &system.network.start_states()[0])?;
        let mut worker = system.worker();
        for &edge in path {
            narrator.follow(&system.unfold(&mut worker, &narrator.state, edge)?)?;
        }
        Ok(narrator.finish()?.0)
    }

    /// Why some runs are missing, if any are.
    pub fn shortfall(&self) -> Result<(), StopReason> {
        if let Source::Network(it) = self.source {
            self.setup.shortfall(it.network)
        } else {
            Ok(())
        }
    }

    fn id(&self, vertex: Vertex) -> VertexId {
        VertexId(self.vertices.intern(vertex, |_| OnceLock::new()))
    }

    fn work_out(
        &self,
        worker: &mut Option<Worker>,
        vertex: &Vertex,
    ) -> Result<Box<[Edge]>, StopReason> {
        Ok(match (self.source, vertex, worker) {
            (Source::Node(eager), Vertex::Node(state), _) => {
                let vertex = |target| match target {
                    Target::State(state) => Vertex::Node(state),
                    Target::End(end) => Vertex::End(end.into()),
                    Target::Lesson(lesson) => Vertex::Lesson(lesson),
                };
                let edges = eager.edges(state)?.into_iter();
                edges.map(|(output, target)| (output.into(), self.id(vertex(target)))).collect()
            }
            (Source::Network(system), Vertex::Network(state), Some(worker)) => {
                let (network, mut out) = (system.network, Successors::default());
                system.successors(worker, state, &mut out)?;
                let end = if out.edges.is_empty() {
                    end_of(network, &mut worker.plain, state)?
                } else {
                    None
                };
                let moves = out.iter().map(|(edge, target)| {
                    (network.labels.output(edge.action), Vertex::Network(target.into()))
                });
                let edges = moves.chain(end.map(|end| ("", Vertex::End(end))));
                edges.map(|(output, target)| (output.into(), self.id(target))).collect()
            }
            _ => Box::default(),
        })
    }
}
