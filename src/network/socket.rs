//! The abstract socket layer: messages under way, and what can happen to them.
//!
//! A connection has no record of its own. It is a request in a link, then a handler that holds the
//! caller's ticket, then a reply in a link.
//!
//! The messages of an `ordered` site lie in *queues*, one for each sender and receiver, and only the
//! first of a queue can be taken. If the clock of a later one runs out, it is *held back*: it keeps
//! time from passing no longer, and is due as soon as it is the first.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use super::intern::Interner;
use super::layout::Layout;
use super::times::{TimeId, Times};
use crate::budget::StopReason;
use crate::rewrite::canon::Canonical;
use crate::rewrite::{PlaceId, Ticket, time_overflow};
use crate::time::Time;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct MessageId(pub u32);

/// Some messages, each with the time that it has left: 0 if it has a clock. Id 0 is the empty link.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct LinkId(pub u32);

/// A message, without the time that it still has to travel.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Message {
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

impl Message {
    pub fn receiver(&self) -> PlaceId {
        if matches!(self.body, Body::Request { .. }) { self.site } else { self.ticket.caller }
    }
}

/// With clocks, this stands for the time that a message has left once it is held back.
pub const HELD_BACK: Time = Time::ONE;

/// What the search needs to know of a link's messages.
pub struct Link {
    /// Rule `mte` for one link: the least time left on a message that has not arrived.
    pub next: Option<TimeId>,
    pub arrived: Vec<Arrival>,
}

pub struct Arrival {
    pub message: MessageId,
    pub receiver: PlaceId,
    /// Where it is in its link. A message that is under way twice may be either of two.
    pub(super) positions: Range<u32>,
    /// It is not the first of its queue, and so can only be held back.
    pub is_early: bool,
    /// The link afterwards.
    rest: OnceLock<LinkId>,
}

pub struct Links {
    times: Arc<Times>,
    /// By place, whether it is an `ordered` site.
    ordered: Vec<bool>,
    holds_back: bool,
    messages: Interner<Message, ()>,
    links: Interner<Vec<(MessageId, Time)>, Link>,
}

impl Links {
    pub(super) fn new(times: Arc<Times>, layout: &Layout) -> Links {
        let links = Links {
            times,
            ordered: layout.places.iter().map(|place| place.ordered).collect(),
            holds_back: layout.holds_back,
            messages: Interner::default(),
            links: Interner::default(),
        };
        links.id(Vec::new());
        links
    }

    pub(super) fn message_id(&self, message: Message) -> MessageId {
        MessageId(self.messages.intern(message, |_| ()))
    }

    pub fn message(&self, id: MessageId) -> &Message {
        self.messages.key(id.0)
    }

    /// The sender and the receiver, if the message has to keep its place among theirs.
    pub fn queue(&self, id: MessageId) -> Option<(PlaceId, PlaceId)> {
        let message @ Message { ticket, site, .. } = self.message(id);
        let receiver = message.receiver();
        let sender = if receiver == *site { ticket.caller } else { *site };
        self.ordered[site.index()].then_some((sender, receiver))
    }

    fn is_behind_another(&self, contents: &[(MessageId, Time)], at: usize) -> bool {
        let queue = self.queue(contents[at].0);
        at > 0 && queue.is_some() && queue == self.queue(contents[at - 1].0)
    }

    pub(super) fn id(&self, mut contents: Vec<(MessageId, Time)>) -> LinkId {
        contents.sort_by_key(|&(id, left)| self.queue(id).ok_or((self.message(id), left)));
        for at in (0..contents.len()).filter(|_| self.holds_back) {
            if !self.is_behind_another(&contents, at) {
                contents[at].1 = Time::ZERO;
            }
        }
        LinkId(self.links.intern(contents, |contents| self.describe(contents)))
    }

    fn describe(&self, contents: &[(MessageId, Time)]) -> Link {
        let mut arrived: Vec<Arrival> = Vec::new();
        for (at, &(message, _)) in (0..).zip(contents).filter(|(_, it)| it.1.is_zero()) {
            let is_early = self.is_behind_another(contents, at as usize);
            match arrived.last_mut() {
                _ if is_early && !self.holds_back => {}
                Some(same) if same.message == message && !is_early => same.positions.end = at + 1,
                _ => arrived.push(Arrival {
                    message,
                    receiver: self.message(message).receiver(),
                    positions: at..at + 1,
                    is_early,
                    rest: OnceLock::new(),
                }),
            }
        }
        let next = contents.iter().map(|it| it.1).filter(|left| !left.is_zero()).min();
        Link { next: next.filter(|_| !self.holds_back).map(|left| self.times.id(left)), arrived }
    }

    #[inline]
    pub fn get(&self, link: LinkId) -> &Link {
        self.links.value(link.0)
    }

    pub fn contents(&self, link: LinkId) -> &[(MessageId, Time)] {
        self.links.key(link.0)
    }

    /// Rule `exchange`, sending: a message sets out, with one of the delays of its site's set.
    pub(super) fn send(&self, link: LinkId, message: MessageId, delay: Time) -> LinkId {
        self.id([self.contents(link), &[(message, delay)]].concat())
    }

    /// Rule `exchange`, receiving: the link without a message that has arrived.
    #[inline]
    pub(super) fn receive(&self, link: LinkId, arrival: &Arrival) -> LinkId {
        *arrival.rest.get_or_init(|| {
            let mut contents = self.contents(link).to_vec();
            match arrival.positions.start as usize {
                at if arrival.is_early => contents[at].1 = HELD_BACK,
                at => _ = contents.remove(at),
            }
            self.id(contents)
        })
    }

    /// Rule `close`, in the link: when a caller is pruned its request travels on, and its reply is
    /// dropped. `None` if the link holds neither.
    pub(super) fn close(&self, link: LinkId, ticket: Ticket, site: PlaceId) -> Option<LinkId> {
        let contents = self.contents(link).iter();
        let left_of =
            |&(id, left): &(MessageId, Time)| Some((self.after_close(id, ticket, site)?, left));
        let holds_it = contents.clone().any(|&(id, _)| self.is_of(id, ticket, site));
        holds_it.then(|| self.id(contents.filter_map(left_of).collect()))
    }

    /// Whether a message belongs to an open call.
    fn is_of(&self, id: MessageId, ticket: Ticket, site: PlaceId) -> bool {
        let message = self.message(id);
        (message.ticket, message.site) == (ticket, site)
            && !matches!(message.body, Body::Request { awaited: false, .. })
    }

    /// What is left of a message once a call is closed.
    pub(super) fn after_close(
        &self,
        id: MessageId,
        ticket: Ticket,
        site: PlaceId,
    ) -> Option<MessageId> {
        if !self.is_of(id, ticket, site) {
            return Some(id);
        }
        let mut message = self.message(id).clone();
        let Body::Request { awaited, .. } = &mut message.body else { return None };
        (*awaited, message.ticket.call.hash) = (false, 0);
        Some(self.message_id(message))
    }

    /// Rule `delta` for one link: every message has that much less time left, unless it only waits
    /// for an earlier one.
    pub(super) fn delta(&self, link: LinkId, passed: Time) -> Result<LinkId, StopReason> {
        let age =
            |&(message, left): &(_, Time)| Some((message, left.max(passed).checked_sub(passed)?));
        let contents: Option<Vec<_>> = self.contents(link).iter().map(age).collect();
        contents.map(|contents| self.id(contents)).ok_or_else(time_overflow)
    }
}
