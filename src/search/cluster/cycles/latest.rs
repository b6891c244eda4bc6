//! The longest time for which a run can put off a goal that every run comes to.
//!
//! Such a graph has no cycle, so a wave can leave each node once all steps into it have arrived.

use std::cell::RefCell;

use super::spread::{Back, Flow, Spot, Spread, set_of};
use super::{initial_nodes, reachable};
use crate::budget::StopReason;
use crate::logic::Automaton;
use crate::search::cluster::Itinerary;
use crate::search::cycles::product::{Node, Product, Step};
use crate::search::graph::Exit;
use crate::search::{Ending, add_times, lost_run};
use crate::time::Time;

/// The graph must be complete, with exactly the goal states unexplored, and `waiting` the automaton
/// of the runs that never come to the goal.
pub fn longest_wait(graph: &Spread, waiting: &Automaton) -> Result<(Time, Itinerary), StopReason> {
    let product = Product::new(&graph.explored, waiting);
    let reached = reachable(graph, &product, &initial_nodes(&product)?)?;
    let mut entering = graph.entering(&product, &reached)?;
    let roots = set_of(&product, reached.iter().filter(|&node| entering[node] == 0))?;
    // For each node, the latest arrival so far.
    let latest = RefCell::new(graph.explored.filled(product.size(), (Time::ZERO, None::<Back>))?);
    let mut overflow = Ok(());
    let depart = |step: &Step, first| {
        let time = add_times(latest.borrow()[step.from].0, graph.edge(step.arc).delay);
        let time = time.map_err(|reason| overflow = Err(reason)).ok()?;
        Some((time.numerator(), time.denominator(), graph.back(&product, step, first)))
    };
    graph.wave(&product, &roots, depart, |node, (numerator, denominator, back)| {
        let (time, best) = (Time::new(numerator, denominator), &mut latest.borrow_mut()[node]);
        if let Some(time) = time.filter(|&time| best.1.is_none() || time > best.0) {
            *best = (time, Some(back));
        }
        entering[node] -= 1;
        Flow::go_on_if(entering[node] == 0)
    })?;
    overflow?;
    let latest = latest.into_inner();
    let is_goal = |&node: &Node| graph.explored.graph.exit(product.state(node)) == Exit::Unexplored;
    let own = reached.iter().filter(is_goal).map(|node| (latest[node].0, node)).max();
    let offers = graph.cluster.share(&own)?.into_iter().zip(graph.cluster.ranks());
    let best = offers.filter_map(|(offer, owner)| Some((offer?, owner))).max();
    let ((time, node), owner) = best.ok_or_else(lost_run)?;
    let trail = |node: Node| latest[node].1;
    Ok((time, graph.retrace(&product, Spot { owner, node }, Ending::Open, trail)?))
}
