//! Finds an accepting loop by OWCTY ("one way catch them young"), which needs only waves.
//!
//! Two steps shrink a set of nodes until neither can: drop the nodes without a predecessor, and for
//! each promise keep only what lies behind a step that fulfils it. The set always holds the
//! successors of its nodes, and every accepting loop. If anything is left, each node has behind it
//! a step for each promise, so walking backwards must close an accepting loop.

use hashbrown::HashMap;

use super::spread::{Back, Flow, Spread, Wave, set_of};
use crate::budget::StopReason;
use crate::search::cycles::GREW;
use crate::search::cycles::product::{NodeSet, Product};
use crate::search::lost_run;

/// The steps of an accepting loop among `nodes`, in the order in which it takes them.
pub fn accepting_loop(
    graph: &Spread,
    product: &Product,
    mut nodes: NodeSet,
) -> Result<Option<Vec<Back>>, StopReason> {
    loop {
        nodes = trim(graph, product, &nodes)?;
        let size = graph.count(&nodes)?;
        if size == 0 {
            return Ok(None);
        }
        let promises = promises(graph, product, &nodes)?;
        for &fulfils in &promises {
            let mut behind = NodeSet::new(product)?;
            let wave = Wave { fulfils, ..Wave::from(&nodes) };
            graph.send(product, wave, |node, _| Flow::go_on_if(behind.insert(node)))?;
            nodes = behind;
        }
        if graph.count(&nodes)? == size {
            return walk_back(graph, product, &nodes, &promises).map(Some);
        }
    }
}

/// The nodes on or behind a cycle.
fn trim(graph: &Spread, product: &Product, nodes: &NodeSet) -> Result<NodeSet, StopReason> {
    let mut entering = graph.explored.filled(product.size(), 0u32)?;
    // A count that overflows sticks, and its node is left to the other step.
    graph.send(product, Wave::from(nodes), |node, _| {
        entering[node] = entering[node].saturating_add(1);
        Flow::Ebb
    })?;
    let orphans = set_of(product, nodes.iter().filter(|&node| entering[node] == 0))?;
    graph.send(product, Wave::from(&orphans), |node, _| {
        entering[node] -= u32::from(entering[node] != u32::MAX);
        Flow::go_on_if(entering[node] == 0)
    })?;
    set_of(product, nodes.iter().filter(|&node| entering[node] != 0))
}

/// Each promise that some step from `nodes` owes, as a bit. With none, any step will do.
fn promises(graph: &Spread, product: &Product, nodes: &NodeSet) -> Result<Vec<u64>, StopReason> {
    let mut owed = 0;
    nodes.iter().for_each(|node| product.steps(node, |step| owed |= step.owes));
    let owed = graph.cluster.share(&owed)?.iter().fold(0, |all, each| all | each);
    let bits = (0..u64::BITS).map(|bit| 1 << bit).filter(|bit| owed & bit != 0);
    Ok(if owed == 0 { vec![0] } else { bits.collect() })
}

/// Goes back to a step for each promise in turn, until such a lap starts where an earlier one did.
fn walk_back(
    graph: &Spread,
    product: &Product,
    nodes: &NodeSet,
    promises: &[u64],
) -> Result<Vec<Back>, StopReason> {
    let mut trails = Vec::new();
    for &fulfils in promises {
        let mut trail = graph.explored.filled(product.size(), None)?;
        graph.send(product, Wave { sources: nodes, fulfils, traced: true }, |node, back| {
            let new = trail[node].is_none();
            trail[node] = trail[node].or(back);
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
                let back = graph.cluster.ask(at.owner, || trail[at.node].ok_or_else(lost_run))?;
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
