//! The one way in which the ranks walk their graph together: a wave along the steps of a product.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use crate::budget::StopReason;
use crate::search::cluster::garbled;
use crate::search::cluster::net::{Cluster, Rank};
use crate::search::cycles::product::{Node, NodeSet, Product};
use crate::search::cycles::{Explored, GREW};
use crate::search::store::StateId;

/// One rank's part of a graph whose arcs lead to the states of any rank.
pub struct Spread<'a> {
    pub cluster: &'a Cluster,
    pub explored: Explored<'a>,
    /// How many steps a rank sends in one round.
    pub batch: usize,
    /// The index of an initial state among the system's.
    pub start_of: &'a dyn Fn(StateId) -> u32,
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

/// How a wave sets out.
#[derive(Clone, Copy)]
pub struct Wave<'a> {
    pub sources: &'a NodeSet,
    /// Promises that a step from a source must fulfil.
    pub fulfils: u64,
    /// Whether each arrival is told where it came from.
    pub traced: bool,
}

impl<'a> Wave<'a> {
    pub fn from(sources: &'a NodeSet) -> Wave<'a> {
        Wave { sources, fulfils: 0, traced: false }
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

#[derive(Clone, Default, Serialize, Deserialize)]
struct Arrivals {
    nodes: Vec<Node>,
    backs: Vec<Back>,
}

impl Spread<'_> {
    /// Calls `arrive`, on the owner of its target, for each step that the wave takes. It is breadth
    /// first as long as each front fits in a batch.
    pub fn send(
        &self,
        product: &Product,
        Wave { sources, fulfils, traced }: Wave,
        mut arrive: impl FnMut(Node, Option<Back>) -> Flow,
    ) -> Result<(), StopReason> {
        let (graph, owner) = (self.explored.graph, self.cluster.rank());
        let (mut sources, mut queue, mut halted) = (sources.iter().fuse(), VecDeque::new(), false);
        loop {
            self.explored.budget.poll(GREW)?;
            let (mut outgoing, mut work) = (vec![Arrivals::default(); self.cluster.size()], 0);
            while work < self.batch && !halted {
                let source = sources.next();
                let Some(node) = source.or_else(|| queue.pop_front()) else { break };
                let first = source.is_some();
                work += 1;
                product.steps(node, |step| {
                    if first && step.owes & fulfils != 0 {
                        return;
                    }
                    work += 1;
                    let arrivals = &mut outgoing[graph.label(step.arc).0 as usize];
                    arrivals.nodes.push(step.to);
                    if traced {
                        let choice = step.arc.0 - graph.arcs(product.state(node)).start;
                        arrivals.backs.push(Back { node, owner, choice, first });
                    }
                });
            }
            let outgoing = outgoing.into_iter().map(|arrivals| (work > 0, halted, arrivals));
            let incoming: Vec<(bool, bool, Arrivals)> = self.cluster.round(outgoing)?;
            if incoming.iter().all(|(busy, ..)| !busy) || incoming.iter().any(|&(_, halt, _)| halt)
            {
                return Ok(());
            }
            for (.., Arrivals { nodes, backs }) in incoming {
                for (at, node) in nodes.into_iter().enumerate() {
                    if node >= product.size() {
                        return Err(garbled());
                    }
                    match arrive(node, backs.get(at).copied()) {
                        Flow::Ebb => {}
                        Flow::GoOn => queue.push_back(node),
                        Flow::Halt => halted = true,
                    }
                }
            }
        }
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
}

pub fn set_of(product: &Product, nodes: impl Iterator<Item = Node>) -> Result<NodeSet, StopReason> {
    let mut set = NodeSet::new(product)?;
    nodes.for_each(|node| _ = set.insert(node));
    Ok(set)
}
