//! The spots that a place comes to by quiet moves alone, and the loud moves that it has there.

use hashbrown::HashSet;

use crate::budget::StopReason;
use crate::network::parts::{Circumstances, MessageId, Move, MovesId, Traffic};
use crate::network::{Body, Fact, Network};
use crate::reduce::visibility::is_visible;
use crate::reduce::worker::{Mail, Spot, Worker};
use crate::rewrite::CallId;

/// One move of a place, by its input and its index.
#[derive(Clone, Copy)]
pub struct Step {
    pub message: Option<MessageId>,
    pub moves: MovesId,
    pub index: u32,
}

impl Step {
    pub fn of<'n>(self, network: &'n Network) -> &'n Move {
        &network.locals.moves(self.moves).list[self.index as usize]
    }
}

/// A step, and the number of the spot at which it is taken.
pub type Taken = (usize, Step);

pub struct Reach {
    /// The nearest first, each with the step that has led there.
    pub spots: Vec<(Spot, Option<Taken>)>,
    pub loud: Vec<Taken>,
}

impl Reach {
    /// The steps from the first spot up to and including this one.
    pub fn way(&self, last: Option<Taken>) -> Box<[Step]> {
        let taken = std::iter::successors(last, |&(from, _)| self.spots[from].1);
        let mut steps = Vec::from_iter(taken.map(|(_, step)| step));
        steps.reverse();
        steps.into()
    }
}

#[derive(Clone, Copy)]
pub struct Quiet<'n> {
    pub network: &'n Network<'n>,
    pub is_optional: bool,
}

impl Quiet<'_> {
    /// `None` if the spots are too many.
    pub fn reach(self, worker: &mut Worker, first: &Spot) -> Result<Option<Reach>, StopReason> {
        let network = self.network;
        let mut reach = Reach { spots: vec![(first.clone(), None)], loud: Vec::new() };
        let (mut seen, mut at, mut work) = (HashSet::new(), 0, 0);
        while let Some((spot, _)) = reach.spots.get(at).cloned() {
            network.budget.poll("the orders in which one place takes its messages")?;
            for step in self.steps(worker, &spot)? {
                let next = step.of(network);
                if self.is_needless_crash(worker, &spot, step)? {
                    continue;
                }
                // A place's own actions cost far more, as few of their targets are met twice.
                work += if step.message.is_none() { 4 } else { 1 };
                if !self.is_quiet(worker, &spot, step) {
                    reach.loud.push((at, step));
                } else if !self.is_optional || next.target != spot.local {
                    let after = self.after(&spot, step);
                    if seen.insert(after.clone()) {
                        reach.spots.push((after, Some((at, step))));
                    }
                }
            }
            let most = network.budget.tuning.quiet_states;
            if reach.spots.len() > most || work > 8 * most {
                return Ok(None);
            }
            at += 1;
        }
        Ok(Some(reach))
    }

    /// Every move that the place has.
    pub fn steps(self, worker: &mut Worker, spot: &Spot) -> Result<Vec<Step>, StopReason> {
        let (network, local) = (self.network, self.network.locals.get(spot.local));
        let may_crash = spot.crashes > 0 && network.can_crash_in(spot.local);
        let circumstances = Circumstances { down: spot.down.clone(), may_crash, is_early: false };
        let is_behind = |at: usize| {
            let (message, queue) = (spot.mail[at], network.links.queue(spot.mail[at]));
            let in_front =
                |&it| it == message || queue.is_some() && network.links.queue(it) == queue;
            spot.mail[..at].iter().any(in_front)
        };
        let mail = (0..spot.mail.len()).filter(|&at| !local.busy && !is_behind(at));
        let (own, mut steps) = ((local.active || may_crash).then_some(None), Vec::new());
        for message in own.into_iter().chain(mail.map(|at| Some(spot.mail[at]))) {
            let input = (spot.local, message, spot.now);
            let moves = network.moves_under(&mut worker.plain, input, &circumstances)?;
            let count = network.locals.moves(moves).list.len() as u32;
            steps.extend((0..count).map(|index| Step { message, moves, index }));
        }
        Ok(steps)
    }

    /// The spot after a step, apart from what its traffic does.
    pub fn after(self, spot: &Spot, step: Step) -> Spot {
        let (next, mut after) = (step.of(self.network), spot.clone());
        if let Some(at) = spot.mail.iter().position(|&it| Some(it) == step.message) {
            after.mail.remove(at);
        }
        (after.local, after.crashes) = (next.target, spot.crashes - u32::from(next.crashes()));
        after
    }

    /// Whether a site crashes in the middle of a request, and would come to the same by finishing it
    /// first. All that it then sends besides need not arrive.
    fn is_needless_crash(
        self,
        worker: &mut Worker,
        spot: &Spot,
        step: Step,
    ) -> Result<bool, StopReason> {
        let (network, crash) = (self.network, step.of(self.network));
        let only_sends = |it: &Move| {
            let loose = |it: &Traffic| matches!(*it, Traffic::Send { message, .. } if is_loose(network, message));
            it.traffic.iter().all(loose)
                && it.marks().is_empty()
                && it.refusals == 0
                && !it.unavailable
        };
        if !(self.is_optional && step.message.is_some() && crash.crashes() && only_sends(crash)) {
            return Ok(false);
        }
        for whole in &network.locals.moves(step.moves).list {
            if only_sends(whole)
                && !is_visible(network, spot.local, whole)
                && crash
                    .traffic
                    .iter()
                    .all(|it| count(&whole.traffic, it) >= count(&crash.traffic, it))
            {
                let after = Spot { local: whole.target, mail: Mail::new(), ..spot.clone() };
                let is_same = |it: &Move| {
                    it.crashes()
                        && it.traffic.is_empty()
                        && (it.target, &it.flags) == (crash.target, &crash.flags)
                        && only_sends(it)
                };
                if self.steps(worker, &after)?.into_iter().any(|it| is_same(it.of(network))) {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    fn is_quiet(self, worker: &mut Worker, spot: &Spot, step: Step) -> bool {
        let (network, next) = (self.network, step.of(self.network));
        if !next.traffic.is_empty() || next.unavailable || next.refusals > 0 {
            return false;
        }
        let (before, after) = (network.locals.get(spot.local), network.locals.get(next.target));
        if before.down == after.down {
            let input = (spot.local, step.message.is_some(), step.moves);
            return worker.known.is_harmless(network, input, step.index as usize);
        }
        let place = network.locals.place(spot.local);
        self.is_optional
            && next.flags.is_empty()
            && next.marks().is_empty()
            && before.view.class == after.view.class
            && !network.watch.facts.iter().any(|it| matches!(*it, Fact::Down(it) if it == place))
    }
}

/// Whether a message that a move sends is in no order with its other traffic: a `Send`, or a reply to
/// another place.
pub fn is_loose(network: &Network, message: MessageId) -> bool {
    let it = network.links.message(message);
    let is_reply = matches!(it.body, Body::Reply(_)) && it.ticket.caller != it.site;
    !network.layout.has_order && (is_reply || it.ticket.call == CallId::ONE_WAY)
}

fn count(traffic: &[Traffic], wanted: &Traffic) -> usize {
    traffic.iter().filter(|&it| it == wanted).count()
}
