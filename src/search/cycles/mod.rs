//! Looks in the explored graph for endless runs that an automaton accepts.
//!
//! Such a run stays in a last state, or circles in a component that fulfils the automaton's
//! promises and starves no action. For weak fairness it is enough to judge whole components. For
//! strong fairness, the steps that enable a duty which their component never meets are taken out,
//! and what is left is judged again.
//! Whatever is found in a part of the graph is a real run; only a complete graph shows that there
//! is none.

mod components;
mod latest;
mod paths;
pub(super) mod product;
mod traps;
mod trim;

pub use latest::{Longest, longest_wait};
pub use traps::timeless_traps;

use std::ops::Range;

use hashbrown::HashMap;
use rayon::ThreadPool;

use super::graph::{Exit, Graph};
use super::observer::Numbering;
use super::store::StateId;
use super::{Duties, Edge, Ending, lost_run};
use crate::budget::{Budget, StopReason};
use crate::logic::Automaton;
use components::each_component;
use paths::{Debt, Demand, Metric, loop_through, path_to_node};
use product::{Banned, NodeSet, Product};
use trim::Core;

pub const GREW: &str = "the search for cycles";

/// The graph so far, and the means to work on it.
pub struct Explored<'a> {
    pub graph: &'a Graph,
    pub labels: &'a Numbering<Edge>,
    /// Those of each label. Empty unless the search is a fair one.
    pub duties: Vec<Duties>,
    pub initial: Range<u32>,
    /// All state ids are below this.
    pub end: u32,
    pub budget: &'a Budget,
    pub pool: Option<&'a ThreadPool>,
    /// How many nodes a thread takes at a time.
    pub share: usize,
}

/// A `Run` whose states are still ids.
pub struct Route {
    pub states: Vec<StateId>,
    pub choices: Vec<usize>,
    pub ending: Ending,
}

pub struct Accepted {
    pub route: Route,
    pub at_bound: bool,
}

/// The accepted run that comes to its end or its loop first. Runs that the bound cut count only if
/// the graph is `complete` and has no other.
pub fn accepted_run(
    explored: &Explored,
    automaton: &Automaton,
    fair: bool,
    complete: bool,
) -> Result<Option<Accepted>, StopReason> {
    let is_strong = |it: &Duties| it.offers.iter().chain(&it.passes).any(|duty| duty.strong);
    let demand = match fair {
        true if explored.duties.iter().any(is_strong) => Demand::AcceptStronglyFairly,
        true => Demand::AcceptFairly,
        false => Demand::Accept,
    };
    let product = Product::new(explored, automaton);
    let reached = product.reachable()?;
    let mut goals = NodeSet::new(&product)?;
    mark_last_states(&product, automaton, &reached, Exit::End, &mut goals)?;
    let mut parts = Vec::new();
    for phases in automaton.accepting_components() {
        parts.push((phases, mark_loops(&product, phases.clone(), &reached, demand, &mut goals)?));
    }
    let at_bound = goals.iter().next().is_none();
    if at_bound && complete {
        mark_last_states(&product, automaton, &reached, Exit::Cut, &mut goals)?;
    }
    if goals.iter().next().is_none() {
        return Ok(None);
    }
    let is_goal = |node| goals.contains(node);
    let mut path =
        path_to_node(&product, &product.initial(), Metric::TimeThenSteps, |_| true, is_goal)?;
    let (last, mut ending) = (path.end(), Ending::Stays);
    if explored.graph.exit(product.state(last)) == Exit::Arcs {
        let part = parts.iter().find(|(phases, _)| phases.contains(&product.phase(last)));
        let (phases, banned) = part.ok_or_else(lost_run)?;
        let part = product.confined_to(Range::clone(phases)).without(banned);
        let entry = part.translate(&product, last).ok_or_else(lost_run)?;
        ending = Ending::Loop { from: path.steps.len() };
        path.steps.extend(loop_through(&part, entry, demand)?);
    }
    Ok(Some(Accepted { route: product.route(path.start, &path.steps, ending), at_bound }))
}

/// Marks the nodes with this exit at which staying forever is accepted.
pub fn mark_last_states(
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
        if accepting[&letter][product.phase(node)] {
            goals.insert(node);
        }
    }
    Ok(())
}

/// Marks the nodes on loops that meet the demand within one component of the automaton, and gives
/// the steps that those loops avoid.
fn mark_loops(
    product: &Product,
    phases: Range<usize>,
    reached: &NodeSet,
    demand: Demand,
    goals: &mut NodeSet,
) -> Result<Banned, StopReason> {
    let part = product.confined_to(phases);
    let present = |node| product.translate(&part, node).is_some_and(|node| reached.contains(node));
    let core = Core::of(&part, present)?;
    let (mut banned, mut pace) = (Banned::new(), product.explored.pace());
    loop {
        let (part, mut unfair) = (part.without(&banned), Vec::new());
        each_component(&part, core.nodes(), |component| {
            let mut debt = None;
            for node in component.iter() {
                pace.poll()?;
                component.inner_steps(&part, node, |step| {
                    debt.get_or_insert_with(|| Debt::new(&part, node, demand)).pay(&part, &step);
                });
                // A further step can only lessen a debt, unless it enables a strong duty.
                if demand != Demand::AcceptStronglyFairly
                    && debt.as_ref().is_some_and(Debt::is_paid)
                {
                    break;
                }
            }
            match debt {
                Some(debt) if debt.is_paid() => {
                    let nodes = component.iter().filter_map(|node| product.translate(&part, node));
                    nodes.for_each(|node| _ = goals.insert(node));
                }
                Some(debt) if debt.is_paid_but_for_strong_duties() => {
                    for node in component.iter() {
                        component.inner_steps(&part, node, |step| {
                            if part.raised_by(&step).any(|duty| debt.owes(duty)) {
                                unfair.push((node, step.arc.0));
                            }
                        });
                    }
                }
                _ => {}
            }
            Ok(())
        })?;
        if unfair.is_empty() {
            return Ok(banned);
        }
        product.explored.budget.reserve(32 * unfair.len() as u64, GREW)?;
        banned.extend(unfair);
    }
}

impl Explored<'_> {
    pub fn filled<T: Clone>(&self, len: usize, value: T) -> Result<Vec<T>, StopReason> {
        self.budget.reserve((len * size_of::<T>()) as u64, GREW)?;
        Ok(vec![value; len])
    }

    fn pace(&self) -> Pace<'_> {
        Pace { budget: self.budget, calls: 0 }
    }
}

/// Polls the budget from a loop too tight to read the clock each time round.
struct Pace<'a> {
    budget: &'a Budget,
    calls: u32,
}

impl Pace<'_> {
    #[inline]
    fn poll(&mut self) -> Result<(), StopReason> {
        self.calls = self.calls.wrapping_add(1);
        if self.calls.is_multiple_of(2048) { self.budget.poll(GREW) } else { Ok(()) }
    }
}
