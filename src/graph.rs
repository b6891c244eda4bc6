//! Questions about a graph that is small enough to be given as a list of arcs between dense numbers.
//! The stored states of a search are not: `search/cycles/` walks those where they lie.

use petgraph::graph::{DiGraph, NodeIndex};

/// For each of `nodes` nodes, whether some path leads from it to one of `goals`.
pub fn can_reach(
    nodes: usize,
    arcs: impl IntoIterator<Item = (usize, usize)>,
    goals: impl IntoIterator<Item = usize>,
) -> Vec<bool> {
    let mut sources = vec![Vec::new(); nodes];
    arcs.into_iter().for_each(|(from, to)| sources[to].push(from));
    let (mut reaches, mut pending) = (vec![false; nodes], Vec::from_iter(goals));
    while let Some(node) = pending.pop() {
        if !std::mem::replace(&mut reaches[node], true) {
            pending.append(&mut sources[node]);
        }
    }
    reaches
}

/// The strongly connected components that have a cycle, each in rising order.
pub fn cycles(arcs: impl IntoIterator<Item = (usize, usize)>) -> Vec<Vec<usize>> {
    let arcs = Vec::from_iter(arcs.into_iter().map(|(from, to)| (from as u32, to as u32)));
    // Nodes are mostly numbered as they are found, so few graphs without a cycle get past this.
    if arcs.iter().all(|(from, to)| from < to) {
        return Vec::new();
    }
    let graph = DiGraph::<(), ()>::from_edges(arcs);
    let mut components = petgraph::algo::kosaraju_scc(&graph);
    components.retain(|nodes| nodes.len() > 1 || graph.contains_edge(nodes[0], nodes[0]));
    components.iter_mut().for_each(|nodes| nodes.sort_unstable());
    components.into_iter().map(|nodes| nodes.into_iter().map(NodeIndex::index).collect()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    const ARCS: [(usize, usize); 6] = [(0, 2), (2, 1), (1, 2), (2, 3), (0, 4), (4, 4)];

    #[test]
    fn only_the_nodes_before_a_goal_can_reach_it() {
        assert_eq!(can_reach(6, ARCS, [3]), [true, true, true, true, false, false]);
    }

    #[test]
    fn a_node_by_itself_is_a_cycle_only_with_an_arc_to_itself() {
        let mut found = cycles(ARCS);
        found.sort();
        assert_eq!(found, [vec![1, 2], vec![4]]);
    }
}
