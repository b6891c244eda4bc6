//! Between events and messages: which connection each open call and request belongs to.

use std::collections::VecDeque;
use std::sync::Arc;

use hashbrown::HashMap;

use super::codec::unsendable;
use super::ledger::{Input, Ledger, Role};
use super::limits::OPEN_CALLS;
use super::log::{Event, TicketId};
use super::net::{Arrival, Caller, Link, LinkId, Net};
use super::system::System;
use super::wire::{ToCaller, ToSite, WireId, brief};
use crate::report::count;
use crate::rewrite::PlaceId;

pub struct Exchange<'a> {
    system: &'a System,
    net: Arc<Net>,
    links: HashMap<PlaceId, Link>,
    calls: HashMap<WireId, LinkId>,
    requests: HashMap<TicketId, (Arc<Caller>, WireId)>,
    /// By the serial number of the connection, and the caller's number.
    tickets: HashMap<(u64, WireId), TicketId>,
    /// Refusals that are known here, and that the place has yet to take.
    pub refusals: VecDeque<Arrival>,
    pub warnings: Vec<String>,
}

impl<'a> Exchange<'a> {
    pub fn new(system: &'a System, net: Arc<Net>) -> Exchange<'a> {
        Exchange {
            system,
            net,
            links: HashMap::new(),
            calls: HashMap::new(),
            requests: HashMap::new(),
            tickets: HashMap::new(),
            refusals: VecDeque::new(),
            warnings: Vec::new(),
        }
    }

    /// The link to a site, opened now if there is none.
    pub fn link(&mut self, site: PlaceId) -> &Link {
        let open = |nth| Link::open(&self.net, LinkId { site, nth }, self.system.name(site));
        let link = self.links.entry(site).or_insert_with(|| open(0));
        if link.outbox.is_closed() {
            *link = open(link.id.nth + 1);
        }
        link
    }

    pub async fn close(&mut self) {
        self.requests.clear();
        Link::close_all(self.links.drain().map(|(_, link)| link)).await;
    }

    /// Sends the message that an output stands for, if any.
    pub fn send(&mut self, event: Event) {
        match event {
            Event::Call { id, site, method, args } => {
                let Some(site) = self.system.place(&site) else { return };
                let link = self.link(site);
                let link_id = link.id;
                match args.first().and_then(unsendable) {
                    Some(why) => self.refuse(link_id, id, why),
                    None => link.outbox.post(&ToSite::Call { id, method, args }),
                }
                self.calls.insert(id, link_id);
            }
            Event::Cancel { id } => {
                let Some(used) = self.calls.remove(&id) else { return };
                if let Some(link) = self.links.get(&used.site).filter(|link| link.id == used) {
                    link.outbox.post(&ToSite::Cancel { id });
                }
            }
            Event::Reply { ticket, value } => self.answer(ticket, |id| match unsendable(&value) {
                Some(why) => ToCaller::Refuse { id, reason: format!("in the reply, {why}") },
                None => ToCaller::Reply { id, value },
            }),
            Event::Halt { ticket } => self.answer(ticket, |id| ToCaller::Halt { id }),
            _ => {}
        }
    }

    fn answer(&mut self, ticket: TicketId, message: impl FnOnce(WireId) -> ToCaller) {
        if let Some((caller, id)) = self.requests.remove(&ticket) {
            self.tickets.remove(&(caller.serial, id));
            caller.outbox.post(&message(id));
        }
    }

    fn refuse(&mut self, link: LinkId, id: WireId, reason: &str) {
        let refusal = ToCaller::Refuse { id, reason: reason.into() };
        self.refusals.push_back(Arrival::FromSite(link, refusal));
    }

    /// The input that an arrival stands for, if any. The place must take it at once.
    pub fn take(
        &mut self,
        arrival: Arrival,
        role: &Role,
        ledger: &Ledger,
    ) -> Option<(Event, Input)> {
        match arrival {
            Arrival::FromCaller(caller, message) => {
                return self.request(caller, message, role, ledger);
            }
            Arrival::FromSite(link, message) => return self.reply(link, message, role, ledger),
            Arrival::Refused(link, why) => {
                self.calls_on(link).into_iter().for_each(|id| self.refuse(link, id, &why));
            }
            // As for a lost message, the calls stay open and nothing more is heard of them.
            Arrival::Broken(link, why) => match self.calls_on(link).len() as u64 {
                0 => {}
                open => self.warnings.push(format!(
                    "lost {}, with {} unanswered: {why}",
                    self.system.name(link.site),
                    count(open, "call")
                )),
            },
            Arrival::Rejected(message) => self.warnings.push(message),
        }
        None
    }

    fn calls_on(&self, link: LinkId) -> Vec<WireId> {
        let calls = self.calls.iter().filter(|&(_, &used)| used == link);
        let mut ids: Vec<WireId> = calls.map(|(&id, _)| id).collect();
        ids.sort_unstable();
        ids
    }

    fn request(
        &mut self,
        caller: Arc<Caller>,
        message: ToSite,
        role: &Role,
        ledger: &Ledger,
    ) -> Option<(Event, Input)> {
        let (id, method, args) = match message {
            ToSite::Call { id, method, args } => (id, method, args),
            ToSite::Cancel { id } => {
                let ticket = self.tickets.remove(&(caller.serial, id))?;
                self.requests.remove(&ticket);
                return Some((Event::Forget { ticket }, Input::Forget(ticket)));
            }
            ToSite::Hello { .. } => return None,
        };
        let ticket = ledger.next_ticket();
        let event = Event::Request { ticket, from: caller.name.clone(), id, method, args };
        let admitted = if self.requests.len() >= OPEN_CALLS {
            Err(format!("{} is at its limit of {OPEN_CALLS} open calls", role.name()))
        } else if self.tickets.contains_key(&(caller.serial, id)) {
            Err(format!("a call with the id {} is already open", id.0))
        } else {
            ledger.admit(role, &event)
        };
        match admitted {
            Ok(input) => {
                self.tickets.insert((caller.serial, id), ticket);
                self.requests.insert(ticket, (caller, id));
                Some((event, input))
            }
            Err(why) => {
                let reason = brief(&why);
                self.warnings.push(format!("refused a call from {}: {reason}", caller.name));
                caller.outbox.post(&ToCaller::Refuse { id, reason });
                None
            }
        }
    }

    fn reply(
        &mut self,
        link: LinkId,
        message: ToCaller,
        role: &Role,
        ledger: &Ledger,
    ) -> Option<(Event, Input)> {
        let (id, mut event) = match message {
            ToCaller::Reply { id, value } => (id, Event::Receive { id, value }),
            ToCaller::Halt { id } => (id, Event::Halted { id }),
            ToCaller::Refuse { id, reason } => (id, Event::Refused { id, reason: brief(&reason) }),
            ToCaller::Welcome { .. } | ToCaller::Error { .. } => return None,
        };
        // The reply to a pruned call is dropped, and so is a second one, or one from the wrong site.
        self.calls.get(&id).filter(|&&used| used == link)?;
        self.calls.remove(&id);
        let input = ledger.admit(role, &event).unwrap_or_else(|why| {
            event = Event::Refused { id, reason: format!("in the reply, {}", brief(&why)) };
            Input::Receive(id, None)
        });
        if let Event::Refused { reason, .. } = &event {
            let site = self.system.name(link.site);
            self.warnings.push(format!("a call to {site} is refused, and halts: {reason}"));
        }
        Some((event, input))
    }
}
