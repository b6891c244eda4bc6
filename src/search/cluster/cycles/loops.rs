//! The cluster's part in a look for an accepted run. It marks only the first loop that OWCTY finds,
//! which need not be the nearest.

use std::ops::ControlFlow;

use super::graph::{BackStep, DistributedGraph, Flow, GlobalNode};
use super::owcty::accepting_loop;
use crate::budget::StopReason;
use crate::search::Ending;
use crate::search::cluster::choices::Choices;
use crate::search::cycles::{InDegrees, LoopSearch, NodeSet, Product, Step, Traversal};
use crate::search::errors::lost_run;

pub struct OwctySearch<'a> {
    graph: &'a DistributedGraph<'a>,
    /// The nodes of the loop that was found, each with the choice that it makes there.
    cycle: Vec<(GlobalNode, usize)>,
}

impl<'a> OwctySearch<'a> {
    pub fn new(graph: &'a DistributedGraph) -> OwctySearch<'a> {
        OwctySearch { graph, cycle: Vec::new() }
    }
}

impl LoopSearch for OwctySearch<'_> {
    type Run = Choices;

    fn traversal(&self) -> &impl Traversal {
        self.graph
    }

    fn reachable(&self, product: &Product) -> Result<NodeSet, StopReason> {
        self.graph.reachable(product)
    }

    fn is_empty(&self, nodes: &NodeSet) -> Result<bool, StopReason> {
        Ok(self.graph.count(nodes)? == 0)
    }

    fn mark_loops(
        &mut self,
        product: &Product,
        part: &Product,
        left: InDegrees,
        goals: &mut NodeSet,
    ) -> Result<ControlFlow<()>, StopReason> {
        let Some(steps) = accepting_loop(self.graph, part, left)? else {
            return Ok(ControlFlow::Continue(()));
        };
        for BackStep { node, owner, choice, .. } in steps {
            let node = product.translate(part, node).ok_or_else(lost_run)?;
            if owner == self.graph.cluster.rank() {
                goals.insert(node);
            }
            self.cycle.push((GlobalNode { owner, node }, choice as usize));
        }
        Ok(ControlFlow::Break(()))
    }

    /// The run has few steps, whatever time they take.
    fn run_to(&self, product: &Product, goals: &NodeSet) -> Result<Choices, StopReason> {
        let OwctySearch { graph, cycle } = self;
        let initial = NodeSet::of(product, product.initial())?;
        let mut parents = graph.explored.filled(product.size(), None)?;
        let mut last = graph.any(initial.iter().find(|&node| goals.contains(node)))?;
        if last.is_none() {
            let mut found = None;
            let depart = |step: &Step, first| Some(graph.back(product, step, first));
            graph.propagate(product, initial.iter(), depart, |node, back| {
                if parents[node].is_some() || initial.contains(node) {
                    return Flow::Skip;
                }
                parents[node] = Some(back);
                found = found.or(Some(node).filter(|&node| goals.contains(node)));
                if found.is_some() { Flow::Halt } else { Flow::GoOn }
            })?;
            last = graph.any(found)?;
        }
        let last = last.ok_or_else(lost_run)?;
        let mut run = graph.retrace(product, last, Ending::Stays, |node| parents[node])?;
        if let Some(entry) = cycle.iter().position(|&(node, _)| node == last) {
            run.ending = Ending::Loop { from: run.choices.len() };
            let lap = cycle[entry..].iter().chain(&cycle[..entry]);
            run.choices.extend(lap.map(|&(_, choice)| choice));
        }
        Ok(run)
    }
}
