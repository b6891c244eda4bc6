//! A node that takes many replies and timers in one instant, with nothing to show for it.
//!
//! The orders in which it can take them form a lattice, whose inner states are all ample. Storing
//! them would multiply the lattice by the states of all other places. So it is walked once, for the
//! node alone, and the search gets an edge straight to each way out: a state in which the node has
//! nothing left to do, or something that others may notice.

use smallvec::SmallVec;

use super::local::{LocalId, MovesId, Wire};
use super::reduce::Ties;
use super::socket::LetterId;
use super::tick::TimeId;
use super::transition::Input;
use super::{Network, Worker};
use crate::budget::StopReason;
use crate::rewrite::{PlaceId, Ticket};
use crate::stack::deep;

/// A node's state, the replies that have arrived for it, and the time if the model reads the clock.
pub type BurstKey = (LocalId, SmallVec<[LetterId; 8]>, TimeId);

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct BurstId(u32);

/// One way out of a burst. A burst that has none is itself a way out.
#[derive(Clone)]
pub struct Way {
    /// The first move, by its input and its index.
    place: PlaceId,
    letter: Option<LetterId>,
    moves: MovesId,
    index: u32,
    /// The burst that this move leads to, and which of its ways goes on from there.
    then: (BurstId, u32),
    /// Where it ends, and the calls that it closes: together, all that tells two ways apart.
    end: BurstId,
    closes: Box<[Ticket]>,
}

impl Network<'_> {
    /// The burst of an idle node that no further message can reach, if it has a way out.
    pub(super) fn burst_of(
        &self,
        worker: &mut Worker,
        state: &[u32],
        own: &[Input],
    ) -> Result<Option<BurstId>, StopReason> {
        let place = own[0].place;
        let local = LocalId(state[self.layout.machine(place)]);
        if self.layout.place(place).is_site
            || self.local(local.0).busy
            || own.len() > self.budget.tuning.burst_inputs
        {
            return Ok(None);
        }
        let now = if self.reads_clock { self.now(state) } else { TimeId(0) };
        let key = (local, own.iter().filter_map(|input| input.letter).collect(), now);
        let burst = match worker.bursts.get(&key) {
            Some(&known) => known,
            None => {
                let burst = self.burst(worker, key.clone())?;
                *worker.bursts.entry(key).or_insert(burst)
            }
        };
        Ok((self.ways(burst) > 0).then_some(burst))
    }

    pub(super) fn ways(&self, burst: BurstId) -> usize {
        self.bursts.value(burst.0).len()
    }

    fn burst(&self, worker: &mut Worker, key: BurstKey) -> Result<BurstId, StopReason> {
        let find = |key: &BurstKey| {
            deep(|| self.find_ways(worker, key)).map(|ways| ways.as_slice().into())
        };
        self.bursts.try_intern(key, find).map(BurstId)
    }

    fn find_ways(
        &self,
        worker: &mut Worker,
        (local, letters, now): &BurstKey,
    ) -> Result<Vec<Way>, StopReason> {
        self.budget.poll("the orders in which one node takes its replies")?;
        let (place, node) = (self.locals.key(local.0).0, self.local(local.0));
        let own = node.active.then_some(None);
        let mut firsts = Vec::new();
        for letter in
            own.into_iter().chain(letters.iter().filter(|_| !node.busy).copied().map(Some))
        {
            let id = self.moves_id(worker, *local, letter, *now)?;
            let moves = self.moves_by_id(id);
            let (range, ties) = moves.alone.clone().unwrap_or((0..moves.list.len(), moves.ties));
            if ties.meets(Ties::LOUD) {
                return Ok(Vec::new());
            }
            firsts.extend(range.map(|index| (letter, id, index)));
        }
        let mut ways: Vec<Way> = Vec::new();
        for (letter, moves, index) in firsts {
            let first = &self.moves_by_id(moves).list[index];
            let closed: Vec<Ticket> = first
                .wire
                .iter()
                .filter_map(|wire| {
                    if let Wire::Close { ticket, .. } = wire { Some(*ticket) } else { None }
                })
                .collect();
            let left =
                |&&id: &&LetterId| Some(id) != letter && !closed.contains(&self.letter(id).ticket);
            let next = self.burst(
                worker,
                (first.target, letters.iter().filter(left).copied().collect(), *now),
            )?;
            // A reply that has arrived is gone whether it was taken or dropped.
            let open =
                |ticket: &&Ticket| letters.iter().all(|&id| self.letter(id).ticket != **ticket);
            let onward = self.bursts.value(next.0).iter().map(|way| (way.end, &way.closes[..]));
            let stays = (self.ways(next) == 0).then_some((next, &[][..]));
            for (nth, (end, later)) in onward.chain(stays).enumerate() {
                let mut closes: Vec<Ticket> =
                    closed.iter().filter(open).chain(later).copied().collect();
                closes.sort_unstable();
                if ways.iter().all(|way| (way.end, &*way.closes) != (end, &*closes)) {
                    let (index, then, closes) = (index as u32, (next, nth as u32), closes.into());
                    ways.push(Way { place, letter, moves, index, then, end, closes });
                }
            }
            if ways.len() > self.budget.tuning.burst_ways {
                return Ok(Vec::new());
            }
        }
        Ok(ways)
    }

    /// Takes one way out of a burst, and calls `each` after each of its moves.
    pub(super) fn take_way(
        &self,
        worker: &mut Worker,
        state: &mut [u32],
        (mut burst, mut nth): (BurstId, usize),
        mut each: impl FnMut(u32, &[u32]),
    ) -> Result<(), StopReason> {
        while let Some(way) = self.bursts.value(burst.0).get(nth) {
            let next = &self.moves_by_id(way.moves).list[way.index as usize];
            self.make_only(worker, state, self.input(state, way.place, way.letter), next)?;
            each(next.action, state);
            (burst, nth) = (way.then.0, way.then.1 as usize);
        }
        Ok(())
    }
}
