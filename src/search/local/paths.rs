//! Shortest paths and short loops in a product. They are computed only when there is a run to show.

use std::collections::BTreeMap;

use hashbrown::HashSet;

use super::components::each_component;
use crate::budget::StopReason;
use crate::search::Ending;
use crate::search::cycles::{Demand, Node, NodeSet, Obligations, Product, Step};
use crate::search::errors::{add_times, lost_run};
use crate::search::store::StateId;
use crate::time::Time;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Metric {
    Steps,
    TimeThenSteps,
}

pub struct Path {
    pub start: Node,
    pub steps: Vec<Step>,
}

impl Path {
    pub fn end(&self) -> Node {
        self.steps.last().map_or(self.start, |step| step.to)
    }

    /// The path starts in `product`. Its steps may belong to any product of the same graph.
    pub fn run(&self, product: &Product, ending: Ending) -> StoredRun {
        let graph = product.explored.graph;
        let (mut states, mut choices) = (vec![product.state(self.start)], Vec::new());
        for (i, step) in self.steps.iter().enumerate() {
            choices.push((step.arc.0 - graph.arcs(states[i]).start) as usize);
            states.push(graph.target(step.arc));
        }
        StoredRun { states, choices, ending }
    }
}

/// A `Run` whose states are still ids.
pub struct StoredRun {
    pub states: Vec<StateId>,
    pub choices: Vec<usize>,
    pub ending: Ending,
}

/// A shortest path from one of `sources`, by `allowed` steps, to a node that is a `goal`.
pub fn path_to_node(
    product: &Product,
    sources: &[Node],
    metric: Metric,
    allowed: impl Fn(&Step) -> bool,
    goal: impl Fn(Node) -> bool,
) -> Result<Path, StopReason> {
    match sources.iter().find(|&&source| goal(source)) {
        Some(&start) => Ok(Path { start, steps: Vec::new() }),
        None => path_to_step(product, sources, metric, allowed, |step| goal(step.to)),
    }
}

/// A shortest path whose last step is a `goal`. There must be one.
fn path_to_step(
    product: &Product,
    sources: &[Node],
    metric: Metric,
    allowed: impl Fn(&Step) -> bool,
    goal: impl Fn(&Step) -> bool,
) -> Result<Path, StopReason> {
    let (mut seen, mut poller) = (HashSet::new(), product.explored.poller());
    // Each node that was reached, with the position here of the one before it.
    let mut tree: Vec<(Node, Option<usize>)> = Vec::new();
    let mut agenda: BTreeMap<(Time, usize), Vec<(usize, Step)>> = BTreeMap::new();
    let mut taken = Vec::new();
    let (mut time, mut length, mut expanded) = (Time::ZERO, 0, 0);
    tree.extend(sources.iter().filter(|&&node| seen.insert(node)).map(|&node| (node, None)));
    let roots = tree.len();
    loop {
        let (mut at_once, mut later) = (Vec::new(), Vec::new());
        for (position, &(node, _)) in tree.iter().enumerate().skip(expanded) {
            poller.poll()?;
            product.steps(node, |step| {
                if allowed(&step) {
                    let waits =
                        metric != Metric::Steps && !product.explored.edge(step.arc).delay.is_zero();
                    if waits {
                        later.push((position, step))
                    } else {
                        at_once.push((position, step))
                    }
                }
            });
        }
        expanded = tree.len();
        if !at_once.is_empty() {
            agenda.entry((time, length + 1)).or_default().append(&mut at_once);
        }
        for (position, step) in later {
            let due = (add_times(time, product.explored.edge(step.arc).delay)?, length + 1);
            agenda.entry(due).or_default().push((position, step));
        }
        let (distance, arrivals) = agenda.pop_first().ok_or_else(lost_run)?;
        (time, length) = distance;
        for (mut position, step) in arrivals {
            if goal(&step) {
                let mut steps = vec![step];
                while let Some(before) = tree[position].1 {
                    steps.push(taken[position - roots]);
                    position = before;
                }
                steps.reverse();
                return Ok(Path { start: tree[position].0, steps });
            }
            if seen.insert(step.to) {
                tree.push((step.to, Some(position)));
                taken.push(step);
            }
        }
    }
}

/// A short loop through `entry`, whose component must be able to meet the demand.
pub fn loop_through(
    product: &Product,
    entry: Node,
    demand: Demand,
) -> Result<Vec<Step>, StopReason> {
    let mut inside = NodeSet::new(product)?;
    each_component(product, std::iter::once(entry), |component| {
        if component.contains(entry) {
            component.iter().for_each(|node| _ = inside.insert(node));
        }
        Ok(())
    })?;
    let stays = |step: &Step| inside.contains(step.to);
    let mut open = Obligations::new(product, entry, demand);
    let mut walk = Path { start: entry, steps: Vec::new() };
    // The shortest way round is tried first, as it is often enough.
    let round = path_to_step(product, &[entry], Metric::Steps, stays, |step| step.to == entry)?;
    let mut after_round = Obligations::new(product, entry, demand);
    round.steps.iter().for_each(|step| after_round.discharge(product, step));
    if after_round.are_met() {
        return Ok(round.steps);
    }
    // The way home may enable further strong duties.
    while !open.are_met() || walk.end() != entry {
        let helps = |step: &Step| match open.are_met() {
            true => step.to == entry,
            false => open.are_lessened_by(product, step),
        };
        for step in path_to_step(product, &[walk.end()], Metric::Steps, stays, helps)?.steps {
            open.discharge(product, &step);
            walk.steps.push(step);
        }
    }
    Ok(walk.steps)
}
