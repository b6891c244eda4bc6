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
use super::worker::{Mail, Worker};
use crate::budget::StopReason;
use crate::network::parts::{LocalId, MessageId, MovesId, TICK, TimeId, Traffic};
use crate::network::{Interner, Network};
use crate::rewrite::{Step, Ticket};
use crate::search::{ActionId, Edge, Successors};
use crate::stack::deep;
use crate::time::Time;

pub struct Bursts<'n> {
    ample: Ample<'n>,
    /// The ways out of each burst. One that has none is itself a way out.
    bursts: Interner<BurstKey, Box<[Way]>>,
    /// There are many bursts, so they share their lists.
    replies: Interner<Mail, ()>,
    closes: Interner<Vec<Ticket>, ()>,
}

/// A node's state, the number of the replies that have arrived for it, and the time if the model reads
/// the clock.
type BurstKey = (LocalId, u32, TimeId);

/// The number of a burst, and of one of its ways.
type WayId = (u32, u32);

struct Way {
    /// The first move, by its input and its index.
    message: Option<MessageId>,
    moves: MovesId,
    index: u32,
    /// How it goes on from there.
    then: WayId,
    /// The burst in which it ends, and the number of the calls that it closes: all that tells two ways apart.
    end: u32,
    closes: u32,
}

impl Edges for Bursts<'_> {
    fn edges(&self, worker: &mut Worker, state: &[u32], out: &mut Successors) -> Step {
        let set = self.ample.choose(worker, state)?;
        let Some(burst) = self.burst_at(worker, state, set.as_ref())? else {
            return self.ample.take(worker, state, set, out);
        };
        for nth in 0..self.ways(burst).len() {
            // No move of it has an action that the search needs to know.
            out.push(Edge { delay: Time::ZERO, action: TICK }, state);
            self.follow(
                worker,
                &mut out.words[nth * state.len()..],
                (burst, nth as u32),
                |_, _| {},
            )?;
        }
        Ok(())
    }

    fn unfold(&self, worker: &mut Worker, state: &[u32], index: usize) -> Result<Path, StopReason> {
        let set = self.ample.choose(worker, state)?;
        let Some(burst) = self.burst_at(worker, state, set.as_ref())? else {
            return self.ample.unfold(worker, state, index);
        };
        let mut path = Path::new();
        self.follow(worker, &mut state.to_vec(), (burst, index as u32), |action, state| {
            path.push((action, state.to_vec()))
        })?;
        Ok(path)
    }
}

impl<'n> Bursts<'n> {
    pub fn new(ample: Ample<'n>) -> Bursts<'n> {
        Bursts {
            ample,
            bursts: Interner::default(),
            replies: Interner::default(),
            closes: Interner::default(),
        }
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
        let replies = own.iter().filter_map(|input| input.message).collect();
        let burst = self.burst(worker, local, replies, network.clock(state))?;
        worker.wakes.clear();
        Ok((!self.ways(burst).is_empty()).then_some(burst))
    }

    fn burst(
        &self,
        worker: &mut Worker,
        local: LocalId,
        replies: Mail,
        now: TimeId,
    ) -> Result<u32, StopReason> {
        let number = |replies: &Mail| self.replies.intern(replies.clone(), |_| ());
        let key = (local, *worker.replies.entry(replies).or_insert_with_key(number), now);
        self.bursts.try_intern(key, |&key| deep(|| self.find_ways(worker, key)).map(Vec::into))
    }

    fn find_ways(
        &self,
        worker: &mut Worker,
        key @ (_, replies, now): BurstKey,
    ) -> Result<Vec<Way>, StopReason> {
        let (network, mut ways) = (self.ample.0, Vec::<Way>::new());
        network.budget.poll("the orders in which one node takes its replies")?;
        let (arrived, ticket) = (self.replies.key(replies), |id| network.links.message(id).ticket);
        for (message, moves, index) in self.first_moves(worker, key)? {
            let first = &network.locals.moves(moves).list[index];
            let mut closed =
                Vec::from_iter(first.traffic.iter().filter_map(|traffic| match traffic {
                    Traffic::Close { ticket, .. } => Some(*ticket),
                    Traffic::Send { .. } => None,
                }));
            let left = |&id: &MessageId| Some(id) != message && !closed.contains(&ticket(id));
            let next = self.burst(
                worker,
                first.target,
                arrived.iter().copied().filter(left).collect(),
                now,
            )?;
            // A reply that has arrived is gone whether it was taken or dropped.
            closed.retain(|&call| arrived.iter().all(|&id| ticket(id) != call));
            let onward = self.ways(next).iter().map(|way| (way.end, Some(way.closes)));
            let stays = self.ways(next).is_empty().then_some((next, None));
            for (nth, (end, later)) in (0..).zip(onward.chain(stays)) {
                let closes = later.filter(|_| closed.is_empty()).unwrap_or_else(|| {
                    let mut all =
                        [&closed[..], later.map_or(&[], |it| self.closes.key(it))].concat();
                    all.sort_unstable();
                    self.closes.intern(all, |_| ())
                });
                if ways.iter().all(|way| (way.end, way.closes) != (end, closes)) {
                    ways.push(Way {
                        message,
                        moves,
                        index: index as u32,
                        then: (next, nth),
                        end,
                        closes,
                    });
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
        (local, replies, now): BurstKey,
    ) -> Result<Vec<(Option<MessageId>, MovesId, usize)>, StopReason> {
        let (network, mut firsts) = (self.ample.0, Vec::new());
        for message in network.locals.get(local).inputs(self.replies.key(replies).iter().copied()) {
            let moves = network.moves_id(&mut worker.plain, local, message, now)?;
            let summary = worker.known.summary(network, local, message.is_some(), moves);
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
        while let Some(way) = self.ways(burst).get(nth as usize) {
            let (input, next) = (
                network.input(state, network.locals.place(self.bursts.key(burst).0), way.message),
                &network.locals.moves(way.moves).list[way.index as usize],
            );
            network.make_only(&mut worker.plain, state, (input, next))?;
            each(next.action, state);
            (burst, nth) = way.then;
        }
        Ok(())
    }
}
