//! Finishes the zone of each target, and adds the edges by which a run passes a limit.

use super::table::{Arrival, Limit, Zones};
use crate::budget::StopReason;
use crate::network::Network;
use crate::network::parts::TICK;
use crate::reduce::edges::{Edges, Path};
use crate::reduce::worker::Worker;
use crate::rewrite::Step;
use crate::search::zones::{Aim, Inclusion};
use crate::search::{Edge, Reading, Successors};
use crate::time::Time;

pub struct ZoneEdges<'n> {
    pub inner: Box<dyn Edges + 'n>,
    pub network: &'n Network<'n>,
    pub zones: &'n Zones,
}

impl Edges for ZoneEdges<'_> {
    fn edges(&self, worker: &mut Worker, state: &[u32], out: &mut Successors) -> Step {
        self.inner.edges(worker, state, out)?;
        for (edge, target) in out.edges.iter_mut().zip(out.words.chunks_exact_mut(state.len())) {
            edge.delay = self.arrive(worker, target, false)?;
        }
        if self.network.is_idle(state) {
            for end in self.zones.too_late(state[self.zones.word()]) {
                out.push(Edge { delay: Time::ZERO, action: TICK }, state);
                let last = out.words.len() - state.len();
                out.words[last + self.zones.word()] = end;
            }
        }
        Ok(())
    }

    /// The zones along it are not finished. An edge that passes a limit is no transition.
    fn unfold(&self, worker: &mut Worker, state: &[u32], index: usize) -> Result<Path, StopReason> {
        self.inner.unfold(worker, state, index)
    }
}

impl ZoneEdges<'_> {
    /// Finishes the zone of a state in which runs start, or of a target. Returns the delay.
    pub fn arrive(
        &self,
        worker: &mut Worker,
        state: &mut [u32],
        first: bool,
    ) -> Result<Time, StopReason> {
        let mut atoms = || self.network.reading(&mut worker.plain, state).map(|it| it.atoms);
        let (starts_deadline, is_goal) = match self.zones.aim {
            Aim::Deadline { trigger, goal, .. } => {
                let atoms = atoms()?;
                (trigger.map_or(first, |it| it.is_in(atoms)), goal.is_in(atoms))
            }
            Aim::Latest(goal) => (false, goal.is_in(atoms()?)),
            Aim::Reach | Aim::Loops | Aim::Earliest => (false, false),
        };
        let arrival = Arrival {
            idle: self.network.is_idle(state),
            may_crash: self.network.may_crash(state),
            starts_deadline,
            is_goal,
        };
        let (zone, delay) = self.zones.arrive(state[self.zones.word()], arrival)?;
        state[self.zones.word()] = zone;
        Ok(delay)
    }
}

impl Zones {
    /// What the search reads in a state, given what the network does.
    pub fn reading(&self, state: &[u32], reading: Reading) -> Reading {
        let (Aim::Deadline { .. }, word) = (self.aim, state[self.word()]) else { return reading };
        let waiting = if self.is_waiting(word) { Aim::WAITING.bit() } else { 0 };
        let late = if self.passed(word) == Some(Limit::Deadline) { Aim::LATE.bit() } else { 0 };
        Reading { atoms: waiting | late, ..reading }
    }
}
