//! Rule 2: a site runs until it has no internal action left, in every way that it can be done.
//!
//! A way that never comes to rest ends up going round among some states. It leaves the site
//! *restless* in one of them: from then on the site moves one action at a time, and only among those
//! states. So no prop sees the inside of a way that does come to rest.

pub(super) mod graph;
mod list;
mod signature;

use hashbrown::HashSet;

use super::action::Choice;
use super::canon::Canonical;
use super::machine::Machine;
use super::term::Pc;
use crate::budget::StopReason;
use crate::syntax::ast::Fairness;
use graph::{Explored, Explorer, WayGraph};
use list::list;

/// Which ways count as different, and which count at all.
#[derive(Clone, Copy, Default)]
pub struct Distinctions {
    pub output: bool,
    /// The most refusals that one way may meet, when faults are limited.
    pub most_refusals: Option<usize>,
    /// Whether to try every order even of actions that commute.
    pub every_order: bool,
}

#[derive(Default)]
pub struct Ways<'a> {
    /// Each with its events. One on a way that never rests is restless.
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
    distinctions: Distinctions,
) -> Result<Ways<'a>, StopReason> {
    // Leaving out orders keeps every end, and whether there is a circle, but not what it passes.
    let policy = |machine: &mut Machine| Some(machine.enough_actions(distinctions));
    let explorer =
        Explorer { policy: &policy, most_refusals: distinctions.most_refusals, every_state: false };
    match explorer.explore(start()?)? {
        Explored::Straight(machine) => Ok(Ways { machines: vec![machine], ..Ways::default() }),
        Explored::Graph(mut graph) => {
            Ok(Ways { machines: list(&mut graph, &[], distinctions.output)?, ..Ways::default() })
        }
        Explored::Circular | Explored::GivenUp => with_circles(start()?, distinctions),
    }
}

/// The states among which a restless site goes round, unless its own is on no circle.
pub fn circle_of(
    machine: Machine,
    most_refusals: Option<usize>,
) -> Result<Option<HashSet<Canonical>>, StopReason> {
    let Ok(graph) = whole_graph(machine, most_refusals)? else { return Ok(None) };
    let own = graph.fair_circles(most_refusals.is_some()).into_iter().find(|circle| circle[0] == 0);
    Ok(own.map(|circle| circle.iter().map(|&at| graph.vertices[at].state.form.clone()).collect()))
}

/// Every state and every action, or else the machine if it has none.
fn whole_graph(
    machine: Machine<'_>,
    most_refusals: Option<usize>,
) -> Result<Result<WayGraph<'_>, Machine<'_>>, StopReason> {
    let policy = |machine: &mut Machine| Some(machine.internal_actions());
    Ok(match (Explorer { policy: &policy, most_refusals, every_state: true }).explore(machine)? {
        Explored::Graph(graph) => Ok(graph),
        Explored::Straight(machine) => Err(machine),
        Explored::Circular | Explored::GivenUp => unreachable!("every state is a vertex"),
    })
}

fn with_circles(machine: Machine<'_>, distinctions: Distinctions) -> Result<Ways<'_>, StopReason> {
    let mut graph = match whole_graph(machine, distinctions.most_refusals)? {
        Ok(graph) => graph,
        Err(machine) => return Ok(Ways { machines: vec![machine], ..Ways::default() }),
    };
    let mut restless = graph.fair_circles(distinctions.most_refusals.is_some());
    // For its output, a program may loop as long as it can still end.
    restless.retain(|circle| !distinctions.output || graph.is_trap(circle));
    let mut restless = restless.concat();
    restless.sort_unstable();
    let mut ways =
        Ways { machines: list(&mut graph, &restless, distinctions.output)?, ..Ways::default() };
    for circle in graph.circles() {
        let found = if graph.is_trap(&circle) {
            &mut ways.trap
        } else if graph.inner_edges(&circle).any(|(_, edge)| edge.accumulates(distinctions.output))
        {
            &mut ways.unbounded
        } else {
            continue;
        };
        let mut machine = graph.machine(circle[0])?;
        *found = machine.internal_actions().first().map(|&choice| machine.position(choice));
    }
    Ok(ways)
}

impl Machine<'_> {
    /// The choices other than due timers, which are inputs.
    pub fn internal_actions(&mut self) -> Vec<Choice> {
        let mut choices = self.choices();
        choices.retain(|&choice| !self.is_timer(choice));
        choices
    }

    /// The internal actions, or just a few of them if their order among the rest makes no difference.
    fn enough_actions(&mut self, distinctions: Distinctions) -> Vec<Choice> {
        let mut choices = self.internal_actions();
        let clique = |choice| self.clique(choice, distinctions.output);
        if choices.len() > 1
            && !distinctions.every_order
            && self.fairness != Fairness::Strong
            && let Some(first) = choices.iter().copied().find_map(clique)
        {
            choices.retain(|&choice| clique(choice) == Some(first));
        }
        choices
    }
}
