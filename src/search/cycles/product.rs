//! The product of the explored graph with an automaton. It is computed as it is walked, never
//! stored.
//!
//! A node is a state and a *location*, the automaton's state in which a run arrives there, packed
//! in one dense number.

use std::ops::Range;

use hashbrown::HashSet;

use super::explored::Explored;
use crate::budget::StopReason;
use crate::logic::Automaton;
use crate::search::Duty;
use crate::search::graph::ArcId;
use crate::search::store::StateId;

pub type Node = usize;

#[derive(Clone, Copy)]
pub struct Step {
    pub from: Node,
    pub to: Node,
    pub arc: ArcId,
    /// The automaton's promises that this step leaves unfulfilled.
    pub unfulfilled: u64,
}

/// The steps that no fair, accepted loop takes, by their node and arc.
pub type Banned = HashSet<(Node, u32)>;

#[derive(Clone)]
pub struct Product<'a> {
    banned: Option<&'a Banned>,
    pub explored: &'a Explored<'a>,
    automaton: &'a Automaton,
    /// Those to which the product is confined.
    pub locations: Range<usize>,
    shift: u32,
}

impl<'a> Product<'a> {
    pub fn new(explored: &'a Explored, automaton: &'a Automaton) -> Product<'a> {
        Product { banned: None, explored, automaton, locations: 0..0, shift: 0 }
            .confined_to(0..automaton.len())
    }

    pub fn confined_to(&self, locations: Range<usize>) -> Product<'a> {
        Product { shift: locations.len().next_power_of_two().ilog2(), locations, ..*self }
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
    pub fn location(&self, node: Node) -> usize {
        self.locations.start + (node & ((1 << self.shift) - 1))
    }

    /// This product's number for a node of `other`, if it has that node.
    #[inline]
    pub fn translate(&self, other: &Product, node: Node) -> Option<Node> {
        let location = other.location(node);
        (location < other.locations.end && self.locations.contains(&location))
            .then(|| self.node(other.state(node), location))
    }

    pub fn initial(&self) -> Vec<Node> {
        let Some(location) = self.automaton.initial() else { return Vec::new() };
        self.explored.initial.clone().map(|id| self.node(StateId(id), location)).collect()
    }

    #[inline]
    pub fn steps(&self, from: Node, mut visit: impl FnMut(Step)) {
        let (graph, state) = (self.explored.graph, self.state(from));
        let arcs = graph.arcs(state);
        for (location, unfulfilled) in self.automaton.step(self.location(from), graph.letter(state))
        {
            if self.locations.contains(&location) {
                for arc in arcs.clone().map(ArcId) {
                    if self.banned.is_none_or(|banned| !banned.contains(&(from, arc.0))) {
                        visit(Step {
                            from,
                            to: self.node(graph.target(arc), location),
                            arc,
                            unfulfilled,
                        });
                    }
                }
            }
        }
    }

    /// The duties that are enabled at a node, whether the automaton can follow their edges or not.
    pub fn enabled(&self, node: Node) -> impl Iterator<Item = Duty> {
        let arcs = self.explored.graph.arcs(self.state(node));
        arcs.flat_map(|arc| self.explored.duties(ArcId(arc)).offers.iter().copied())
    }

    /// Whether a duty is enabled at `node`, which is either end of `arc`, and not met by the arc. A
    /// loop is weakly fair unless some duty is starved by all its steps.
    pub fn starves(&self, node: Node, arc: ArcId, duty: Duty) -> bool {
        !self.explored.duties(arc).takes.contains(&duty) && self.enabled(node).any(|it| it == duty)
    }

    /// The strong duties that are enabled before or along a step.
    pub fn raised_by(&self, step: &Step) -> impl Iterator<Item = Duty> {
        let passed = self.explored.duties(step.arc).passes.iter().copied();
        self.enabled(step.from).filter(|duty| duty.strong).chain(passed)
    }

    #[inline]
    fn node(&self, state: StateId, location: usize) -> Node {
        (state.0 as usize) << self.shift | (location - self.locations.start)
    }
}

/// A set of the nodes of one product, as bits.
pub struct NodeSet(Vec<u64>);

impl NodeSet {
    pub fn new(product: &Product) -> Result<NodeSet, StopReason> {
        product.explored.filled(product.size().div_ceil(64), 0).map(NodeSet)
    }

    pub fn of(
        product: &Product,
        nodes: impl IntoIterator<Item = Node>,
    ) -> Result<NodeSet, StopReason> {
        let mut set = NodeSet::new(product)?;
        nodes.into_iter().for_each(|node| _ = set.insert(node));
        Ok(set)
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
    pub fn first_from(&self, mut node: Node) -> Option<Node> {
        loop {
            match self.0.get(node / 64)? >> (node % 64) {
                0 => node = (node / 64 + 1) * 64,
                bits => return Some(node + bits.trailing_zeros() as usize),
            }
        }
    }
}
