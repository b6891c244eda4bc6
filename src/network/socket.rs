//! The abstract socket layer: messages under way, and what can happen to them.
//!
//! A connection has no record of its own. It is a request in a link, then a handler that holds the
//! caller's ticket, then a reply in a link.

use std::sync::OnceLock;

use super::intern::cached;
use super::tick::TimeId;
use super::{Network, Worker};
use crate::budget::StopReason;
use crate::rewrite::canon::Canonical;
use crate::rewrite::{PlaceId, Ticket};
use crate::time::Time;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct LetterId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct LinkId(pub u32);

/// A message, without the time that it still has to travel.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Letter {
    pub ticket: Ticket,
    pub site: PlaceId,
    pub body: Body,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Body {
    /// It is no longer `awaited` once its caller has been pruned.
    Request { method: usize, args: Canonical, awaited: bool },
    /// One value, or none for "halted".
    Reply(Canonical),
}

impl Letter {
    pub fn receiver(&self) -> PlaceId {
        if matches!(self.body, Body::Request { .. }) { self.site } else { self.ticket.caller }
    }
}

/// What the search needs to know of a link's messages.
pub struct Link {
    /// Rule `mte` for one link: the least time left on a message that has not arrived.
    pub next: Option<TimeId>,
    pub arrived: Vec<Arrival>,
    /// For each call that can get no reply in this instant other than one that is here, its caller.
    pub settled_calls: Vec<PlaceId>,
}

pub struct Arrival {
    pub letter: LetterId,
    pub receiver: PlaceId,
    /// The link once this message is taken.
    rest: OnceLock<LinkId>,
}

impl Network<'_> {
    pub(super) fn letter_id(&self, letter: Letter) -> LetterId {
        LetterId(self.letters.intern(letter, |_| ()))
    }

    pub(super) fn letter(&self, id: LetterId) -> &Letter {
        self.letters.key(id.0)
    }

    pub(super) fn link_id(&self, mut messages: Vec<(LetterId, Time)>) -> LinkId {
        messages.sort_by_key(|&(letter, left)| (self.letter(letter), left));
        LinkId(self.links.intern(messages, |messages| {
            let mut arrived: Vec<LetterId> =
                messages.iter().filter(|(_, left)| left.is_zero()).map(|&(id, _)| id).collect();
            arrived.dedup();
            let settled = |&(id, left): &(LetterId, Time)| match self.letter(id) {
                Letter { body: Body::Request { awaited, .. }, .. }
                    if !awaited || left.is_zero() =>
                {
                    None
                }
                letter => Some(letter.ticket.caller),
            };
            let arrival = |letter| Arrival {
                letter,
                receiver: self.letter(letter).receiver(),
                rest: OnceLock::new(),
            };
            Link {
                next: messages
                    .iter()
                    .map(|&(_, left)| left)
                    .filter(|left| !left.is_zero())
                    .min()
                    .map(|left| self.time_id(left)),
                arrived: arrived.into_iter().map(arrival).collect(),
                settled_calls: messages.iter().filter_map(settled).collect(),
            }
        }))
    }

    #[inline]
    pub(super) fn link(&self, word: u32) -> &Link {
        self.links.value(word)
    }

    /// Rule `exchange`, sending: a message sets out with the `nth` delay of its site's set.
    #[inline]
    pub(super) fn post(
        &self,
        worker: &mut Worker,
        link: LinkId,
        letter: LetterId,
        nth: u32,
        delay: Time,
    ) -> Result<LinkId, StopReason> {
        cached(&mut worker.posts, (link, letter, nth), || {
            self.budget.poll("the messages under way")?;
            Ok(self.link_id([self.links.key(link.0).as_slice(), &[(letter, delay)]].concat()))
        })
    }

    /// Rule `exchange`, receiving: the link without a message that has arrived.
    #[inline]
    pub(super) fn without(&self, link: LinkId, arrival: &Arrival) -> LinkId {
        *arrival.rest.get_or_init(|| {
            let mut messages = self.links.key(link.0).clone();
            let at = messages.iter().position(|&message| message == (arrival.letter, Time::ZERO));
            if let Some(at) = at {
                messages.remove(at);
            }
            self.link_id(messages)
        })
    }

    /// Rule `close`, in the link: when a caller is pruned its request travels on, and its reply is
    /// dropped. `None` if the link holds neither.
    pub(super) fn close(
        &self,
        worker: &mut Worker,
        link: LinkId,
        ticket: Ticket,
        site: PlaceId,
    ) -> Result<Option<LinkId>, StopReason> {
        cached(&mut worker.recalls, (link, ticket, site), || {
            let mut messages = self.links.key(link.0).clone();
            let of_the_call = |&(id, _): &(LetterId, Time)| {
                let letter = self.letter(id);
                (letter.ticket, letter.site) == (ticket, site)
                    && !matches!(letter.body, Body::Request { awaited: false, .. })
            };
            let Some(at) = messages.iter().position(of_the_call) else { return Ok(None) };
            let (letter, left) = messages.remove(at);
            let mut letter = self.letter(letter).clone();
            if let Body::Request { awaited, .. } = &mut letter.body {
                (*awaited, letter.ticket.call.hash) = (false, 0);
                messages.push((self.letter_id(letter), left));
            }
            Ok(Some(self.link_id(messages)))
        })
    }
}
