//! Removes the nodes that no cycle leads to: those without predecessors, again and again.
//!
//! When a liveness property holds without fairness, as a rule nothing is left.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU32};

use super::explored::GREW;
use super::product::{Node, Product};
use crate::budget::StopReason;
use crate::search::store::Pages;

/// A way to follow the steps of a product, with all threads or with all processes.
pub trait Traversal {
    /// Calls `arrive`, where its target is owned, for each step from a node that `is_source` or at
    /// which `arrive` has returned true. `is_source` is asked once of each node, at any moment.
    fn traverse(
        &self,
        product: &Product,
        is_source: impl Fn(Node) -> bool + Sync,
        arrive: impl Fn(Node) -> bool + Sync,
    ) -> Result<(), StopReason>;
}

/// For each node that is left, the steps into it from nodes that are left. It starts with one more,
/// which keeps the node until the traversal has asked whether it is a source.
pub struct InDegrees(Pages<AtomicU32>);

impl InDegrees {
    /// The successors of a node that is `present` must be present too.
    pub fn count(
        traversal: &impl Traversal,
        product: &Product,
        present: impl Fn(Node) -> bool + Sync,
    ) -> Result<InDegrees, StopReason> {
        product.explored.budget.reserve((product.size() * size_of::<u32>()) as u64, GREW)?;
        let (degrees, overflow) =
            (Pages::<AtomicU32>::zeroed(product.size())?, AtomicBool::new(false));
        let add = |node: Node, result: bool| {
            if degrees[node].fetch_add(1, Relaxed) == u32::MAX {
                overflow.store(true, Relaxed);
            }
            result
        };
        traversal.traverse(
            product,
            |node| present(node) && add(node, true),
            |to| add(to, false),
        )?;
        let too_many = || StopReason::Other("there are too many transitions into one state".into());
        if overflow.into_inner() { Err(too_many()) } else { Ok(InDegrees(degrees)) }
    }

    /// Leaves those of the `present` nodes that are on or after a cycle.
    pub fn trimmed(
        traversal: &impl Traversal,
        product: &Product,
        present: impl Fn(Node) -> bool + Sync + Copy,
    ) -> Result<InDegrees, StopReason> {
        let degrees = InDegrees::count(traversal, product, present)?;
        let is_removed = |node| degrees.decrement(node);
        traversal.traverse(product, |node| present(node) && is_removed(node), is_removed)?;
        Ok(degrees)
    }

    /// Returns whether that removes the node.
    #[inline]
    pub fn decrement(&self, node: Node) -> bool {
        self.0[node].fetch_sub(1, Relaxed) == 1
    }

    pub fn nodes(&self) -> impl Iterator<Item = Node> {
        (0..self.0.len()).filter(|&node| self.0[node].load(Relaxed) != 0)
    }
}
