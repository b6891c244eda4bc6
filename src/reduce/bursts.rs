//! A node that takes many replies and timers in one instant, with nothing to show for it.
//!
//! The orders in which it can take them form a lattice. Storing its states would multiply it by the
//! states of all other places. So it is walked once, for the node alone, and the search gets an edge
//! straight to each way out: a state in which the node has nothing left to do, or something that
//! others may notice.
//!
//! **Why it is sound.** A burst starts at an ample set, so no further message can reach the node, and
//! it holds only moves that are ample in any state and send nothing. Each way through it is thus a
//! run of the ample reduction, and all of it is invisible. Two ways that end with the same node, the
//! same replies left and the same calls closed end in the same global state.

use super::ample::{Ample, AmpleSet};
use super::edges::{Edges, Path};
use super::hazards::Hazards;
use super::worker::{BurstKey, Worker};
use crate::budget::StopReason;
use crate::network::parts::{MessageId, MovesId, TICK, Traffic};
use crate::network::{Interner, Network};
use crate::rewrite::{PlaceId, Step, Ticket};
use crate::search::{ActionId, Edge, Successors};
use crate::stack::deep;
use crate::time::Time;

pub struct Bursts<'n> {
    ample: Ample<'n>,
    /// The ways out of each burst. One that has none is itself a way out.
    bursts: Interner<BurstKey, Box<[Way]>>,
}

/// The number of a burst, and of one of its ways.
type WayId = (u32, usize);

struct Way {
    /// The first move, by its input and its index.
    place: PlaceId,
    message: Option<MessageId>,
    moves: MovesId,
    index: usize,
    /// How it goes on from there.
    then: WayId,
    /// The burst in which it ends, and the calls that it closes: all that tells two ways apart.
    end: u32,
    closes: Box<[Ticket]>,
}

impl Edges for Bursts<'_> {
    fn edges(&self, worker: &mut Worker, state: &[u32], out: &mut Successors) -> Step {
        let set = self.ample.choose(worker, state, false)?;
        let Some(burst) = self.burst_at(worker, state, set.as_ref())? else {
            return self.ample.take(worker, state, set, out);
        };
        for nth in 0..self.ways(burst).len() {
            // No move of it has an action that the search needs to know.
            out.push(Edge { delay: Time::ZERO, action: TICK }, state);
            self.follow(worker, &mut out.words[nth * state.len()..], (burst, nth), |_, _| {})?;
        }
        Ok(())
    }

    fn unfold(&self, worker: &mut Worker, state: &[u32], index: usize) -> Result<Path, StopReason> {
        let set = self.ample.choose(worker, state, false)?;
        let Some(burst) = self.burst_at(worker, state, set.as_ref())? else {
            return self.ample.unfold(worker, state, index);
        };
        let mut path = Path::new();
        self.follow(worker, &mut state.to_vec(), (burst, index), |action, state| {
            path.push((action, state.to_vec()))
        })?;
        Ok(path)
    }
}

impl<'n> Bursts<'n> {
    pub fn new(ample: Ample<'n>) -> Bursts<'n> {
        Bursts { ample, bursts: Interner::default() }
    }

    /// A burst knows only its node and the replies that have arrived, each of which it can take.
    pub fn suit(network: &Network) -> bool {
        let layout = &network.layout;
        !(network.has_clocks()
            || layout.crashes.is_some()
            || layout.has_order
            || layout.has_duplicates)
    }

    fn ways(&self, burst: u32) -> &[Way] {
        self.bursts.value(burst)
    }

    /// The burst that starts at an ample set, if that is an idle node's and has several moves.
    #[inline]
    fn burst_at(
        &self,
        worker: &mut Worker,
        state: &[u32],
        set: Option<&AmpleSet>,
    ) -> Result<Option<u32>, StopReason> {
        let (network, Some(set)) = (self.ample.0, set) else { return Ok(None) };
        let own = &worker.inputs[set.inputs.clone()];
        let local = network.local_id(state, own[0].place);
        if network.layout.place(own[0].place).is_site
            || network.locals.get(local).busy
            || own.len() > network.budget.tuning.burst_inputs
        {
            return Ok(None);
        }
        if let [only] = *own
            && (only.message.is_some()
                || network
                    .locals
                    .moves(network.moves_for(&mut worker.plain, state, only)?)
                    .list
                    .len()
                    <= 1)
        {
            return Ok(None);
        }
        let key =
            (local, own.iter().filter_map(|input| input.message).collect(), network.clock(state));
        let burst = match worker.bursts.get(&key) {
            Some(&known) => known,
            None => {
                let burst = self.burst(worker, key.clone())?;
                *worker.bursts.entry(key).or_insert(burst)
            }
        };
        worker.wakes.clear();
        Ok((!self.ways(burst).is_empty()).then_some(burst))
    }

    fn burst(&self, worker: &mut Worker, key: BurstKey) -> Result<u32, StopReason> {
        self.bursts.try_intern(key, |key| deep(|| self.find_ways(worker, key)).map(Vec::into))
    }

    fn find_ways(
        &self,
        worker: &mut Worker,
        key @ (local, arrived, now): &BurstKey,
    ) -> Result<Vec<Way>, StopReason> {
        let (network, mut ways) = (self.ample.0, Vec::<Way>::new());
        network.budget.poll("the orders in which one node takes its replies")?;
        let (place, ticket) = (network.locals.place(*local), |id| network.links.message(id).ticket);
        for (message, moves, index) in self.first_moves(worker, key)? {
            let first = &network.locals.moves(moves).list[index];
            let closed = Vec::from_iter(first.traffic.iter().filter_map(|traffic| match traffic {
                Traffic::Close { ticket, .. } => Some(*ticket),
                Traffic::Send { .. } => None,
            }));
            let left = |&id: &MessageId| Some(id) != message && !closed.contains(&ticket(id));
            let next = self.burst(
                worker,
                (first.target, arrived.iter().copied().filter(left).collect(), *now),
            )?;
            // A reply that has arrived is gone whether it was taken or dropped.
            let open = |call: &&Ticket| arrived.iter().all(|&id| ticket(id) != **call);
            let onward = self.ways(next).iter().map(|way| (way.end, &way.closes[..]));
            let stays = self.ways(next).is_empty().then_some((next, &[][..]));
            for (nth, (end, later)) in onward.chain(stays).enumerate() {
                let mut closes: Box<[Ticket]> =
                    closed.iter().filter(open).chain(later).copied().collect();
                closes.sort_unstable();
                if ways.iter().all(|way| (way.end, &way.closes) != (end, &closes)) {
                    ways.push(Way { place, message, moves, index, then: (next, nth), end, closes });
                }
            }
            if ways.len() > network.budget.tuning.burst_ways {
                return Ok(Vec::new());
            }
        }
        Ok(ways)
    }

    /// The input and the index of each move that the node could make, or none unless all are local.
    fn first_moves(
        &self,
        worker: &mut Worker,
        (local, arrived, now): &BurstKey,
    ) -> Result<Vec<(Option<MessageId>, MovesId, usize)>, StopReason> {
        let (network, mut firsts) = (self.ample.0, Vec::new());
        for message in network.locals.get(*local).inputs(arrived.iter().copied()) {
            let moves = network.moves_id(&mut worker.plain, *local, message, *now)?;
            let summary = worker.known.summary(network, *local, message.is_some(), moves);
            let (range, hazards) =
                summary.group().unwrap_or((0..summary.count as usize, summary.hazards));
            if hazards.meets(Hazards::NOT_LOCAL) {
                return Ok(Vec::new());
            }
            firsts.extend(range.map(|index| (message, moves, index)));
        }
        Ok(firsts)
    }

    /// Takes one way out of a burst, and calls `each` after each of its moves.
    fn follow(
        &self,
        worker: &mut Worker,
        state: &mut [u32],
        (mut burst, mut nth): WayId,
        mut each: impl FnMut(ActionId, &[u32]),
    ) -> Step {
        let network = self.ample.0;
        while let Some(way) = self.ways(burst).get(nth) {
            let (input, next) = (
                network.input(state, way.place, way.message),
                &network.locals.moves(way.moves).list[way.index],
            );
            network.make_only(&mut worker.plain, state, (input, next))?;
            each(next.action, state);
            (burst, nth) = way.then;
        }
        Ok(())
    }
}
