//! The abstract socket layer: messages under way, and what can happen to them.
//!
//! A connection has no record of its own. It is a request in a link, then a handler that holds the
//! caller's ticket, then a reply in a link.

use std::sync::{Arc, OnceLock};

use super::intern::Interner;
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

/// What the search needs to know of a link's messages.
pub struct Link {
    /// Rule `mte` for one link: the least time left on a message that has not arrived.
    pub next: Option<TimeId>,
    pub arrived: Vec<Arrival>,
}

pub struct Arrival {
    pub message: MessageId,
    pub receiver: PlaceId,
    /// The link once this message is taken.
    rest: OnceLock<LinkId>,
}

pub struct Links {
    times: Arc<Times>,
    messages: Interner<Message, ()>,
    links: Interner<Vec<(MessageId, Time)>, Link>,
}

impl Links {
    pub(super) fn new(times: Arc<Times>) -> Links {
        let links = Links { times, messages: Interner::default(), links: Interner::default() };
        links.id(Vec::new());
        links
    }

    pub(super) fn message_id(&self, message: Message) -> MessageId {
        MessageId(self.messages.intern(message, |_| ()))
    }

    pub fn message(&self, id: MessageId) -> &Message {
        self.messages.key(id.0)
    }

    pub(super) fn id(&self, mut contents: Vec<(MessageId, Time)>) -> LinkId {
        contents.sort_by_key(|&(message, left)| (self.message(message), left));
        LinkId(self.links.intern(contents, |contents| {
            let mut arrived =
                Vec::from_iter(contents.iter().filter(|it| it.1.is_zero()).map(|it| it.0));
            arrived.dedup();
            let arrival = |message| Arrival {
                message,
                receiver: self.message(message).receiver(),
                rest: OnceLock::new(),
            };
            let next = contents.iter().map(|it| it.1).filter(|left| !left.is_zero()).min();
            Link {
                next: next.map(|left| self.times.id(left)),
                arrived: arrived.into_iter().map(arrival).collect(),
            }
        }))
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
            if let Some(at) = contents.iter().position(|&it| it == (arrival.message, Time::ZERO)) {
                contents.remove(at);
            }
            self.id(contents)
        })
    }

    /// Rule `close`, in the link: when a caller is pruned its request travels on, and its reply is
    /// dropped. `None` if the link holds neither.
    pub(super) fn close(&self, link: LinkId, ticket: Ticket, site: PlaceId) -> Option<LinkId> {
        let mut contents = self.contents(link).to_vec();
        let at = contents.iter().position(|&(id, _)| self.is_of(id, ticket, site))?;
        let (id, left) = contents.remove(at);
        contents.extend(self.closed(id).map(|id| (id, left)));
        Some(self.id(contents))
    }

    /// Whether a message belongs to an open call.
    pub(super) fn is_of(&self, id: MessageId, ticket: Ticket, site: PlaceId) -> bool {
        let message = self.message(id);
        (message.ticket, message.site) == (ticket, site)
            && !matches!(message.body, Body::Request { awaited: false, .. })
    }

    /// What is left of a message once its call is closed.
    pub(super) fn closed(&self, id: MessageId) -> Option<MessageId> {
        let mut message = self.message(id).clone();
        let Body::Request { awaited, .. } = &mut message.body else { return None };
        (*awaited, message.ticket.call.hash) = (false, 0);
        Some(self.message_id(message))
    }

    /// Rule `delta` for one link: every message has that much less time left.
    pub(super) fn delta(&self, link: LinkId, passed: Time) -> Result<LinkId, StopReason> {
        let age = |&(message, left): &(_, Time)| Some((message, left.checked_sub(passed)?));
        let contents: Option<Vec<_>> = self.contents(link).iter().map(age).collect();
        contents.map(|contents| self.id(contents)).ok_or_else(time_overflow)
    }
}
