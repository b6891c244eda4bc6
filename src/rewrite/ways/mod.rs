//! Rule 2: a site runs until it has no internal action left, in every way that it can be done.
//!
//! A way that never comes to rest ends up going round among some states. It leaves the site
//! *restless* in one of them: from then on the site moves one action at a time, and only among those
//! states. So no prop sees the inside of a way that does come to rest.

pub(super) mod graph;
mod signature;

use hashbrown::HashSet;

use super::action::Choice;
use super::canon::Canonical;
use super::effect::Event;
use super::fairness::Turns;
use super::machine::Machine;
use super::term::Pc;
use crate::budget::{StopReason, Stretch};
use crate::syntax::ast::Fairness;
use graph::{Edge, Explored, Explorer, GREW, WayGraph};
use signature::Signature;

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

/// One way, as far as a vertex.
struct Walk {
    vertex: usize,
    events: Vec<Event>,
    turns: Turns,
    /// The walk before its last edge, and whether that edge accumulates.
    before: Option<(usize, bool)>,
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
        Explored::Graph(mut graph) => list(&mut graph, &[], distinctions.output),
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
    let mut ways = list(&mut graph, &restless, distinctions.output)?;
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

/// Each distinct way to an end, or to one of the `restless` vertices, which are sorted.
fn list<'a>(
    graph: &mut WayGraph<'a>,
    restless: &[usize],
    output: bool,
) -> Result<Ways<'a>, StopReason> {
    let Edge { to, events, turns } = std::mem::take(&mut graph.entry);
    let mut seen = HashSet::<_>::from([(to, Signature::of(&events, &turns, output))]);
    let mut walks = vec![Walk { vertex: to, events, turns, before: None }];
    let (mut ways, mut stretch) = (Ways::default(), Stretch::default());
    for at in 0.. {
        let Some(walk) = walks.get_mut(at) else { break };
        let (vertex, events) = (walk.vertex, std::mem::take(&mut walk.events));
        let turns = std::mem::take(&mut walk.turns);
        for edge in &graph.vertices[vertex].edges {
            stretch.advance(1 + events.len(), graph.template.budget, GREW)?;
            let before = (at, edge.accumulates(output));
            if closes_a_round(&walks, before, edge.to) {
                continue;
            }
            let (events, mut turns) = ([&events[..], &edge.events].concat(), turns.clone());
            turns.add(&edge.turns);
            if seen.insert((edge.to, Signature::of(&events, &turns, output))) {
                walks.push(Walk { vertex: edge.to, events, turns, before: Some(before) });
            }
        }
        let is_end = graph.vertices[vertex].is_end;
        if is_end || restless.binary_search(&vertex).is_ok() {
            let mut machine = graph.machine(vertex)?;
            (machine.events, machine.turns, machine.restless) = (events, turns, !is_end);
            (machine.read_clock, machine.called_def) = (graph.read_clock, true);
            ways.machines.push(machine);
        }
    }
    Ok(ways)
}

/// Whether a walk would be at `vertex` for the third time, having sent or printed since the first.
/// One round of such a loop is listed, and no more.
fn closes_a_round(walks: &[Walk], last: (usize, bool), vertex: usize) -> bool {
    let (mut rounds, mut accumulated) = (0, false);
    for (at, accumulates) in std::iter::successors(Some(last), |&(at, _)| walks[at].before) {
        accumulated |= accumulates;
        if walks[at].vertex == vertex {
            rounds += u32::from(std::mem::take(&mut accumulated));
        }
    }
    rounds >= 2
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
