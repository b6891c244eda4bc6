//! The action of a transition: what fairness knows it by.

use super::carry::Chosen;
use super::delays::Delay;
use super::label::{Label, Owed};
use super::local::{Move, Traffic};
use super::tables::Network;
use super::timekeeper::Change;
use crate::search::{ActionId, Duty};
use crate::syntax::ast::Fairness;

impl Network<'_> {
    /// The action of a move from `state`, once a delay is chosen for each of its messages.
    #[inline]
    pub(super) fn action_of(
        &self,
        (state, target): (&[u32], &[u32]),
        next: &Move,
        chosen: &Chosen,
        change: Option<&Change>,
    ) -> ActionId {
        let action = match self.mode.fairness {
            Fairness::Strong => self.with_delays(state, next, chosen),
            _ => next.action,
        };
        match change.filter(|_| self.mode.has_duties()) {
            Some(change) => self.with_clock_duties(action, (state, target), change),
            None => action,
        }
    }

    /// Under strong fairness each delay is a duty. A fault is enabled only while the limit allows one.
    fn with_delays(&self, state: &[u32], next: &Move, chosen: &Chosen) -> ActionId {
        let (mut duties, may_fail) = (self.labels.duties(next.action), self.layout.may_fail(state));
        let refusal =
            |duty: Duty| matches!(self.labels.owed(duty), Owed::Inside(_, it) if it.is_refusal());
        duties.passes.retain(|duty| may_fail || !refusal(*duty));
        let sent = next.traffic.iter().filter_map(|traffic| match *traffic {
            Traffic::Send { message, site, .. } => Some((message, &self.layout.place(site).delays)),
            Traffic::Close { .. } => None,
        });
        for ((message, delays), taken) in
            sent.zip(chosen.in_order()).filter(|((_, it), _)| it.len() > 1)
        {
            let duty =
                |delay| self.labels.duty(Owed::Delay(self.links.message(message).clone(), delay));
            let possible =
                delays.iter().copied().filter(|&delay| may_fail || delay != Delay::Never);
            duties.passes.extend(possible.map(duty));
            duties.takes.push(duty(taken.delay));
        }
        self.labels.id(Label::Fair(Box::new(duties)))
    }
}
