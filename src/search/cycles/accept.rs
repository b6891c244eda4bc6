//! The steps of a look for an accepted run, in the order in which every process takes them.

use std::ops::ControlFlow;

use hashbrown::HashMap;

use super::explored::{Explored, GREW};
use super::product::{NodeSet, Product};
use super::trim::{InDegrees, Traversal};
use crate::budget::StopReason;
use crate::logic::Automaton;
use crate::search::graph::Exit;

/// The parts of a look whose algorithm depends on whether one process holds the whole graph. Of a
/// `NodeSet`, each process has its own nodes.
pub trait LoopSearch: Traversal {
    /// What it takes to go round the loops that were marked.
    type Loops: Default;
    type Run;

    /// The nodes that runs reach.
    fn reachable(&self, product: &Product) -> Result<NodeSet, StopReason>;

    /// Whether no process has a node in the set.
    fn is_empty(&self, nodes: &NodeSet) -> Result<bool, StopReason>;

    /// Adds to `goals`, which is a set of `product`, nodes of fair and accepted loops among those
    /// that are `left` of `part`: some, if there are any. It breaks if it wants no further parts.
    fn mark_loops(
        &self,
        product: &Product,
        part: &Product,
        left: InDegrees,
        goals: &mut NodeSet,
        loops: &mut Self::Loops,
    ) -> Result<ControlFlow<()>, StopReason>;

    /// A short run to one of `goals`, which then stays there or goes round the loop that marked it.
    fn run_to(
        &self,
        product: &Product,
        goals: &NodeSet,
        loops: &Self::Loops,
    ) -> Result<Self::Run, StopReason>;
}

pub struct Accepted<Run> {
    pub run: Run,
    pub at_bound: bool,
}

/// An accepted run. Runs that the bound cut count only if the graph is `complete` and has no other.
pub fn accepted_run<L: LoopSearch>(
    search: &L,
    explored: &Explored,
    automaton: &Automaton,
    complete: bool,
) -> Result<Option<Accepted<L::Run>>, StopReason> {
    let product = Product::new(explored, automaton);
    let reached = search.reachable(&product)?;
    let (mut goals, mut loops) = (NodeSet::new(&product)?, L::Loops::default());
    mark_last_states(&product, automaton, &reached, Exit::End, &mut goals)?;
    for locations in automaton.accepting_components() {
        let part = product.confined_to(locations.clone());
        let present = |node| product.translate(&part, node).is_some_and(|it| reached.contains(it));
        let left = InDegrees::trimmed(search, &part, present)?;
        if search.mark_loops(&product, &part, left, &mut goals, &mut loops)?.is_break() {
            break;
        }
    }
    let at_bound = search.is_empty(&goals)?;
    if at_bound && complete {
        mark_last_states(&product, automaton, &reached, Exit::Cut, &mut goals)?;
    }
    if search.is_empty(&goals)? {
        return Ok(None);
    }
    Ok(Some(Accepted { run: search.run_to(&product, &goals, &loops)?, at_bound }))
}

/// Marks the nodes with this exit at which staying forever is accepted.
fn mark_last_states(
    product: &Product,
    automaton: &Automaton,
    reached: &NodeSet,
    exit: Exit,
    goals: &mut NodeSet,
) -> Result<(), StopReason> {
    let graph = product.explored.graph;
    let mut accepting = HashMap::new();
    for node in reached.iter().filter(|&node| graph.exit(product.state(node)) == exit) {
        let letter = graph.letter(product.state(node));
        if !accepting.contains_key(&letter) {
            product.explored.budget.poll(GREW)?;
            accepting.insert(letter, automaton.accepts_forever(letter));
        }
        if accepting[&letter][product.location(node)] {
            goals.insert(node);
        }
    }
    Ok(())
}
