//! The longest time for which a run can put off a goal that every run that counts comes to.

use super::components::each_component;
use super::paths::{Metric, StoredRun, loop_through, path_to_node};
use crate::budget::StopReason;
use crate::logic::Automaton;
use crate::search::Ending;
use crate::search::cycles::{Demand, Explored, NodeSet, Product, Step};
use crate::search::errors::add_times;
use crate::search::graph::Exit;
use crate::time::Time;

pub enum Longest {
    Finite(Time, StoredRun),
    /// The run ends in a loop in which time passes.
    Unbounded(StoredRun),
}

pub fn longest_wait(explored: &Explored, waiting: &Automaton) -> Result<Longest, StopReason> {
    let product = Product::new(explored, waiting);
    let initial = product.initial();
    let mut left = explored.filled(product.size(), Time::ZERO)?;
    let mut in_timed_loop = NodeSet::new(&product)?;
    let via = |step: &Step, left: &[Time]| add_times(left[step.to], explored.edge(step.arc).delay);
    // No time passes within any other component, so all its nodes have the same time left.
    each_component(&product, initial.iter().copied(), |component| {
        let (mut most, mut ticks) = (Ok(Time::ZERO), false);
        for node in component.iter() {
            product.steps(node, |step| match (&most, via(&step, &left)) {
                _ if component.contains(step.to) => {
                    ticks |= !explored.edge(step.arc).delay.is_zero()
                }
                (Ok(most), Ok(time)) if time <= *most => {}
                (Ok(_), time) => most = time,
                (Err(_), _) => {}
            });
        }
        let most = most?;
        for node in component.iter() {
            left[node] = most;
            if ticks {
                in_timed_loop.insert(node);
            }
        }
        Ok(())
    })?;
    if in_timed_loop.iter().next().is_some() {
        let enters = |node| in_timed_loop.contains(node);
        let mut path = path_to_node(&product, &initial, Metric::TimeThenSteps, |_| true, enters)?;
        let ending = Ending::Loop { from: path.steps.len() };
        path.steps.extend(loop_through(&product, path.end(), Demand::PassTime)?);
        return Ok(Longest::Unbounded(path.run(&product, ending)));
    }
    let time = initial.iter().map(|&node| left[node]).max().unwrap_or(Time::ZERO);
    let slowest: Vec<_> = initial.iter().copied().filter(|&node| left[node] == time).collect();
    let loses_no_time = |step: &Step| via(step, &left) == Ok(left[step.from]);
    let is_goal = |node| explored.graph.exit(product.state(node)) == Exit::Unexplored;
    let path = path_to_node(&product, &slowest, Metric::Steps, loses_no_time, is_goal)?;
    Ok(Longest::Finite(time, path.run(&product, Ending::Open)))
}
