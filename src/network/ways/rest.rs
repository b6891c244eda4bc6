//! Every way in which a place comes to rest, or fails to.

use hashbrown::HashSet;

use super::graph::{Explored, WayFinder, WayGraph};
use super::list::list;
use super::signature::Distinctions;
use crate::budget::StopReason;
use crate::network::scheduler::Scheduler;
use crate::rewrite::canon::Canonical;
use crate::rewrite::{self, Machine, Pc};

#[derive(Default)]
pub struct Ways<'a> {
    /// Each with its events. One on a way that never rests is divergent.
    pub machines: Vec<Machine<'a>>,
    /// Some code in a loop that has no way out.
    pub trap: Option<Pc>,
    /// Some code in a loop that can send or print any number of times before it is left. There is
    /// then no end of ways, and only those with few rounds are listed.
    pub unbounded: Option<Pc>,
}

/// `start` gives the machine once it has taken its input and finished. It may be asked twice.
pub fn every_way<'a>(
    start: &dyn Fn() -> Result<Machine<'a>, StopReason>,
    scheduler: &dyn Scheduler,
    distinctions: Distinctions,
) -> Result<Ways<'a>, StopReason> {
    // A scheduler keeps every end, and whether there is a cycle, but not what a cycle passes.
    let policy = |machine: &mut Machine| Some(scheduler.actions(machine));
    let explorer = WayFinder {
        policy: &policy,
        most_refusals: distinctions.most_refusals,
        every_state: false,
    };
    match explorer.explore(start()?)? {
        Explored::Straight(machine) => Ok(Ways { machines: vec![machine], ..Ways::default() }),
        Explored::Graph(mut graph) => {
            Ok(Ways { machines: list(&mut graph, &[], distinctions)?, ..Ways::default() })
        }
        Explored::Cyclic | Explored::GivenUp => with_cycles(start()?, distinctions),
    }
}

/// The ways that a place goes part or all of.
pub struct Prefixes<'a> {
    /// Each with its events, and whether it has come to rest.
    pub machines: Vec<(Machine<'a>, bool)>,
    pub distinctions: Distinctions,
}

/// No scheduler is asked, since here the order of any two steps can be told.
pub fn every_prefix(
    machine: Machine<'_>,
    distinctions: Distinctions,
) -> Result<Prefixes<'_>, StopReason> {
    let machines = match whole_graph(machine, distinctions.most_refusals)? {
        Ok(mut graph) => {
            let inner =
                Vec::from_iter((0..graph.vertices.len()).filter(|&at| !graph.vertices[at].is_end));
            list(&mut graph, &inner, distinctions)?
        }
        Err(at_rest) => vec![at_rest],
    };
    let machines = machines.into_iter().map(|machine| {
        let is_whole = !machine.state().divergent;
        (machine, is_whole)
    });
    Ok(Prefixes { machines: machines.collect(), distinctions })
}

/// The states among which a divergent site goes round, unless its own is on no cycle.
pub fn cycle_of(
    machine: Machine,
    most_refusals: Option<usize>,
) -> Result<Option<HashSet<Canonical>>, StopReason> {
    let Ok(graph) = whole_graph(machine, most_refusals)? else { return Ok(None) };
    let own = graph.fair_cycles(most_refusals.is_some()).into_iter().find(|cycle| cycle[0] == 0);
    Ok(own.map(|cycle| cycle.iter().map(|&at| graph.vertices[at].state.form.clone()).collect()))
}

/// Every state and every action, or else the machine if it has none.
fn whole_graph(
    machine: Machine<'_>,
    most_refusals: Option<usize>,
) -> Result<Result<WayGraph<'_>, Machine<'_>>, StopReason> {
    let policy = |machine: &mut Machine| Some(rewrite::internal_actions(machine));
    Ok(
        match (WayFinder { policy: &policy, most_refusals, every_state: true }).explore(machine)? {
            Explored::Graph(graph) => Ok(graph),
            Explored::Straight(machine) => Err(machine),
            Explored::Cyclic | Explored::GivenUp => unreachable!("every state is a vertex"),
        },
    )
}

fn with_cycles(machine: Machine<'_>, distinctions: Distinctions) -> Result<Ways<'_>, StopReason> {
    let mut graph = match whole_graph(machine, distinctions.most_refusals)? {
        Ok(graph) => graph,
        Err(machine) => return Ok(Ways { machines: vec![machine], ..Ways::default() }),
    };
    let mut divergent = graph.fair_cycles(distinctions.most_refusals.is_some());
    // For its output, a program may loop as long as it can still end.
    divergent.retain(|cycle| !distinctions.output || graph.is_trap(cycle));
    let mut divergent = divergent.concat();
    divergent.sort_unstable();
    let mut ways =
        Ways { machines: list(&mut graph, &divergent, distinctions)?, ..Ways::default() };
    for cycle in graph.cycles() {
        let found = if graph.is_trap(&cycle) {
            &mut ways.trap
        } else if graph.inner_edges(&cycle).any(|(_, edge)| edge.accumulates(distinctions.output)) {
            &mut ways.unbounded
        } else {
            continue;
        };
        let mut machine = graph.machine(cycle[0])?;
        *found = rewrite::internal_actions(&mut machine)
            .first()
            .map(|&choice| choice.position(&machine));
    }
    Ok(ways)
}
