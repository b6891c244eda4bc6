//! What an endless run owes to the timers and messages that have clocks.
//!
//! - Under fairness, one is owed its turn only once it is due. Before that it may just be slow.
//! - One whose range has no upper end does come to an end, if time keeps passing. That is a strong
//!   duty on each tick, so a run in which time stops need not meet it.
//! - Under `async` there is no tick. Time counts as passing whenever a clock fires, so a run in which
//!   that goes on for ever must also come to rest again and again.
//!
//! A timer is known by its number in its place. That falls whenever an older one ends, so it stays
//! the same from some point on exactly if the timer never ends.

use super::clocks::Timed;
use super::label::{Label, Owed, TICK};
use super::mode::Clocks;
use super::tables::Network;
use super::timekeeper::Change;
use crate::rewrite::Origin;
use crate::search::{ActionId, Duties, Duty};
use crate::syntax::ast::Fairness;

impl Network<'_> {
    /// The action of a tick from `state`.
    pub(super) fn tick_action(&self, state: &[u32]) -> ActionId {
        if !self.mode.arrivals {
            return TICK;
        }
        let passes = self.open_ended(state, &self.timed(state)).map(|(_, duty)| duty).collect();
        self.labels.id(Label::Fair(Box::new(Duties { passes, ..Duties::default() })))
    }

    /// Adds to the action of a move what follows from its change to the clocks.
    pub(super) fn with_clock_duties(
        &self,
        action: ActionId,
        (state, target): (&[u32], &[u32]),
        change: &Change,
    ) -> ActionId {
        let (mut duties, before) = (self.labels.duties(action), self.timed(state));
        let ended = self.ended(&before, &self.timed(target), change);
        if self.is_fair() {
            let timers = before.iter().zip(&ended).filter(|(it, _)| matches!(it, Timed::Timer(..)));
            let over = timers.filter(|&(_, &ended)| ended).map(|(&timer, _)| timer);
            let met = over.chain(change.fired.map(|clock| before[clock as usize]));
            duties.takes.extend(met.map(|timed| self.duty_of(timed, false)));
        }
        if let Some((clock, word)) = change.fired.zip(self.layout.clocks) {
            let due = self.is_fair() && self.timekeeper().is_due(state[word], clock);
            if !due || self.mode.fairness != Fairness::Strong || self.mode.weak_ties {
                duties.offers.clear();
            }
            duties.offers.extend(due.then(|| self.duty_of(before[clock as usize], false)));
        }
        if self.mode.arrivals {
            let open = Vec::from_iter(self.open_ended(state, &before));
            duties.takes.extend(open.iter().filter(|it| ended[it.0]).map(|it| it.1));
            if self.mode.clocks == Clocks::Untimed && change.fired.is_some() {
                let rest = self.labels.duty(Owed::Rest);
                duties.passes.extend(open.iter().map(|it| it.1).chain([rest]));
                duties.takes.extend(self.is_idle(state).then_some(rest));
            }
        }
        self.labels.id(Label::Fair(Box::new(duties)))
    }

    /// For each clock, whether it is gone, or what it belongs to is known by another name.
    fn ended(&self, before: &[Timed], after: &[Timed], change: &Change) -> Vec<bool> {
        let mut ended = vec![true; before.len()];
        for (origin, &timed) in change.origins.iter().zip(after) {
            if let Origin::Kept(clock) = *origin {
                ended[clock as usize] = before[clock as usize] != timed;
            }
        }
        ended
    }

    /// Each clock without an upper end, and its duty.
    fn open_ended(&self, state: &[u32], timed: &[Timed]) -> impl Iterator<Item = (usize, Duty)> {
        let clocks = self.windows(state).iter().zip(timed).enumerate();
        let open = clocks.filter(|(_, (left, _))| left.most.is_none());
        open.map(|(clock, (_, &timed))| (clock, self.duty_of(timed, true)))
    }

    fn duty_of(&self, timed: Timed, open_ended: bool) -> Duty {
        self.labels.duty(match timed {
            Timed::Timer(place, nth) => Owed::Timer { place, nth, open_ended },
            Timed::Message(id) => {
                Owed::Arrival { message: self.links.message(id).clone(), open_ended }
            }
        })
    }
}
