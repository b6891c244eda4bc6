//! The parts of the graph that a run can never leave, and in which no time passes.

use super::components::{Digraph, each_component};
use crate::budget::StopReason;
use crate::search::cycles::{Explored, Node};
use crate::search::graph::ArcId;
use crate::search::store::StateId;

impl Digraph for Explored<'_> {
    fn explored(&self) -> &Explored<'_> {
        self
    }

    fn size(&self) -> usize {
        self.end as usize
    }

    fn targets(&self, node: Node, mut visit: impl FnMut(Node)) {
        let arcs = self.graph.arcs(StateId(node as u32));
        arcs.for_each(|arc| visit(self.graph.target(ArcId(arc)).0 as Node));
    }
}

/// The graph must be complete. A state without arcs is an end, and no time lock.
pub fn time_locks(explored: &Explored) -> Result<Vec<Vec<StateId>>, StopReason> {
    let (graph, mut locks) = (explored.graph, Vec::new());
    each_component(explored, explored.initial.clone().map(|id| id as Node), |component| {
        let states = || component.nodes.iter().map(|&id| StateId(id));
        let mut arcs = states().flat_map(|id| graph.arcs(id)).map(ArcId).peekable();
        let stays = |arc| {
            component.contains(graph.target(arc).0 as Node) && explored.edge(arc).delay.is_zero()
        };
        if arcs.peek().is_some() && arcs.all(stays) {
            locks.push(states().collect());
        }
        Ok(())
    })?;
    Ok(locks)
}
