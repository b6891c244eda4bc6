//! Shortest paths and short loops in a product. They are computed only when there is a run to show.

use std::collections::BTreeMap;

use hashbrown::{HashMap, HashSet};

use super::components::each_component;
use super::product::{Node, NodeSet, Product, Step};
use crate::budget::StopReason;
use crate::search::{Duty, add_times, lost_run};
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
    let (mut seen, mut pace) = (HashSet::new(), product.explored.pace());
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
            pace.poll()?;
            product.steps(node, |step| {
                if allowed(&step) {
                    let waits = metric != Metric::Steps && !product.edge(step.arc).delay.is_zero();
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
            let due = (add_times(time, product.edge(step.arc).delay)?, length + 1);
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

/// What a loop must do.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Demand {
    Accept,
    AcceptFairly,
    AcceptStronglyFairly,
    PassTime,
}

/// What a walk has yet to do for its loop to meet a demand.
pub struct Debt {
    promises: u64,
    /// The duties that were enabled all along and never met.
    starved: Vec<Duty>,
    /// Under strong fairness: the strong duties enabled so far, and whether each has been met.
    raised: Option<HashMap<Duty, bool>>,
    tick: bool,
}

impl Debt {
    pub fn new(product: &Product, start: Node, demand: Demand) -> Debt {
        let debt = Debt { promises: u64::MAX, starved: Vec::new(), raised: None, tick: false };
        match demand {
            Demand::Accept => debt,
            Demand::AcceptFairly => Debt { starved: product.enabled(start).collect(), ..debt },
            Demand::AcceptStronglyFairly => Debt {
                raised: Some(HashMap::new()),
                ..Debt::new(product, start, Demand::AcceptFairly)
            },
            Demand::PassTime => Debt { tick: true, ..debt },
        }
    }

    /// Never true before the first step.
    pub fn is_paid(&self) -> bool {
        self.is_paid_but_for_strong_duties() && self.raised.iter().flatten().all(|(_, &met)| met)
    }

    pub fn is_paid_but_for_strong_duties(&self) -> bool {
        self.promises == 0 && self.starved.is_empty() && !self.tick
    }

    /// Whether a strong duty has been enabled and never met.
    pub fn owes(&self, duty: Duty) -> bool {
        self.raised.as_ref().is_some_and(|raised| raised.get(&duty) == Some(&false))
    }

    #[inline]
    pub fn pay(&mut self, product: &Product, step: &Step) {
        self.promises &= step.owes;
        self.starved.retain(|&duty| starves(product, step, duty));
        if let Some(raised) = &mut self.raised {
            product.raised_by(step).for_each(|duty| _ = raised.entry(duty).or_insert(false));
            raised.extend(product.duties(step.arc).takes.iter().map(|&duty| (duty, true)));
        }
        self.tick = self.tick && product.edge(step.arc).delay.is_zero();
    }

    fn is_lessened_by(&self, product: &Product, step: &Step) -> bool {
        self.promises & !step.owes != 0
            || self.starved.iter().any(|&duty| !starves(product, step, duty))
            || self.raised.is_some()
                && product.duties(step.arc).takes.iter().any(|&duty| self.owes(duty))
            || (self.tick && !product.edge(step.arc).delay.is_zero())
    }
}

fn starves(product: &Product, step: &Step, duty: Duty) -> bool {
    !product.duties(step.arc).takes.contains(&duty)
        && product.enabled(step.to).any(|other| other == duty)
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
    let mut debt = Debt::new(product, entry, demand);
    let mut walk = Path { start: entry, steps: Vec::new() };
    // The shortest way round is tried first, as it often pays everything.
    let round = path_to_step(product, &[entry], Metric::Steps, stays, |step| step.to == entry)?;
    let mut after_round = Debt::new(product, entry, demand);
    round.steps.iter().for_each(|step| after_round.pay(product, step));
    if after_round.is_paid() {
        return Ok(round.steps);
    }
    // The way home may enable further strong duties.
    while !debt.is_paid() || walk.end() != entry {
        let helps = |step: &Step| match debt.is_paid() {
            true => step.to == entry,
            false => debt.is_lessened_by(product, step),
        };
        for step in path_to_step(product, &[walk.end()], Metric::Steps, stays, helps)?.steps {
            debt.pay(product, &step);
            walk.steps.push(step);
        }
    }
    Ok(walk.steps)
}
