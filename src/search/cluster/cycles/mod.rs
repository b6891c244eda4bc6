//! Looks, across ranks, for an endless run that an automaton accepts.
//!
//! Each rank holds the arcs from its own states, and walks their product with the automaton just as
//! the local search does. Only the steps' targets may lie elsewhere.

mod latest;
mod owcty;
mod spread;

pub use latest::longest_wait;
pub use spread::Spread;

use super::Itinerary;
use crate::budget::StopReason;
use crate::logic::Automaton;
use crate::search::cycles::mark_last_states;
use crate::search::cycles::product::{NodeSet, Product, Step};
use crate::search::graph::Exit;
use crate::search::{Ending, lost_run};
use spread::{Flow, Spot, set_of};

/// An accepted run, and whether the bound cut it. Such runs count only if the graph is `complete`
/// and has no other.
pub fn accepted_run(
    graph: &Spread,
    automaton: &Automaton,
    fair: bool,
    complete: bool,
) -> Result<Option<(Itinerary, bool)>, StopReason> {
    let product = Product::new(&graph.explored, automaton);
    let initial = initial_nodes(&product)?;
    let reached = reachable(graph, &product, &initial)?;
    let mut goals = NodeSet::new(&product)?;
    mark_last_states(&product, automaton, &reached, Exit::End, &mut goals)?;
    let cycle = first_loop(graph, &product, automaton, &reached, fair)?;
    for (spot, _) in cycle.iter().filter(|(spot, _)| spot.owner == graph.cluster.rank()) {
        goals.insert(spot.node);
    }
    let at_bound = graph.count(&goals)? == 0;
    if at_bound && complete {
        mark_last_states(&product, automaton, &reached, Exit::Cut, &mut goals)?;
    }
    if graph.count(&goals)? == 0 {
        return Ok(None);
    }
    let (mut itinerary, last) = path_to(graph, &product, &initial, &goals)?;
    if let Some(entry) = cycle.iter().position(|&(spot, _)| spot == last) {
        itinerary.ending = Ending::Loop { from: itinerary.choices.len() };
        let lap = cycle[entry..].iter().chain(&cycle[..entry]);
        itinerary.choices.extend(lap.map(|&(_, choice)| choice));
    }
    Ok(Some((itinerary, at_bound)))
}

fn initial_nodes(product: &Product) -> Result<NodeSet, StopReason> {
    set_of(product, product.initial().into_iter())
}

fn reachable(graph: &Spread, product: &Product, initial: &NodeSet) -> Result<NodeSet, StopReason> {
    let mut reached = graph.behind(product, initial, |_| true)?;
    initial.iter().for_each(|node| _ = reached.insert(node));
    Ok(reached)
}

/// The nodes of an accepting loop, each with the choice that it makes there. Empty if there is none.
fn first_loop(
    graph: &Spread,
    product: &Product,
    automaton: &Automaton,
    reached: &NodeSet,
    fair: bool,
) -> Result<Vec<(Spot, usize)>, StopReason> {
    for phases in automaton.accepting_components() {
        let part = product.confined_to(phases.clone());
        let nodes = set_of(&part, reached.iter().filter_map(|node| part.translate(product, node)))?;
        if let Some(steps) = owcty::accepting_loop(graph, &part, nodes, fair)? {
            let in_whole = steps.into_iter().map(|step| {
                let node = product.translate(&part, step.from().node).ok_or_else(lost_run)?;
                Ok((Spot { node, ..step.from() }, step.choice as usize))
            });
            return in_whole.collect();
        }
    }
    Ok(Vec::new())
}

/// A run of few steps that stays at one of `goals`, and that goal.
fn path_to(
    graph: &Spread,
    product: &Product,
    initial: &NodeSet,
    goals: &NodeSet,
) -> Result<(Itinerary, Spot), StopReason> {
    let mut trail = graph.explored.filled(product.size(), None)?;
    let mut last = graph.any(initial.iter().find(|&node| goals.contains(node)))?;
    if last.is_none() {
        let mut found = None;
        let depart = |step: &Step, first| Some(graph.back(product, step, first));
        graph.wave(product, initial, depart, |node, back| {
            if trail[node].is_some() || initial.contains(node) {
                return Flow::Ebb;
            }
            trail[node] = Some(back);
            found = found.or(Some(node).filter(|&node| goals.contains(node)));
            if found.is_some() { Flow::Halt } else { Flow::GoOn }
        })?;
        last = graph.any(found)?;
    }
    let last = last.ok_or_else(lost_run)?;
    Ok((graph.retrace(product, last, Ending::Stays, |node| trail[node])?, last))
}
