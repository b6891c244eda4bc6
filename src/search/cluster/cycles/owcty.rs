//! Finds an accepting loop by OWCTY ("one way catch them young").
//!
//! Two steps shrink a set of nodes until neither can: drop the nodes without a predecessor, and for
//! each acceptance condition keep only what lies after a step that meets it. The set always holds
//! the successors of its nodes, and every loop that meets all conditions. If anything is left, each
//! node comes after a step for each condition, so walking backwards must close such a loop.
//!
//! The automaton's promises are conditions from the start. Fairness to a duty becomes one only when
//! a loop that was found starves it.

use std::collections::BTreeSet;

use hashbrown::HashMap;

use super::graph::{BackStep, DistributedGraph, Flow};
use crate::budget::StopReason;
use crate::search::Duty;
use crate::search::cycles::{GREW, InDegrees, NodeSet, Product, Step};
use crate::search::errors::lost_run;
use crate::search::graph::ArcId;

/// What some step of a loop must do.
#[derive(Clone, Copy)]
enum Condition {
    /// Fulfil the promise with this bit. Without one, any step will do.
    Fulfil(u64),
    /// Meet a duty, or start where it is not enabled. `None` if it never is on this rank.
    Meet(Option<Duty>),
}

struct Owcty<'a> {
    graph: &'a DistributedGraph<'a>,
    product: &'a Product<'a>,
    nodes: NodeSet,
}

/// The steps of an accepting loop among the nodes that trimming has `left`, in their order.
pub fn accepting_loop(
    graph: &DistributedGraph,
    product: &Product,
    mut left: InDegrees,
) -> Result<Option<Vec<BackStep>>, StopReason> {
    let mut conditions = Vec::new();
    loop {
        let mut search = Owcty { graph, product, nodes: NodeSet::of(product, left.nodes())? };
        drop(left);
        let size = graph.count(&search.nodes)?;
        if size == 0 {
            return Ok(None);
        }
        if conditions.is_empty() {
            conditions = search.promises()?;
        }
        for &condition in &conditions {
            search.nodes = graph.after(product, &search.nodes, |it| search.meets(it, condition))?;
        }
        if graph.count(&search.nodes)? == size {
            let steps = search.walk_back(&conditions)?;
            let starved = if graph.explored.fair { search.starved_by(&steps)? } else { Vec::new() };
            if starved.is_empty() {
                return Ok(Some(steps));
            }
            conditions.extend(starved);
        }
        left = InDegrees::trimmed(graph, product, |node| search.nodes.contains(node))?;
    }
}

impl Owcty<'_> {
    /// A condition for each promise that some step leaves unfulfilled, and at least one.
    fn promises(&self) -> Result<Vec<Condition>, StopReason> {
        let mut open = 0;
        self.nodes
            .iter()
            .for_each(|node| self.product.steps(node, |step| open |= step.unfulfilled));
        let open = self.graph.cluster.share(&open)?.iter().fold(0, |all, each| all | each);
        let bits = (0..u64::BITS).map(|bit| 1 << bit).filter(|bit| open & bit != 0);
        Ok(bits.chain((open == 0).then_some(0)).map(Condition::Fulfil).collect())
    }

    fn meets(&self, step: &Step, condition: Condition) -> bool {
        match condition {
            Condition::Fulfil(promise) => step.unfulfilled & promise == 0,
            Condition::Meet(duty) => {
                duty.is_none_or(|duty| !self.product.starves(step.from, step.arc, duty))
            }
        }
    }

    /// Goes back to a step for each condition in turn, until a lap starts where an earlier did.
    fn walk_back(&self, conditions: &[Condition]) -> Result<Vec<BackStep>, StopReason> {
        let Owcty { graph, product, nodes } = self;
        let mut trees = Vec::new();
        for &condition in conditions {
            let mut parents = graph.explored.filled(product.size(), None)?;
            let depart = |step: &Step, first: bool| {
                (!first || self.meets(step, condition)).then(|| graph.back(product, step, first))
            };
            graph.propagate(product, nodes.iter(), depart, |node, back| {
                let new = parents[node].is_none();
                parents[node].get_or_insert(back);
                Flow::go_on_if(new)
            })?;
            trees.push(parents);
        }
        let mut at = graph.any(nodes.iter().next())?.ok_or_else(lost_run)?;
        let (mut steps, mut laps) = (Vec::new(), HashMap::new());
        while laps.try_insert(at, steps.len()).is_ok() {
            for parents in &trees {
                loop {
                    graph.explored.budget.poll(GREW)?;
                    let back =
                        graph.cluster.ask(at.owner, || parents[at.node].ok_or_else(lost_run))?;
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

    /// A condition for each duty that is enabled all along a loop and never met.
    fn starved_by(&self, steps: &[BackStep]) -> Result<Vec<Condition>, StopReason> {
        let DistributedGraph { cluster, name_of, .. } = self.graph;
        let passed_over = |step: &BackStep| -> BTreeSet<String> {
            let (product, node) = (self.product, step.node);
            let first = self.graph.explored.graph.arcs(product.state(node)).start;
            let is_starved = |&duty: &Duty| product.starves(node, ArcId(first + step.choice), duty);
            product.enabled(node).filter(is_starved).map(name_of).collect()
        };
        let own = steps.iter().filter(|step| step.owner == cluster.rank());
        let own = own.map(passed_over).reduce(|all, each| &all & &each);
        let starved = cluster.share(&own)?.into_iter().flatten().reduce(|all, each| &all & &each);
        let duties: BTreeSet<_> =
            self.nodes.iter().flat_map(|node| self.product.enabled(node)).collect();
        let ids: HashMap<_, _> = duties.into_iter().map(|it| (name_of(it), it)).collect();
        Ok(starved.iter().flatten().map(|name| Condition::Meet(ids.get(name).copied())).collect())
    }
}
