//! What fairness asks of the whole network: each thread's turn, each delivery, and under strong
//! fairness each result of an action and each delay of a message.

use super::Network;
use super::local::{Action, Move, Wire};
use super::outcomes::Outcome;
use super::settings::Delay;
use super::socket::{Letter, LetterId};
use super::transition::Chosen;
use crate::rewrite::{self, PlaceId};
use crate::search::{Duties, Duty};
use crate::syntax::ast::Fairness;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Owed {
    Inside(PlaceId, rewrite::Duty),
    Delivery(Letter),
    Delay(Letter, Delay),
}

impl Network<'_> {
    #[inline]
    pub(super) fn is_fair(&self) -> bool {
        self.mode.fairness != Fairness::None
    }

    /// What an edge with this action means for fairness.
    pub fn duties(&self, action: u32) -> Duties {
        match self.actions.key(action) {
            Action::Fair(duties) => Duties::clone(duties),
            _ => Duties::default(),
        }
    }

    fn duty(&self, owed: Owed) -> Duty {
        let strong = match &owed {
            Owed::Inside(_, duty) => duty.is_strong(),
            Owed::Delivery(_) | Owed::Delay(..) => self.mode.fairness == Fairness::Strong,
        };
        Duty { id: self.duties.intern(owed, |_| ()), strong }
    }

    /// The action by which a fair search knows a move.
    pub(super) fn fair_action(
        &self,
        place: PlaceId,
        letter: Option<LetterId>,
        outcome: &Outcome,
    ) -> Action {
        let inside = |duty: &rewrite::Duty| self.duty(Owed::Inside(place, duty.clone()));
        let delivery = letter.map(|letter| self.duty(Owed::Delivery(self.letter(letter).clone())));
        Action::Fair(Box::new(Duties {
            offers: outcome.offers.iter().map(inside).chain(delivery).collect(),
            passes: outcome.machine.turns.passed.iter().map(inside).collect(),
            takes: outcome.machine.turns.taken.iter().map(inside).chain(delivery).collect(),
        }))
    }

    /// The action of a move from `state`, once a delay is chosen for each of its messages.
    #[inline]
    pub(super) fn action_of(&self, state: &[u32], next: &Move, chosen: &Chosen) -> u32 {
        if self.mode.fairness == Fairness::Strong {
            self.with_delays(state, next, chosen)
        } else {
            next.action
        }
    }

    /// A fault is enabled only while the limit allows one.
    fn with_delays(&self, state: &[u32], next: &Move, chosen: &Chosen) -> u32 {
        let (mut duties, may_fail) = (self.duties(next.action), self.layout.may_fail(state));
        let refusal = |duty: &Duty| matches!(self.duties.key(duty.id), Owed::Inside(_, it) if it.is_refusal());
        duties.passes.retain(|duty| may_fail || !refusal(duty));
        let posts = next.wire.iter().filter_map(|wire| match *wire {
            Wire::Post { letter, site, .. } => Some((letter, &self.layout.place(site).delays)),
            Wire::Close { .. } => None,
        });
        for ((letter, delays), taken) in
            posts.zip(chosen.in_order()).filter(|((_, it), _)| it.len() > 1)
        {
            let duty = |delay| self.duty(Owed::Delay(self.letter(letter).clone(), delay));
            let possible =
                delays.iter().copied().filter(|&delay| may_fail || delay != Delay::Never);
            duties.passes.extend(possible.map(duty));
            duties.takes.push(duty(taken));
        }
        self.action_id(Action::Fair(Box::new(duties)))
    }
}
