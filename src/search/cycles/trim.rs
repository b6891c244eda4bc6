//! Removes, in parallel, the nodes that no cycle leads to: those without predecessors, again and
//! again.
//!
//! When a liveness property holds without fairness, as a rule nothing is left.

use std::ops::Range;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use rayon::prelude::*;

use super::GREW;
use super::product::{Node, Product};
use crate::budget::StopReason;
use crate::search::store::Pages;

/// The nodes on or after a cycle.
pub struct Core {
    /// For each node, the steps into it from nodes not yet removed.
    entering: Pages<AtomicU32>,
}

impl Core {
    /// The successors of a node that is `present` must be present too.
    pub fn of(
        product: &Product,
        present: impl Fn(Node) -> bool + Sync,
    ) -> Result<Core, StopReason> {
        let explored = product.explored;
        explored.budget.reserve((product.size() * size_of::<u32>()) as u64, GREW)?;
        let core = Core { entering: Pages::zeroed(product.size())? };
        let shares = 0..product.size().div_ceil(explored.share);
        let nodes = |share: usize| -> Range<Node> {
            share * explored.share..product.size().min((share + 1) * explored.share)
        };
        let count = |share| {
            for node in nodes(share).filter(|&node| present(node)) {
                // The node's own count keeps it until its share's turn to remove it.
                core.entering[node].fetch_add(1, Relaxed);
                product.steps(node, |step| _ = core.entering[step.to].fetch_add(1, Relaxed));
            }
            explored.budget.poll(GREW)
        };
        let remove = |share| core.remove(product, nodes(share).filter(|&node| present(node)));
        match explored.pool {
            Some(pool) => pool.install(|| {
                shares.clone().into_par_iter().try_for_each(count)?;
                // In rising order, which most arcs follow, so that no thread inherits all the work.
                shares.par_bridge().try_for_each(remove)
            })?,
            None => {
                shares.clone().try_for_each(count)?;
                shares.into_iter().try_for_each(remove)?;
            }
        }
        Ok(core)
    }

    pub fn nodes(&self) -> impl Iterator<Item = Node> {
        (0..self.entering.len()).filter(|&node| self.entering[node].load(Relaxed) != 0)
    }

    fn remove(
        &self,
        product: &Product,
        nodes: impl Iterator<Item = Node>,
    ) -> Result<(), StopReason> {
        let was_last = |node: Node| self.entering[node].fetch_sub(1, Relaxed) == 1;
        let (mut removed, mut pace) = (Vec::new(), product.explored.pace());
        for node in nodes.filter(|&node| was_last(node)) {
            removed.push(node);
            while let Some(node) = removed.pop() {
                pace.poll()?;
                product.steps(node, |step| {
                    if was_last(step.to) {
                        removed.push(step.to);
                    }
                });
            }
        }
        Ok(())
    }
}
