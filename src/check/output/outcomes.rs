//! Lists every distinct output of a program, and how its run ends.

use std::collections::{BTreeSet, VecDeque};

use hashbrown::HashSet;
use petgraph::graph::{DiGraph, NodeIndex};

use super::graph::{Abort, Graph, Interest, Target};
use crate::budget::{Budget, StopReason};
use crate::check::setup::Setup;
use crate::check::{End, Options, Outcome};

/// How many outcomes are listed of a program that has no end of them.
const OF_ENDLESS: usize = 20;

impl Setup<'_> {
    pub(super) fn list_outcomes(
        &self,
        options: &Options,
        budget: &Budget,
        found: &mut BTreeSet<Outcome>,
    ) -> Result<(), StopReason> {
        for only_ends in [!options.no_reduce, false] {
            let interest = Interest { permutable: false, only_ends, most_output: usize::MAX };
            let listed = self.explore(interest, options, budget, |graph| {
                let (trapped, endless) = traps(graph)?;
                // What a run that never ends can print takes more of the orders to find out.
                let enough = !only_ends || !trapped.contains(&true);
                enough.then(|| list(graph, &trapped, endless, budget, found)).transpose()
            })?;
            if listed.is_some() {
                break;
            }
        }
        Ok(())
    }
}

fn list(
    graph: &mut dyn Graph,
    trapped: &[bool],
    endless: bool,
    budget: &Budget,
    found: &mut BTreeSet<Outcome>,
) -> Result<(), Abort> {
    let start = (0, String::new());
    let (mut seen, mut pending) = (HashSet::<_>::from([start.clone()]), VecDeque::from([start]));
    while let Some((state, output)) = pending.pop_front() {
        budget.poll("the distinct outputs")?;
        if endless && found.len() >= OF_ENDLESS {
            let reason = "a loop can print any number of times, so there is no end of outcomes; these are the first";
            return Err(StopReason::Other(reason.into()).into());
        }
        for (printed, target) in graph.edges(state)? {
            let output = output.clone() + printed;
            let end = match *target {
                Target::End(end) => end,
                Target::State(next) if trapped[next] => End::Diverges,
                Target::State(next) => {
                    pending.extend(seen.insert((next, output.clone())).then_some((next, output)));
                    continue;
                }
            };
            found.insert(Outcome {
                lines: output.split_terminator('\n').map(String::from).collect(),
                end,
            });
        }
    }
    Ok(graph.shortfall()?)
}

/// Explores the whole graph. Says for each state whether it lies on loops that have no way out, and
/// whether some loop that has one prints.
fn traps(graph: &mut dyn Graph) -> Result<(Vec<bool>, bool), Abort> {
    let (mut edges, mut state) = (Vec::new(), 0);
    while state < graph.states() {
        let next = graph.edges(state)?.iter().filter_map(|(_, target)| {
            if let Target::State(next) = target { Some(*next) } else { None }
        });
        edges.extend(next.map(|next| (state as u32, next as u32)));
        state += 1;
    }
    let components = petgraph::algo::kosaraju_scc(&DiGraph::<(), ()>::from_edges(edges));
    let (mut trapped, mut endless) = (vec![false; graph.states()], false);
    for component in components {
        let members: HashSet<usize> = component.into_iter().map(NodeIndex::index).collect();
        let (mut leaves, mut prints) = (false, false);
        for &member in &members {
            for (printed, target) in graph.edges(member)? {
                let stays = matches!(target, Target::State(next) if members.contains(next));
                leaves |= !stays;
                prints |= stays && !printed.is_empty();
            }
        }
        endless |= leaves && prints;
        members.into_iter().for_each(|member| trapped[member] = !leaves);
    }
    Ok((trapped, endless))
}
