//! The longest time for which a run can put off a goal that every run comes to.
//!
//! Such a graph has no cycle, so each node can be left once all steps into it have arrived.

use std::cell::RefCell;

use super::graph::{BackStep, DistributedGraph, Flow};
use crate::budget::StopReason;
use crate::logic::Automaton;
use crate::search::Ending;
use crate::search::cluster::choices::{Choices, GlobalNode};
use crate::search::cycles::{InDegrees, LoopSearch, Node, NodeSet, Product, Step};
use crate::search::errors::{add_times, lost_run};
use crate::search::graph::Exit;
use crate::time::Time;

pub fn longest_wait(
    graph: &DistributedGraph,
    waiting: &Automaton,
) -> Result<(Time, Choices), StopReason> {
    let product = Product::new(&graph.explored, waiting);
    let reached = graph.reachable(&product)?;
    let degrees = InDegrees::count(graph, &product, |node| reached.contains(node))?;
    let roots = NodeSet::of(&product, reached.iter().filter(|&node| degrees.decrement(node)))?;
    // For each node, the latest arrival so far.
    let latest =
        RefCell::new(graph.explored.filled(product.size(), (Time::ZERO, None::<BackStep>))?);
    let mut overflow = Ok(());
    let depart = |step: &Step, first| {
        let time = add_times(latest.borrow()[step.from].0, graph.explored.edge(step.arc).delay);
        let time = time.map_err(|reason| overflow = Err(reason)).ok()?;
        Some((time.numerator(), time.denominator(), graph.back(&product, step, first)))
    };
    graph.propagate(&product, roots.iter(), depart, |node, (numerator, denominator, back)| {
        let (time, best) = (Time::new(numerator, denominator), &mut latest.borrow_mut()[node]);
        if let Some(time) = time.filter(|&time| best.1.is_none() || time > best.0) {
            *best = (time, Some(back));
        }
        Flow::go_on_if(degrees.decrement(node))
    })?;
    overflow?;
    let latest = latest.into_inner();
    let is_goal = |&node: &Node| graph.explored.graph.exit(product.state(node)) == Exit::Unexplored;
    let own = reached.iter().filter(is_goal).map(|node| (latest[node].0, node)).max();
    let offers = graph.cluster.share(&own)?.into_iter().zip(graph.cluster.ranks());
    let best = offers.filter_map(|(offer, owner)| Some((offer?, owner))).max();
    let ((time, node), owner) = best.ok_or_else(lost_run)?;
    let parent = |node: Node| latest[node].1;
    Ok((time, graph.retrace(&product, GlobalNode { owner, node }, Ending::Open, parent)?))
}
