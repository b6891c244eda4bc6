//! The requests that a site has taken and not yet answered.

use std::collections::BTreeMap;
use std::sync::Arc;

use hashbrown::HashMap;

use super::admission::{Admission, Charge};
use super::tally::Tally;
use crate::rewrite::PlaceId;
use crate::runtime::codec::Json;
use crate::runtime::driver::Driver;
use crate::runtime::ledger::Input;
use crate::runtime::log::{Event, TicketId};
use crate::runtime::net::{Caller, Net};
use crate::runtime::wire::{ToCaller, WireId, brief};

pub struct Requests {
    net: Arc<Net>,
    open: HashMap<TicketId, (Arc<Caller>, WireId, Charge)>,
    /// By the serial number of the connection, and the caller's number.
    tickets: BTreeMap<(u64, WireId), TicketId>,
    admission: Admission,
    /// By the serial number, for the callers that have an identity.
    tallies: HashMap<u64, Tally>,
}

impl Requests {
    pub fn new(net: Arc<Net>) -> Requests {
        let (open, tickets, admission, tallies) = Default::default();
        Requests { net, open, tickets, admission, tallies }
    }

    pub fn clear(&mut self) {
        self.open.clear();
    }

    pub fn tallies(&self) -> Vec<Tally> {
        self.tallies.values().copied().collect()
    }

    /// Counts a message that the site takes.
    pub fn count(&mut self, caller: &Caller, site: PlaceId) {
        if let Some(process) = caller.process.filter(|_| caller.place.is_some()) {
            self.tallies
                .entry(caller.serial)
                .or_insert_with(|| Tally::new(process, site))
                .to_site += 1;
        }
    }

    pub fn post(&mut self, caller: &Caller, message: &ToCaller) {
        caller.outbox.post(message);
        if let Some(tally) = self.tallies.get_mut(&caller.serial) {
            tally.to_caller += 1;
        }
    }

    pub fn call(
        &mut self,
        caller: Arc<Caller>,
        id: WireId,
        (method, args): (String, Vec<Json>),
        driver: &Driver,
    ) -> Option<(Event, Input)> {
        let (ticket, bytes) = (driver.ledger.next_ticket(), Charge::bytes_of(&args));
        let (from, process) = (caller.name.clone(), caller.process);
        let event = Event::Request { ticket, from, process, id, method, args };
        let admitted = match driver.ledger.admit(&driver.role, &event) {
            _ if self.tickets.contains_key(&(caller.serial, id)) => {
                Err(("same id", format!("a call with the id {} is already open", id.0)))
            }
            Ok(input @ Input::Serve(_, method, _)) => {
                let charge = Charge { method, bytes, is_own: caller.place.is_some() };
                let admitted = self.admission.admit(charge, driver);
                admitted.map(|()| (input, charge)).map_err(|why| ("limit", why))
            }
            Ok(_) => return None,
            Err(why) => Err(("bad call", brief(&why))),
        };
        match admitted {
            Ok((input, charge)) => {
                self.tickets.insert((caller.serial, id), ticket);
                self.open.insert(ticket, (caller, id, charge));
                Some((event, input))
            }
            Err((cause, reason)) => {
                let text = format!("refused a call from {}: {reason}", caller.name);
                self.net.warner.warn(caller.peer(), cause, text);
                self.post(&caller, &ToCaller::Refuse { id, reason });
                None
            }
        }
    }

    fn close(&mut self, ticket: TicketId) -> Option<(Arc<Caller>, WireId, Charge)> {
        let (caller, id, charge) = self.open.remove(&ticket)?;
        self.tickets.remove(&(caller.serial, id));
        Some((caller, id, charge))
    }

    /// Whom the answer goes to, and under which number.
    pub fn answered(&mut self, ticket: TicketId) -> Option<(Arc<Caller>, WireId)> {
        let (caller, id, charge) = self.close(ticket)?;
        self.admission.release(charge);
        Some((caller, id))
    }

    pub fn cancel(&mut self, caller: &Caller, id: WireId) -> Option<(Event, Input)> {
        self.forget(*self.tickets.get(&(caller.serial, id))?, false)
    }

    pub fn forget(&mut self, ticket: TicketId, gone: bool) -> Option<(Event, Input)> {
        let (.., charge) = self.close(ticket)?;
        self.admission.abandon(charge);
        Some((Event::Forget { ticket, gone }, Input::Forget(ticket)))
    }

    /// The requests that a connection leaves behind.
    pub fn departed(&mut self, serial: u64) -> Vec<TicketId> {
        self.tallies.remove(&serial);
        let own = self.tickets.range((serial, WireId(0))..=(serial, WireId(u64::MAX)));
        own.map(|(_, &ticket)| ticket).collect()
    }
}
