//! Finds accepted loops by strongly connected components.
//!
//! For weak fairness it is enough to judge whole components. For strong fairness, the steps that
//! enable a duty which their component never meets are taken out, and what is left is judged again.
//! All such loops are marked, so the run that is shown comes to its loop first.

use std::ops::{ControlFlow, Range};

use rayon::prelude::*;

use super::components::each_component;
use super::paths::{Metric, StoredRun, loop_through, path_to_node};
use crate::budget::StopReason;
use crate::search::cycles::{
    Banned, Demand, Explored, GREW, InDegrees, LoopSearch, Node, NodeSet, Obligations, Product,
    Traversal,
};
use crate::search::errors::lost_run;
use crate::search::graph::Exit;
use crate::search::{Duties, Ending};

pub struct ComponentSearch<'a> {
    threads: Option<&'a rayon::ThreadPool>,
    demand: Demand,
}

impl<'a> ComponentSearch<'a> {
    pub fn new(explored: &Explored, threads: Option<&'a rayon::ThreadPool>) -> Self {
        let is_strong = |it: &Duties| it.offers.iter().chain(&it.passes).any(|duty| duty.strong);
        let demand = match explored.fair {
            true if explored.duties.iter().any(is_strong) => Demand::AcceptStronglyFairly,
            true => Demand::AcceptFairly,
            false => Demand::Accept,
        };
        ComponentSearch { threads, demand }
    }
}

impl Traversal for ComponentSearch<'_> {
    fn traverse(
        &self,
        product: &Product,
        is_source: impl Fn(Node) -> bool + Sync,
        arrive: impl Fn(Node) -> bool + Sync,
    ) -> Result<(), StopReason> {
        let Explored { budget, .. } = product.explored;
        let from_chunk = |start: Node| {
            let nodes = start..product.size().min(start + budget.tuning.cycle_share);
            let (mut stack, mut poller) = (Vec::new(), product.explored.poller());
            for mut node in nodes {
                if !is_source(node) {
                    continue;
                }
                loop {
                    product.steps(node, |step| {
                        if arrive(step.to) {
                            stack.push(step.to);
                        }
                    });
                    let Some(next) = stack.pop() else { break };
                    poller.poll()?;
                    node = next;
                }
            }
            budget.poll(GREW)
        };
        let mut starts = (0..product.size()).step_by(budget.tuning.cycle_share);
        match self.threads {
            // In rising order, which most arcs follow, so that no thread inherits all the work.
            Some(threads) => threads.install(|| starts.par_bridge().try_for_each(from_chunk)),
            None => starts.try_for_each(from_chunk),
        }
    }
}

impl LoopSearch for ComponentSearch<'_> {
    /// The locations of each part, and the steps that its loops avoid.
    type Loops = Vec<(Range<usize>, Banned)>;
    type Run = StoredRun;

    /// Most arcs lead to higher ids, so one sweep upwards does most of it.
    fn reachable(&self, product: &Product) -> Result<NodeSet, StopReason> {
        let mut reached = NodeSet::of(product, product.initial())?;
        let (mut behind, mut poller) = (Vec::new(), product.explored.poller());
        let mut sweep = reached.first_from(0);
        while let Some(front) = sweep {
            behind.push(front);
            while let Some(node) = behind.pop() {
                poller.poll()?;
                product.steps(node, |step| {
                    if reached.insert(step.to) & (step.to < front) {
                        behind.push(step.to);
                    }
                });
            }
            sweep = reached.first_from(front + 1);
        }
        Ok(reached)
    }

    fn is_empty(&self, nodes: &NodeSet) -> Result<bool, StopReason> {
        Ok(nodes.iter().next().is_none())
    }

    fn mark_loops(
        &self,
        product: &Product,
        part: &Product,
        left: InDegrees,
        goals: &mut NodeSet,
        parts: &mut Self::Loops,
    ) -> Result<ControlFlow<()>, StopReason> {
        let mut banned = Banned::new();
        loop {
            let unfair = judge(product, &part.without(&banned), &left, self.demand, goals)?;
            if unfair.is_empty() {
                parts.push((part.locations.clone(), banned));
                return Ok(ControlFlow::Continue(()));
            }
            product.explored.budget.reserve(32 * unfair.len() as u64, GREW)?;
            banned.extend(unfair);
        }
    }

    fn run_to(
        &self,
        product: &Product,
        goals: &NodeSet,
        parts: &Self::Loops,
    ) -> Result<StoredRun, StopReason> {
        let is_goal = |node| goals.contains(node);
        let mut path =
            path_to_node(product, &product.initial(), Metric::TimeThenSteps, |_| true, is_goal)?;
        let (last, mut ending) = (path.end(), Ending::Stays);
        if product.explored.graph.exit(product.state(last)) == Exit::Arcs {
            let part = parts.iter().find(|(it, _)| it.contains(&product.location(last)));
            let (locations, banned) = part.ok_or_else(lost_run)?;
            let part = product.confined_to(locations.clone()).without(banned);
            let entry = part.translate(product, last).ok_or_else(lost_run)?;
            ending = Ending::Loop { from: path.steps.len() };
            path.steps.extend(loop_through(&part, entry, self.demand)?);
        }
        Ok(path.run(product, ending))
    }
}

/// Marks the components that meet the demand. Returns the steps that keep others from meeting it,
/// by enabling a strong duty.
fn judge(
    product: &Product,
    part: &Product,
    left: &InDegrees,
    demand: Demand,
    goals: &mut NodeSet,
) -> Result<Vec<(Node, u32)>, StopReason> {
    let (mut unfair, mut poller) = (Vec::new(), product.explored.poller());
    each_component(part, left.nodes(), |component| {
        let mut open = None;
        for node in component.iter() {
            poller.poll()?;
            component.inner_steps(part, node, |step| {
                let open = open.get_or_insert_with(|| Obligations::new(part, node, demand));
                open.discharge(part, &step);
            });
            // A further step can only lessen them, unless it enables a strong duty.
            if demand != Demand::AcceptStronglyFairly
                && open.as_ref().is_some_and(Obligations::are_met)
            {
                break;
            }
        }
        match open {
            Some(open) if open.are_met() => {
                let nodes = component.iter().filter_map(|node| product.translate(part, node));
                nodes.for_each(|node| _ = goals.insert(node));
            }
            Some(open) if open.are_met_but_for_strong_duties() => {
                for node in component.iter() {
                    component.inner_steps(part, node, |step| {
                        if part.raised_by(&step).any(|duty| open.is_unmet(duty)) {
                            unfair.push((node, step.arc.0));
                        }
                    });
                }
            }
            _ => {}
        }
        Ok(())
    })?;
    Ok(unfair)
}
