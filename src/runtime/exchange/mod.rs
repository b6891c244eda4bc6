//! Between events and messages: which connection each open call and request belongs to.

mod admission;
mod calls;
mod requests;
mod tally;

use std::collections::VecDeque;
use std::sync::Arc;

use tokio::sync::mpsc::Receiver;

use super::codec::unsendable;
use super::driver::Driver;
use super::ledger::Input;
use super::log::{Event, TicketId};
use super::net::{Arrival, Caller, Net};
use super::system::System;
use super::wire::{ToCaller, ToSite, WireId};
use calls::Calls;
use requests::Requests;
pub use tally::Tally;

pub struct Exchange<'a> {
    pub net: Arc<Net>,
    pub calls: Calls<'a>,
    requests: Requests,
    inbox: Receiver<Arrival>,
    /// What the place takes before anything more from its inbox.
    pending: VecDeque<Item>,
}

/// What the place has yet to take.
pub enum Item {
    Arrival(Arrival),
    /// A request whose caller has departed.
    Orphan(TicketId),
}

impl<'a> Exchange<'a> {
    pub fn new(system: &'a System, (net, inbox): (Arc<Net>, Receiver<Arrival>)) -> Exchange<'a> {
        let (calls, requests) = (Calls::new(system, net.clone()), Requests::new(net.clone()));
        Exchange { net, calls, requests, inbox, pending: VecDeque::new() }
    }

    pub fn arrived(&mut self) -> Option<Item> {
        self.pending.pop_front().or_else(|| self.inbox.try_recv().ok().map(Item::Arrival))
    }

    pub async fn arrival(&mut self) -> Option<Item> {
        self.inbox.recv().await.map(Item::Arrival)
    }

    /// Waits until some link that is full has room, or something arrives. The site may need its
    /// answers read before it reads any more, so those are put by for later.
    pub async fn relieve(&mut self) {
        let has_space = self.pending.len() <= 2 * self.calls.open();
        tokio::select! {
            () = self.calls.room() => {}
            Some(arrival) = self.inbox.recv(), if has_space => {
                if self.calls.is_awaited(&arrival) {
                    self.pending.push_back(Item::Arrival(arrival));
                }
            }
        }
    }

    /// Returns once what is queued on the links is delivered, or cannot be.
    pub async fn close(&mut self) {
        self.inbox.close();
        self.requests.clear();
        tokio::task::yield_now().await;
        self.calls.close().await;
    }

    /// For each connection of this place to or from another, the messages that it has sent and taken.
    pub fn tallies(&self) -> [Vec<Tally>; 2] {
        [self.calls.tallies(), self.requests.tallies()]
    }

    /// Queues the message that an output stands for, if any.
    pub fn send(&mut self, event: Event) {
        match event {
            Event::Call { id, site, method, args } => {
                let refusal = self.calls.call(&site, id, method, args);
                self.pending.extend(refusal.map(Item::Arrival));
            }
            Event::Cancel { id } => self.calls.cancel(id),
            Event::Reply { ticket, value } => self.answer(ticket, |id| match unsendable(&value) {
                Some(why) => ToCaller::Refuse { id, reason: format!("in the reply, {why}") },
                None => ToCaller::Reply { id, value },
            }),
            Event::Halt { ticket } => self.answer(ticket, |id| ToCaller::Halt { id }),
            _ => {}
        }
    }

    fn answer(&mut self, ticket: TicketId, message: impl FnOnce(WireId) -> ToCaller) {
        let Some((caller, id)) = self.requests.answered(ticket) else { return };
        match (caller.is_ordered, caller.place, caller.process) {
            (true, Some(site), Some(process)) => {
                self.calls.post(site, &ToSite::Answer { process, answer: message(id) });
            }
            _ => self.requests.post(&caller, &message(id)),
        }
    }

    /// The input that an item stands for, if any. The place must take it at once.
    pub fn take(&mut self, item: Item, driver: &Driver) -> Option<(Event, Input)> {
        let refusals = match item {
            Item::Orphan(ticket) => return self.requests.forget(ticket, true),
            Item::Arrival(Arrival::FromCaller(caller, message)) => {
                return self.take_from_caller(caller, message, driver);
            }
            Item::Arrival(Arrival::FromSite(link, message)) => {
                return self.calls.answer_on(link, message, driver);
            }
            Item::Arrival(Arrival::Departed(serial)) => {
                self.pending.extend(self.requests.departed(serial).into_iter().map(Item::Orphan));
                return None;
            }
            Item::Arrival(Arrival::Broken(link, why)) => {
                self.calls.broken(link, &why);
                return None;
            }
            Item::Arrival(Arrival::Refused(link, why)) => self.calls.refused(link, &why),
        };
        self.pending.extend(refusals.into_iter().map(Item::Arrival));
        None
    }

    fn take_from_caller(
        &mut self,
        caller: Arc<Caller>,
        message: ToSite,
        driver: &Driver,
    ) -> Option<(Event, Input)> {
        self.requests.count(&caller, driver.role.place);
        match message {
            ToSite::Call { id, method, args } => {
                self.requests.call(caller, id, (method, args), driver)
            }
            ToSite::Cancel { id } => self.requests.cancel(&caller, id),
            ToSite::Answer { process, answer } if process == self.net.identity().process => {
                self.calls.answer_from(caller.place?, answer, driver)
            }
            ToSite::Answer { .. } | ToSite::Hello { .. } => None,
        }
    }
}
