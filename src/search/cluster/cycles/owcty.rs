//! Finds an accepting loop by OWCTY ("one way catch them young"), which needs only waves.
//!
//! Two steps shrink a set of nodes until neither can: drop the nodes without a predecessor, and for
//! each demand keep only what lies behind a step that meets it. The set always holds the successors
//! of its nodes, and every loop that meets all demands. If anything is left, each node has behind it
//! a step for each demand, so walking backwards must close such a loop.
//!
//! The automaton's promises are demands from the start. Fairness to an action becomes one only when
//! a loop that was found starves it.

use std::collections::BTreeSet;

use hashbrown::HashMap;

use super::spread::{Back, Flow, Spread, set_of};
use crate::budget::StopReason;
use crate::search::cycles::GREW;
use crate::search::cycles::product::{Node, NodeSet, Product, Step};
use crate::search::graph::ArcId;
use crate::search::{Duty, lost_run};

/// What some step of a loop must do.
#[derive(Clone, Copy)]
enum Demand {
    /// Fulfil the promise with this bit. Without one, any step will do.
    Fulfil(u64),
    /// Meet a duty, or start where it is not enabled. `None` if it never is on this rank.
    Serve(Option<Duty>),
}

struct Owcty<'a> {
    graph: &'a Spread<'a>,
    product: &'a Product<'a>,
    nodes: NodeSet,
}

/// The steps of an accepting loop among `nodes`, in the order in which it takes them.
pub fn accepting_loop(
    graph: &Spread,
    product: &Product,
    nodes: NodeSet,
    fair: bool,
) -> Result<Option<Vec<Back>>, StopReason> {
    let mut search = Owcty { graph, product, nodes };
    let mut demands = Vec::new();
    loop {
        search.trim()?;
        let size = graph.count(&search.nodes)?;
        if size == 0 {
            return Ok(None);
        }
        if demands.is_empty() {
            demands = search.promises()?;
        }
        for &demand in &demands {
            search.nodes = graph.behind(product, &search.nodes, |it| search.meets(it, demand))?;
        }
        if graph.count(&search.nodes)? == size {
            let steps = search.walk_back(&demands)?;
            let starved = if fair { search.starved_by(&steps)? } else { Vec::new() };
            if starved.is_empty() {
                return Ok(Some(steps));
            }
            demands.extend(starved);
        }
    }
}

impl Owcty<'_> {
    /// Keeps the nodes on or behind a cycle.
    fn trim(&mut self) -> Result<(), StopReason> {
        let mut entering = self.graph.entering(self.product, &self.nodes)?;
        let orphans = set_of(self.product, self.nodes.iter().filter(|&node| entering[node] == 0))?;
        let remove = |node: Node, ()| {
            entering[node] -= 1;
            Flow::go_on_if(entering[node] == 0)
        };
        self.graph.wave(self.product, &orphans, |_, _| Some(()), remove)?;
        self.nodes = set_of(self.product, self.nodes.iter().filter(|&node| entering[node] != 0))?;
        Ok(())
    }

    /// A demand for each promise that some step owes, and at least one.
    fn promises(&self) -> Result<Vec<Demand>, StopReason> {
        let mut owed = 0;
        self.nodes.iter().for_each(|node| self.product.steps(node, |step| owed |= step.owes));
        let owed = self.graph.cluster.share(&owed)?.iter().fold(0, |all, each| all | each);
        let bits = (0..u64::BITS).map(|bit| 1 << bit).filter(|bit| owed & bit != 0);
        Ok(bits.chain((owed == 0).then_some(0)).map(Demand::Fulfil).collect())
    }

    fn meets(&self, step: &Step, demand: Demand) -> bool {
        match demand {
            Demand::Fulfil(promise) => step.owes & promise == 0,
            Demand::Serve(duty) => duty.is_none_or(|duty| {
                self.graph.duties(step.arc).takes.contains(&duty)
                    || self.enabled(step.from).all(|other| other != duty)
            }),
        }
    }

    /// The duties that are enabled at a node.
    fn enabled(&self, node: Node) -> impl Iterator<Item = Duty> {
        let arcs = self.graph.explored.graph.arcs(self.product.state(node));
        arcs.flat_map(|arc| self.graph.duties(ArcId(arc)).offers.iter().copied())
    }

    /// Goes back to a step for each demand in turn, until such a lap starts where an earlier did.
    fn walk_back(&self, demands: &[Demand]) -> Result<Vec<Back>, StopReason> {
        let Owcty { graph, product, nodes } = self;
        let mut trails = Vec::new();
        for &demand in demands {
            let mut trail = graph.explored.filled(product.size(), None)?;
            let depart = |step: &Step, first: bool| {
                (!first || self.meets(step, demand)).then(|| graph.back(product, step, first))
            };
            graph.wave(product, nodes, depart, |node, back| {
                let new = trail[node].is_none();
                trail[node].get_or_insert(back);
                Flow::go_on_if(new)
            })?;
            trails.push(trail);
        }
        let mut at = graph.any(nodes.iter().next())?.ok_or_else(lost_run)?;
        let (mut steps, mut laps) = (Vec::new(), HashMap::new());
        while laps.try_insert(at, steps.len()).is_ok() {
            for trail in &trails {
                loop {
                    graph.explored.budget.poll(GREW)?;
                    let back =
                        graph.cluster.ask(at.owner, || trail[at.node].ok_or_else(lost_run))?;
                    steps.push(back);
                    at = back.from();
                    if back.first {
                        break;
                    }
                }
            }
        }
        Ok(steps.drain(laps[&at]..).rev().collect())
    }

    /// A demand for each duty that is enabled all along a loop and never met.
    fn starved_by(&self, steps: &[Back]) -> Result<Vec<Demand>, StopReason> {
        let Spread { cluster, name_of, .. } = self.graph;
        let passed_over = |step: &Back| -> BTreeSet<String> {
            let node = step.from().node;
            let first = self.graph.explored.graph.arcs(self.product.state(node)).start;
            let taken = &self.graph.duties(ArcId(first + step.choice)).takes;
            self.enabled(node).filter(|duty| !taken.contains(duty)).map(name_of).collect()
        };
        let own = steps.iter().filter(|step| step.from().owner == cluster.rank());
        let own = own.map(passed_over).reduce(|all, each| &all & &each);
        let starved = cluster.share(&own)?.into_iter().flatten().reduce(|all, each| &all & &each);
        let actions: BTreeSet<_> = self.nodes.iter().flat_map(|node| self.enabled(node)).collect();
        let ids: HashMap<_, _> = actions.into_iter().map(|id| (name_of(id), id)).collect();
        Ok(starved.iter().flatten().map(|name| Demand::Serve(ids.get(name).copied())).collect())
    }
}
