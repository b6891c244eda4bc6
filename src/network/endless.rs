//! Finds where time stands still. The tick waits for every place, so all that would come later is
//! never explored, and a check may hold for that reason alone.

use std::sync::atomic::Ordering::Relaxed;

use hashbrown::HashMap;

use super::clocks::Timed;
use super::delays::Delay;
use super::known_steps::KnownStep;
use super::layout::PlaceLayout;
use super::local::{LocalId, Move, Traffic};
use super::socket::{Body, MessageId};
use super::tables::Network;
use crate::graph;
use crate::rewrite::{Pc, PlaceId};
use crate::time::Time;

impl Network<'_> {
    /// A place that, among the states explored, comes to a loop in which it only computes.
    pub fn endless_computation(&self) -> Option<(PlaceId, Pc)> {
        let steps = self.computing_steps().map(|(from, next)| (from, next.target.0, next.computes));
        let mut steps = Vec::from_iter(steps);
        self.locals.known_renamings.for_each(|(from, _), to| steps.push((from.0, to.0, None)));
        let looping = on_cycles(steps).into_iter();
        looping.filter_map(|(from, pc)| Some((self.locals.place(LocalId(from)), pc?))).min()
    }

    /// The known states of a place in which it can only compute, each with that move.
    pub(super) fn computing_steps(&self) -> impl Iterator<Item = (u32, &Move)> {
        self.locals.states.values().filter_map(move |(id, local)| {
            match &self.locals.moves(*local.own.get()?).list[..] {
                [only] if only.computes.is_some() => Some((id, only)),
                _ => None,
            }
        })
    }

    /// Whether the moves known so far could make a loop that time cannot leave, and that keeps a timer
    /// or a message waiting. A call whose delay is a range lets time pass.
    pub fn may_stop_time(&self) -> bool {
        let is_zero = |delay: &Delay| *delay == Delay::After(Time::ZERO);
        let later = |delay: &Delay| !is_zero(delay) && *delay != Delay::Never;
        let by_calls = self.layout.instant_replies
            && (self.layout.places.iter().any(|place| place.delays.iter().any(later))
                || self.locals.states.values().any(|(_, it)| it.next.is_some() || it.clocks > 0));
        self.may_loop(&|site| by_calls && site.delays.iter().any(is_zero), false)
    }

    /// Whether they could make an endless run that takes only a finite time.
    pub fn may_loop_in_no_time(&self) -> bool {
        self.may_loop(&PlaceLayout::instant, self.instant_timers.load(Relaxed))
    }

    /// Any loop has a place that goes round in a cycle, and acts by itself or makes a call there.
    /// Only the messages of `instant` sites count, and timers with clocks only if `by_timers`.
    fn may_loop(&self, instant: &dyn Fn(&PlaceLayout) -> bool, by_timers: bool) -> bool {
        let counts =
            |message: MessageId| instant(self.layout.place(self.links.message(message).site));
        let calls = |traffic: &Traffic| matches!(*traffic, Traffic::Send { message, .. } if matches!(self.links.message(message).body, Body::Request { .. }));
        let steps = self.known_steps().into_iter().filter_map(|(from, step, to)| {
            let KnownStep::Move(message, next) = step else { return Some((from.0, to.0, false)) };
            let takes_no_time = message.is_none_or(counts)
                && !next.crashes()
                && (by_timers || !next.fires_a_timer());
            let drives = message.is_none() || next.traffic.iter().any(calls);
            takes_no_time.then_some((from.0, to.0, drives))
        });
        on_cycles(steps.collect()).iter().any(|&(_, drives)| drives)
    }

    /// What waits for ever while a run goes round among `states`: time for a timer or a message, or
    /// a message for a place that is always busy. Gives the place that is kept waiting.
    pub fn kept_waiting(&self, states: &[Vec<u32>]) -> Option<PlaceId> {
        if let Some(word) = self.layout.clocks {
            let waiting = states.iter().flat_map(|state| {
                let clocks = (0..).zip(self.timed(state));
                clocks.filter(move |&(clock, _)| !self.timekeeper().is_due(state[word], clock))
            });
            let place = |(_, timed)| match timed {
                Timed::Timer(place, _) => place,
                Timed::Message(message) => self.links.message(message).receiver(),
            };
            if let found @ Some(_) = waiting.map(place).min() {
                return found;
            }
        }
        let links = |state| self.busy_links(state).map(|(_, link)| link);
        let timed = states.iter().flat_map(|state| {
            let runs_timer = |&place: &PlaceId| self.local(state, place).next.is_some();
            let messages = links(state).flat_map(|link| self.links.contents(link));
            let travelling = messages.filter(|(_, left)| !left.is_zero());
            let receivers = travelling.map(|&(message, _)| self.links.message(message).receiver());
            self.instance.image.ids().filter(runs_timer).chain(receivers)
        });
        let held_back = |state: &[u32]| {
            let arrived =
                self.busy_links(state).flat_map(|(_, link)| &self.links.get(link).arrived);
            let held = arrived.filter(|it| self.local(state, it.receiver).busy);
            Vec::from_iter(held.map(|arrival| arrival.message))
        };
        let mut for_ever = held_back(states.first()?);
        for state in states {
            let held = held_back(state);
            for_ever.retain(|message| held.contains(message));
        }
        timed
            .chain(for_ever.into_iter().map(|message| self.links.message(message).receiver()))
            .min()
    }
}

/// The source and the label of each of the steps that lie on a cycle.
fn on_cycles<T: Copy>(steps: Vec<(u32, u32, T)>) -> Vec<(u32, T)> {
    let mut cycle_of = HashMap::new();
    let cycles = graph::cycles(steps.iter().map(|&(from, to, _)| (from as usize, to as usize)));
    for (number, members) in cycles.into_iter().enumerate() {
        cycle_of.extend(members.into_iter().map(|member| (member as u32, number)));
    }
    let stays = |(from, to, _): &(u32, u32, T)| {
        cycle_of.get(from).is_some_and(|it| cycle_of.get(to) == Some(it))
    };
    steps.into_iter().filter(stays).map(|(from, _, label)| (from, label)).collect()
}
