//! The product of the explored graph with an automaton. It is computed as it is walked, never
//! stored.
//!
//! A node is a state and the automaton state in which a run arrives there, packed in one dense
//! number.

use std::ops::Range;

use hashbrown::HashSet;

use super::components::Digraph;
use super::{Explored, Route};
use crate::budget::StopReason;
use crate::logic::Automaton;
use crate::search::graph::ArcId;
use crate::search::store::StateId;
use crate::search::{Duties, Duty, Edge, Ending};

pub type Node = usize;

#[derive(Clone, Copy)]
pub struct Step {
    pub from: Node,
    pub to: Node,
    pub arc: ArcId,
    /// The automaton's promises that this step leaves unfulfilled.
    pub owes: u64,
}

/// The steps that no fair, accepted loop takes, by their node and arc.
pub type Banned = HashSet<(Node, u32)>;

#[derive(Clone)]
pub struct Product<'a> {
    banned: Option<&'a Banned>,
    pub explored: &'a Explored<'a>,
    automaton: &'a Automaton,
    /// The automaton states to which the product is confined.
    phases: Range<usize>,
    shift: u32,
}

impl<'a> Product<'a> {
    pub fn new(explored: &'a Explored, automaton: &'a Automaton) -> Product<'a> {
        Product { banned: None, explored, automaton, phases: 0..0, shift: 0 }
            .confined_to(0..automaton.len())
    }

    pub fn confined_to(&self, phases: Range<usize>) -> Product<'a> {
        Product { shift: phases.len().next_power_of_two().ilog2(), phases, ..*self }
    }

    pub fn without(&self, banned: &'a Banned) -> Product<'a> {
        Product { banned: Some(banned).filter(|banned| !banned.is_empty()), ..self.clone() }
    }

    /// All nodes are below this.
    pub fn size(&self) -> usize {
        (self.explored.end as usize) << self.shift
    }

    #[inline]
    pub fn state(&self, node: Node) -> StateId {
        StateId((node >> self.shift) as u32)
    }

    #[inline]
    pub fn phase(&self, node: Node) -> usize {
        self.phases.start + (node & ((1 << self.shift) - 1))
    }

    /// This product's number for a node of `other`, if it has that node.
    #[inline]
    pub fn translate(&self, other: &Product, node: Node) -> Option<Node> {
        let phase = other.phase(node);
        (phase < other.phases.end && self.phases.contains(&phase))
            .then(|| self.node(other.state(node), phase))
    }

    pub fn initial(&self) -> Vec<Node> {
        let Some(phase) = self.automaton.initial() else { return Vec::new() };
        self.explored.initial.clone().map(|id| self.node(StateId(id), phase)).collect()
    }

    #[inline]
    pub fn steps(&self, from: Node, mut visit: impl FnMut(Step)) {
        let (graph, state) = (self.explored.graph, self.state(from));
        let arcs = graph.arcs(state);
        for (phase, owes) in self.automaton.step(self.phase(from), graph.letter(state)) {
            if self.phases.contains(&phase) {
                for arc in arcs.clone().map(ArcId) {
                    if self.banned.is_none_or(|banned| !banned.contains(&(from, arc.0))) {
                        visit(Step { from, to: self.node(graph.target(arc), phase), arc, owes });
                    }
                }
            }
        }
    }

    #[inline]
    pub fn edge(&self, arc: ArcId) -> &Edge {
        self.explored.labels.value(self.explored.graph.label(arc).0)
    }

    pub fn duties(&self, arc: ArcId) -> &Duties {
        &self.explored.duties[self.explored.graph.label(arc).0 as usize]
    }

    /// The duties that are enabled at a node, whether the automaton can follow their edges or not.
    pub fn enabled(&self, node: Node) -> impl Iterator<Item = Duty> {
        let arcs = self.explored.graph.arcs(self.state(node));
        arcs.flat_map(|arc| self.duties(ArcId(arc)).offers.iter().copied())
    }

    /// The strong duties that are enabled before or along a step.
    pub fn raised_by(&self, step: &Step) -> impl Iterator<Item = Duty> {
        let passed = self.duties(step.arc).passes.iter().copied();
        self.enabled(step.from).filter(|duty| duty.strong).chain(passed)
    }

    /// The nodes that runs reach. Most arcs lead to higher ids, so one sweep upwards does most of
    /// it.
    pub fn reachable(&self) -> Result<NodeSet, StopReason> {
        let mut reached = NodeSet::new(self)?;
        for node in self.initial() {
            reached.insert(node);
        }
        let (mut behind, mut pace) = (Vec::new(), self.explored.pace());
        let mut sweep = reached.first_from(0);
        while let Some(front) = sweep {
            behind.push(front);
            while let Some(node) = behind.pop() {
                pace.poll()?;
                self.steps(node, |step| {
                    if reached.insert(step.to) & (step.to < front) {
                        behind.push(step.to);
                    }
                });
            }
            sweep = reached.first_from(front + 1);
        }
        Ok(reached)
    }

    /// The route from `start` along `steps`, which may belong to any product of the same graph.
    pub fn route(&self, start: Node, steps: &[Step], ending: Ending) -> Route {
        let graph = self.explored.graph;
        let (mut states, mut choices) = (vec![self.state(start)], Vec::new());
        for (i, step) in steps.iter().enumerate() {
            choices.push((step.arc.0 - graph.arcs(states[i]).start) as usize);
            states.push(graph.target(step.arc));
        }
        Route { states, choices, ending }
    }

    #[inline]
    fn node(&self, state: StateId, phase: usize) -> Node {
        (state.0 as usize) << self.shift | (phase - self.phases.start)
    }
}

impl Digraph for Product<'_> {
    fn explored(&self) -> &Explored<'_> {
        self.explored
    }

    fn size(&self) -> usize {
        Product::size(self)
    }

    #[inline]
    fn targets(&self, node: Node, mut visit: impl FnMut(Node)) {
        self.steps(node, |step| visit(step.to));
    }
}

/// A set of the nodes of one product, as bits.
pub struct NodeSet(Vec<u64>);

impl NodeSet {
    pub fn new(product: &Product) -> Result<NodeSet, StopReason> {
        product.explored.filled(product.size().div_ceil(64), 0).map(NodeSet)
    }

    /// Returns whether the node is new.
    #[inline]
    pub fn insert(&mut self, node: Node) -> bool {
        let new = !self.contains(node);
        self.0[node / 64] |= 1 << (node % 64);
        new
    }

    #[inline]
    pub fn contains(&self, node: Node) -> bool {
        self.0[node / 64] >> (node % 64) & 1 != 0
    }

    pub fn iter(&self) -> impl Iterator<Item = Node> {
        std::iter::successors(self.first_from(0), |&node| self.first_from(node + 1))
    }

    #[inline]
    fn first_from(&self, mut node: Node) -> Option<Node> {
        loop {
            match self.0.get(node / 64)? >> (node % 64) {
                0 => node = (node / 64 + 1) * 64,
                bits => return Some(node + bits.trailing_zeros() as usize),
            }
        }
    }
}
