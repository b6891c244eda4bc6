//! What a renaming of ids makes of each part of a global state, and of what a check observes.

use super::clocks::Timed;
use super::local::LocalId;
use super::prop::Input;
use super::socket::{Body, LinkId, Message, MessageId};
use super::tables::Network;
use super::timekeeper::Change;
use super::times::TimeId;
use super::watch::Fact;
use crate::budget::StopReason;
use crate::rewrite::canon::{self, Canonical, hash_of};
use crate::rewrite::{Origin, Renaming};
use crate::value::Value;

/// A word of a state that may mention ids.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Part {
    Machine(LocalId),
    Link(LinkId),
    History(u32),
}

impl Network<'_> {
    /// `by` is one to one, and `number` is its own among those that this network is given.
    pub fn renamed(&self, part: Part, (number, by): (u32, &Renaming)) -> Result<u32, StopReason> {
        Ok(match part {
            Part::Machine(local) => {
                let rename = || self.renamed_machine(local, by);
                self.locals.known_renamings.get_or((local, number), rename)?.0
            }
            Part::Link(link) => {
                let contents = self.links.contents(link).iter();
                self.links
                    .id(contents.map(|&(id, left)| (self.renamed_message(id, by), left)).collect())
                    .0
            }
            Part::History(history) => self.histories.id(self.histories.renamed(history, by)?),
        })
    }

    /// A hash of what `by` makes of a part, which is the same in every process. `by` may merge ids.
    pub fn hash_renamed(&self, part: Part, by: &Renaming) -> Result<u64, StopReason> {
        Ok(match part {
            Part::Machine(local) => {
                hash_of((by.place(self.locals.place(local)), self.renamed_form(local, by)?))
            }
            Part::Link(link) => {
                self.links.contents(link).iter().fold(0, |sum: u64, &(id, left)| {
                    sum.wrapping_add(hash_of((self.links.message(id).renamed(by), left)))
                })
            }
            Part::History(history) => hash_of(self.histories.renamed(history, by)?),
        })
    }

    pub fn renamed_message(&self, message: MessageId, by: &Renaming) -> MessageId {
        self.links.message_id(self.links.message(message).renamed(by))
    }

    fn renamed_form(&self, local: LocalId, by: &Renaming) -> Result<Canonical, StopReason> {
        canon::renamed(self.context(self.locals.place(local)), self.locals.form(local), by)
    }

    fn renamed_machine(&self, local: LocalId, by: &Renaming) -> Result<LocalId, StopReason> {
        let place = by.place(self.locals.place(local));
        let describe = |(_, form): &(_, Canonical)| {
            let mut at = self.situation(local, None, TimeId::ZERO);
            (at.place, at.form, at.context) = (place, form, self.context(place));
            self.describe(place, &mut at.load()?)
        };
        self.locals.states.try_intern((place, self.renamed_form(local, by)?), describe).map(LocalId)
    }

    /// Gives each timer and message of `target`, which `by` has made of `state`, the clock that it had.
    pub fn rename_clocks(
        &self,
        state: &[u32],
        target: &mut [u32],
        by: &Renaming,
    ) -> Result<(), StopReason> {
        let Some(word) = self.layout.clocks.filter(|&it| !self.timekeeper().is_over(state[it]))
        else {
            return Ok(());
        };
        let rename = |timed| match timed {
            Timed::Timer(place, nth) => Timed::Timer(by.place(place), nth),
            Timed::Message(id) => Timed::Message(self.renamed_message(id, by)),
        };
        let mut before = Vec::from_iter(self.timed(state).into_iter().map(rename).map(Some));
        let origin = |timed| {
            let clock = before.iter().position(|it| *it == Some(timed))?;
            before[clock] = None;
            Some(Origin::Kept(clock as u32))
        };
        let origins = self.timed(target).into_iter().filter_map(origin).collect();
        target[word] = self.timekeeper().after(state[word], &Change { fired: None, origins })?;
        Ok(())
    }
}

impl Message {
    fn renamed(&self, by: &Renaming) -> Message {
        let body = match self.body {
            Body::Request { method, ref args, awaited } => {
                Body::Request { method, args: canon::renamed_values(args, by), awaited }
            }
            Body::Reply(ref reply) => Body::Reply(canon::renamed_values(reply, by)),
        };
        Message { ticket: by.ticket(self.ticket), site: by.place(self.site), body }
    }
}

/// All that tells a fact from the others.
#[derive(PartialEq, Eq, Hash)]
pub struct FactKey(std::mem::Discriminant<Fact>, usize, Canonical);

impl Fact {
    pub fn key_when_renamed(&self, by: &Renaming) -> FactKey {
        let (number, values) = match self {
            Fact::Published(value) => (0, vec![value.clone()]),
            Fact::Down(place) => (by.place(*place).index(), Vec::new()),
            Fact::Linearizable(spec) => (*spec, Vec::new()),
            Fact::Prop(prop) => {
                // Which inputs are slots follows from the function.
                let value =
                    |it: &Input| if let Input::Value(it) = it { it.clone() } else { Value::Null };
                (prop.function.0 as usize, prop.inputs.iter().map(value).collect())
            }
            _ => (0, Vec::new()),
        };
        FactKey(
            std::mem::discriminant(self),
            number,
            canon::renamed_values(&canon::pack(&values), by),
        )
    }
}
