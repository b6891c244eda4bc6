//! Finds where time stands still. The tick waits for every place, so all that would come later is
//! never explored, and a check may hold for that reason alone.

use petgraph::graph::{DiGraph, NodeIndex};

use super::Network;
use super::local::{Move, Wire};
use super::settings::Delay;
use super::socket::{Body, LetterId};
use crate::rewrite::{Pc, PlaceId};
use crate::time::Time;

impl Network<'_> {
    /// A place that, among the states explored, comes to a loop in which it only computes.
    pub fn endless_computation(&self) -> Option<(PlaceId, Pc)> {
        let steps = self.computing_steps().map(|(from, next)| (from, next.target.0, next.computes));
        let looping = on_circles(steps.collect()).into_iter();
        looping.filter_map(|(from, pc)| Some((self.locals.key(from).0, pc?))).min()
    }

    /// The known states of a place in which it can only compute, each with that move.
    pub(super) fn computing_steps(&self) -> impl Iterator<Item = (u32, &Move)> {
        self.locals.values().filter_map(move |(id, local)| {
            match &self.moves[local.own.get()?.0 as usize].list[..] {
                [only] if only.computes.is_some() => Some((id, only)),
                _ => None,
            }
        })
    }

    /// Whether the moves known so far could make a loop in which no time passes and that keeps a
    /// timer or a message waiting. Such a loop has a place that goes round in a circle, either by
    /// its own actions alone, or by calls that take no time.
    pub fn may_stop_time(&self) -> bool {
        let instant = |letter: LetterId| self.layout.place(self.letter(letter).site).instant();
        let later = |delay: &Delay| matches!(delay, Delay::After(time) if *time > Time::ZERO);
        let by_calls = self.layout.instant_replies
            && (self.layout.places.iter().any(|place| place.delays.iter().any(later))
                || self.locals.values().any(|(_, local)| local.next.is_some()));
        let calls = |wire: &Wire| matches!(*wire, Wire::Post { letter, .. } if matches!(self.letter(letter).body, Body::Request { .. }));
        let mut steps = Vec::new();
        self.known_moves.for_each(|key, &moves| {
            if key.letter().is_none_or(|letter| by_calls && instant(letter)) {
                let drives = |next: &Move| key.letter().is_none() || next.wire.iter().any(calls);
                let moves = self.moves_by_id(moves).list.iter();
                steps.extend(moves.map(|next| (key.local().0, next.target.0, drives(next))));
            }
        });
        self.known_forgets.for_each(|(from, _), to| steps.push((from.0, to.0, false)));
        on_circles(steps).iter().any(|&(_, drives)| drives)
    }

    /// What waits for ever while a run goes round among `states`: time for a timer or a message, or
    /// a message for a place that is always busy. Gives the place that is kept waiting.
    pub fn kept_waiting(&self, states: &[Vec<u32>]) -> Option<PlaceId> {
        let links =
            |state: &[u32]| Vec::from_iter(self.layout.links.iter().map(|&word| state[word]));
        let timed = states.iter().flat_map(|state| {
            let runs_timer =
                |&place: &PlaceId| self.local(state[self.layout.machine(place)]).next.is_some();
            let messages = links(state).into_iter().flat_map(|link| self.links.key(link));
            let travelling = messages.filter(|(_, left)| !left.is_zero());
            let receivers = travelling.map(|&(letter, _)| self.letter(letter).receiver());
            self.instance.image.ids().filter(runs_timer).chain(receivers)
        });
        let held_back = |state: &[u32]| {
            let arrived = links(state).into_iter().flat_map(|link| &self.link(link).arrived);
            let held =
                arrived.filter(|it| self.local(state[self.layout.machine(it.receiver)]).busy);
            Vec::from_iter(held.map(|arrival| arrival.letter))
        };
        let mut for_ever = held_back(states.first()?);
        for state in states {
            let held = held_back(state);
            for_ever.retain(|letter| held.contains(letter));
        }
        timed.chain(for_ever.into_iter().map(|letter| self.letter(letter).receiver())).min()
    }
}

/// The source and the label of each of the steps that lie on a circle.
fn on_circles<T: Copy>(steps: Vec<(u32, u32, T)>) -> Vec<(u32, T)> {
    let graph = DiGraph::<(), ()>::from_edges(steps.iter().map(|&(from, to, _)| (from, to)));
    if !has_circle(&graph) {
        return Vec::new();
    }
    let mut component = vec![0; graph.node_count()];
    for (number, members) in petgraph::algo::kosaraju_scc(&graph).into_iter().enumerate() {
        members.into_iter().for_each(|member: NodeIndex| component[member.index()] = number);
    }
    let inner = steps
        .into_iter()
        .filter(|&(from, to, _)| component[from as usize] == component[to as usize]);
    inner.map(|(from, _, label)| (from, label)).collect()
}

/// Ids rise in order of discovery, so most graphs without a circle have no arc that leads back.
fn has_circle(graph: &DiGraph<(), ()>) -> bool {
    graph.raw_edges().iter().any(|arc| arc.target() <= arc.source())
        && petgraph::algo::toposort(graph, None).is_err()
}
