//! The one way in which the ranks walk their graph together: a wave along the steps of a product.

use std::collections::VecDeque;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::budget::StopReason;
use crate::search::cluster::net::{Cluster, Rank, Ranked};
use crate::search::cluster::{Itinerary, garbled};
use crate::search::cycles::product::{Node, NodeSet, Product, Step};
use crate::search::cycles::{Explored, GREW};
use crate::search::graph::ArcId;
use crate::search::store::StateId;
use crate::search::{Duties, Duty, Edge, Ending};

/// One rank's part of a graph whose arcs lead to the states of any rank.
pub struct Spread<'a> {
    pub cluster: &'a Cluster,
    /// An arc's label is a `Ranked`: the owner of its target, and the number of its `Edge`.
    pub explored: Explored<'a>,
    /// How many steps a rank sends in one round.
    pub batch: usize,
    /// The index of an initial state among the system's.
    pub start_of: &'a dyn Fn(StateId) -> u32,
    pub name_of: &'a dyn Fn(Duty) -> String,
}

/// A node of the product, anywhere in the cluster.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Spot {
    pub owner: Rank,
    pub node: Node,
}

/// The step by which a wave came to a node.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Back {
    node: Node,
    owner: Rank,
    pub choice: u32,
    /// Whether the wave set out by this step.
    pub first: bool,
}

impl Back {
    pub fn from(self) -> Spot {
        Spot { owner: self.owner, node: self.node }
    }
}

/// What a wave does at a node to which it has come.
pub enum Flow {
    Ebb,
    GoOn,
    /// The wave ends on all ranks.
    Halt,
}

impl Flow {
    pub fn go_on_if(condition: bool) -> Flow {
        if condition { Flow::GoOn } else { Flow::Ebb }
    }
}

#[derive(Serialize, Deserialize)]
struct Front<T> {
    busy: bool,
    halted: bool,
    arrivals: Vec<(Node, T)>,
}

impl Spread<'_> {
    /// Sends a wave out from `sources`. `depart` says what a step carries, or that it is not taken,
    /// and is told whether the step is from a source. `arrive` runs on the owner of its target.
    /// The wave is breadth first as long as each front fits in a batch.
    pub fn wave<T: Serialize + DeserializeOwned>(
        &self,
        product: &Product,
        sources: &NodeSet,
        mut depart: impl FnMut(&Step, bool) -> Option<T>,
        mut arrive: impl FnMut(Node, T) -> Flow,
    ) -> Result<(), StopReason> {
        let (mut sources, mut queue, mut halted) = (sources.iter().fuse(), VecDeque::new(), false);
        loop {
            self.explored.budget.poll(GREW)?;
            let mut outgoing: Vec<_> = self.cluster.ranks().map(|_| Vec::new()).collect();
            let mut work = 0;
            while work < self.batch && !halted {
                let source = sources.next();
                let Some(node) = source.or_else(|| queue.pop_front()) else { break };
                work += 1;
                product.steps(node, |step| {
                    work += 1;
                    if let Some(load) = depart(&step, source.is_some()) {
                        outgoing[self.label(step.arc).rank().index()].push((step.to, load));
                    }
                });
            }
            let front = |arrivals| Front { busy: work > 0, halted, arrivals };
            let fronts: Vec<Front<T>> = self.cluster.round(outgoing.into_iter().map(front))?;
            if fronts.iter().all(|front| !front.busy) || fronts.iter().any(|front| front.halted) {
                return Ok(());
            }
            for (node, load) in fronts.into_iter().flat_map(|front| front.arrivals) {
                if node >= product.size() {
                    return Err(garbled());
                }
                match arrive(node, load) {
                    Flow::Ebb => {}
                    Flow::GoOn => queue.push_back(node),
                    Flow::Halt => halted = true,
                }
            }
        }
    }

    /// The nodes to which a step from `sources` that is `wanted` leads, and all behind them.
    pub fn behind(
        &self,
        product: &Product,
        sources: &NodeSet,
        wanted: impl Fn(&Step) -> bool,
    ) -> Result<NodeSet, StopReason> {
        let mut behind = NodeSet::new(product)?;
        let depart = |step: &Step, first: bool| (!first || wanted(step)).then_some(());
        self.wave(product, sources, depart, |node, ()| Flow::go_on_if(behind.insert(node)))?;
        Ok(behind)
    }

    /// For each node, the number of steps into it from `nodes`.
    pub fn entering(&self, product: &Product, nodes: &NodeSet) -> Result<Vec<u32>, StopReason> {
        let (mut entering, mut overflow) = (self.explored.filled(product.size(), 0u32)?, false);
        let count = |node: Node, ()| {
            overflow |= entering[node] == u32::MAX;
            entering[node] = entering[node].wrapping_add(1);
            Flow::Ebb
        };
        self.wave(product, nodes, |_, _| Some(()), count)?;
        let too_many = || StopReason::Other("there are too many transitions into one state".into());
        if overflow { Err(too_many()) } else { Ok(entering) }
    }

    pub fn back(&self, product: &Product, step: &Step, first: bool) -> Back {
        let choice = step.arc.0 - self.explored.graph.arcs(product.state(step.from)).start;
        Back { node: step.from, owner: self.cluster.rank(), choice, first }
    }

    /// The run from an initial node to `last`, where `trail` knows the steps into this rank's nodes.
    pub fn retrace(
        &self,
        product: &Product,
        last: Spot,
        ending: Ending,
        trail: impl Fn(Node) -> Option<Back>,
    ) -> Result<Itinerary, StopReason> {
        let (mut at, mut choices) = (last, Vec::new());
        while let Some(back) = self.cluster.ask(at.owner, || Ok(trail(at.node)))? {
            self.explored.budget.poll(GREW)?;
            choices.push(back.choice as usize);
            at = back.from();
        }
        choices.reverse();
        let start = self.cluster.ask(at.owner, || Ok((self.start_of)(product.state(at.node))))?;
        Ok(Itinerary { start: start as usize, choices, ending })
    }

    pub fn edge(&self, arc: ArcId) -> &Edge {
        self.explored.labels.value(self.label(arc).number())
    }

    pub fn duties(&self, arc: ArcId) -> &Duties {
        &self.explored.duties[self.label(arc).number() as usize]
    }

    /// The size of a set of which each rank has a part.
    pub fn count(&self, nodes: &NodeSet) -> Result<u64, StopReason> {
        Ok(self.cluster.share(&(nodes.iter().count() as u64))?.iter().sum())
    }

    /// The `node` of the first rank that has one.
    pub fn any(&self, node: Option<Node>) -> Result<Option<Spot>, StopReason> {
        let mut offers = self.cluster.ranks().zip(self.cluster.share(&node)?);
        Ok(offers.find_map(|(owner, node)| Some(Spot { owner, node: node? })))
    }

    fn label(&self, arc: ArcId) -> Ranked {
        Ranked(self.explored.graph.label(arc).0)
    }
}

pub fn set_of(product: &Product, nodes: impl Iterator<Item = Node>) -> Result<NodeSet, StopReason> {
    let mut set = NodeSet::new(product)?;
    nodes.for_each(|node| _ = set.insert(node));
    Ok(set)
}
