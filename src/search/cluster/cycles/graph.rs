//! The one way in which the ranks walk their graph together: values are propagated along the steps
//! of a product, a round at a time.

use std::collections::VecDeque;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::budget::StopReason;
use crate::search::cluster::choices::{Choices, GlobalNode};
use crate::search::cluster::net::{Cluster, Rank, Ranked, garbled};
use crate::search::cycles::{Explored, GREW, Node, NodeSet, Product, Step, Traversal};
use crate::search::store::StateId;
use crate::search::{Duty, Ending};

/// One rank's part of a graph whose arcs lead to the states of any rank.
pub struct DistributedGraph<'a> {
    pub cluster: &'a Cluster,
    /// An arc's label is a `Ranked`: the owner of its target, and the number of its `Edge`.
    pub explored: Explored<'a>,
    /// How many steps a rank sends in one round.
    pub quota: usize,
    /// The index of an initial state among the system's.
    pub start_of: &'a dyn Fn(StateId) -> u32,
    pub name_of: &'a dyn Fn(Duty) -> String,
}

/// The step by which a propagation came to a node.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct BackStep {
    pub node: Node,
    pub owner: Rank,
    pub choice: u32,
    /// Whether the step is from a source.
    pub first: bool,
}

impl BackStep {
    pub fn from(self) -> GlobalNode {
        GlobalNode { owner: self.owner, node: self.node }
    }
}

/// What a propagation does at a node to which it has come.
pub enum Flow {
    Skip,
    GoOn,
    /// It ends on all ranks.
    Halt,
}

impl Flow {
    pub fn go_on_if(condition: bool) -> Flow {
        if condition { Flow::GoOn } else { Flow::Skip }
    }
}

#[derive(Serialize, Deserialize)]
struct Frontier<T> {
    busy: bool,
    halted: bool,
    arrivals: Vec<(Node, T)>,
}

impl DistributedGraph<'_> {
    /// Follows steps from `sources`. `depart` says what a step carries, or that it is not taken,
    /// and is told whether the step is from a source. `arrive` runs on the owner of its target.
    /// The order is breadth first as long as each frontier fits in the quota.
    pub fn propagate<T: Serialize + DeserializeOwned>(
        &self,
        product: &Product,
        sources: impl Iterator<Item = Node>,
        mut depart: impl FnMut(&Step, bool) -> Option<T>,
        mut arrive: impl FnMut(Node, T) -> Flow,
    ) -> Result<(), StopReason> {
        let (mut sources, mut queue, mut halted) = (sources.fuse(), VecDeque::new(), false);
        loop {
            self.explored.budget.poll(GREW)?;
            let mut outgoing: Vec<_> = self.cluster.ranks().map(|_| Vec::new()).collect();
            let mut work = 0;
            while work < self.quota && !halted {
                let source = sources.next();
                let Some(node) = source.or_else(|| queue.pop_front()) else { break };
                work += 1;
                product.steps(node, |step| {
                    work += 1;
                    if let Some(value) = depart(&step, source.is_some()) {
                        let owner = Ranked(self.explored.graph.label(step.arc).0).rank();
                        outgoing[owner.index()].push((step.to, value));
                    }
                });
            }
            let frontier = |arrivals| Frontier { busy: work > 0, halted, arrivals };
            let frontiers: Vec<Frontier<T>> =
                self.cluster.round(outgoing.into_iter().map(frontier))?;
            if frontiers.iter().all(|frontier| !frontier.busy)
                || frontiers.iter().any(|frontier| frontier.halted)
            {
                return Ok(());
            }
            for (node, value) in frontiers.into_iter().flat_map(|frontier| frontier.arrivals) {
                if node >= product.size() {
                    return Err(garbled());
                }
                match arrive(node, value) {
                    Flow::Skip => {}
                    Flow::GoOn => queue.push_back(node),
                    Flow::Halt => halted = true,
                }
            }
        }
    }

    /// The nodes to which a step from `sources` that is `wanted` leads, and all after them.
    pub fn after(
        &self,
        product: &Product,
        sources: &NodeSet,
        wanted: impl Fn(&Step) -> bool,
    ) -> Result<NodeSet, StopReason> {
        let mut after = NodeSet::new(product)?;
        let depart = |step: &Step, first: bool| (!first || wanted(step)).then_some(());
        self.propagate(product, sources.iter(), depart, |node, ()| {
            Flow::go_on_if(after.insert(node))
        })?;
        Ok(after)
    }

    pub fn back(&self, product: &Product, step: &Step, first: bool) -> BackStep {
        let choice = step.arc.0 - self.explored.graph.arcs(product.state(step.from)).start;
        BackStep { node: step.from, owner: self.cluster.rank(), choice, first }
    }

    /// The run from an initial node to `last`, given the step into each node of this rank.
    pub fn retrace(
        &self,
        product: &Product,
        last: GlobalNode,
        ending: Ending,
        parent: impl Fn(Node) -> Option<BackStep>,
    ) -> Result<Choices, StopReason> {
        Choices::retrace(self.cluster, last, ending, |node| {
            self.explored.budget.poll(GREW)?;
            let start = || (None, (self.start_of)(product.state(node)));
            Ok(parent(node).map_or_else(start, |step| (Some(step.from()), step.choice)))
        })
    }

    /// The size of a set of which each rank has a part.
    pub fn count(&self, nodes: &NodeSet) -> Result<u64, StopReason> {
        Ok(self.cluster.share(&(nodes.iter().count() as u64))?.iter().sum())
    }

    /// The `node` of the first rank that has one.
    pub fn any(&self, node: Option<Node>) -> Result<Option<GlobalNode>, StopReason> {
        let mut offers = self.cluster.ranks().zip(self.cluster.share(&node)?);
        Ok(offers.find_map(|(owner, node)| Some(GlobalNode { owner, node: node? })))
    }
}

impl Traversal for DistributedGraph<'_> {
    fn traverse(
        &self,
        product: &Product,
        is_source: impl Fn(Node) -> bool + Sync,
        arrive: impl Fn(Node) -> bool + Sync,
    ) -> Result<(), StopReason> {
        let sources = (0..product.size()).filter(|&node| is_source(node));
        self.propagate(product, sources, |_, _| Some(()), |node, ()| Flow::go_on_if(arrive(node)))
    }
}
