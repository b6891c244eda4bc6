//! The cluster's part in a look for an accepted run. It marks only the first loop that OWCTY finds,
//! which need not be the nearest.

use std::ops::ControlFlow;

use super::graph::{BackStep, DistributedGraph, Flow};
use super::owcty::accepting_loop;
use crate::budget::StopReason;
use crate::search::Ending;
use crate::search::cluster::choices::{Choices, GlobalNode};
use crate::search::cycles::{InDegrees, LoopSearch, NodeSet, Product, Step};
use crate::search::errors::lost_run;

impl LoopSearch for DistributedGraph<'_> {
    /// The nodes of the loop, each with the choice that it makes there.
    type Loops = Vec<(GlobalNode, usize)>;
    type Run = Choices;

    fn reachable(&self, product: &Product) -> Result<NodeSet, StopReason> {
        let initial = NodeSet::of(product, product.initial())?;
        let mut reached = self.after(product, &initial, |_| true)?;
        initial.iter().for_each(|node| _ = reached.insert(node));
        Ok(reached)
    }

    fn is_empty(&self, nodes: &NodeSet) -> Result<bool, StopReason> {
        Ok(self.count(nodes)? == 0)
    }

    fn mark_loops(
        &self,
        product: &Product,
        part: &Product,
        left: InDegrees,
        goals: &mut NodeSet,
        cycle: &mut Self::Loops,
    ) -> Result<ControlFlow<()>, StopReason> {
        let Some(steps) = accepting_loop(self, part, left)? else {
            return Ok(ControlFlow::Continue(()));
        };
        for BackStep { node, owner, choice, .. } in steps {
            let node = product.translate(part, node).ok_or_else(lost_run)?;
            if owner == self.cluster.rank() {
                goals.insert(node);
            }
            cycle.push((GlobalNode { owner, node }, choice as usize));
        }
        Ok(ControlFlow::Break(()))
    }

    /// The run has few steps, whatever time they take.
    fn run_to(
        &self,
        product: &Product,
        goals: &NodeSet,
        cycle: &Self::Loops,
    ) -> Result<Choices, StopReason> {
        let initial = NodeSet::of(product, product.initial())?;
        let mut parents = self.explored.filled(product.size(), None)?;
        let mut last = self.any(initial.iter().find(|&node| goals.contains(node)))?;
        if last.is_none() {
            let mut found = None;
            let depart = |step: &Step, first| Some(self.back(product, step, first));
            self.propagate(product, initial.iter(), depart, |node, back| {
                if parents[node].is_some() || initial.contains(node) {
                    return Flow::Skip;
                }
                parents[node] = Some(back);
                found = found.or(Some(node).filter(|&node| goals.contains(node)));
                if found.is_some() { Flow::Halt } else { Flow::GoOn }
            })?;
            last = self.any(found)?;
        }
        let last = last.ok_or_else(lost_run)?;
        let mut run = self.retrace(product, last, Ending::Stays, |node| parents[node])?;
        if let Some(entry) = cycle.iter().position(|&(node, _)| node == last) {
            run.ending = Ending::Loop { from: run.choices.len() };
            let lap = cycle[entry..].iter().chain(&cycle[..entry]);
            run.choices.extend(lap.map(|&(_, choice)| choice));
        }
        Ok(run)
    }
}
