//! Pairs each message that a place received with its sending in another place's log.
//!
//! A message must have been sent, unchanged and no later than it arrived, and arrive at most once.
//! One that was sent and never arrived is lost, which contradicts no log.

use std::collections::BTreeMap;

use super::logged::{LoggedPlace, LoggedPlaces, Mismatch};
use crate::rewrite::PlaceId;
use crate::runtime::codec::unsendable;
use crate::runtime::log::{Event, TicketId};
use crate::runtime::wire::WireId;
use crate::runtime::words::describe;

/// The entries about one call: indices into the caller's log, and into the site's.
#[derive(Default)]
pub struct Call {
    pub site: Option<PlaceId>,
    pub sent: Option<usize>,
    pub cancelled: Option<usize>,
    /// Its reply, halt or refusal.
    pub closed: Option<usize>,
    pub taken: Option<usize>,
    pub answered: Option<usize>,
    forgotten: Option<usize>,
}

#[derive(Default)]
pub struct Traffic {
    /// By caller.
    pub calls: BTreeMap<(PlaceId, WireId), Call>,
    /// The first in each log.
    pub mismatches: BTreeMap<PlaceId, Mismatch>,
    /// Messages that were sent after the sender's log breaks off.
    pub unlogged: u64,
}

pub fn pair_up(places: &LoggedPlaces) -> Traffic {
    let mut traffic = Traffic::default();
    places.values().for_each(|caller| traffic.read_caller(caller));
    places.values().for_each(|site| traffic.read_site(site, places));
    let calls = std::mem::take(&mut traffic.calls);
    for ((caller, _), call) in &calls {
        if let Some(site) = call.site.and_then(|site| places.get(&site)) {
            traffic.compare(call, &places[caller], site);
        }
    }
    Traffic { calls, ..traffic }
}

impl Traffic {
    fn read_caller(&mut self, caller: &LoggedPlace) {
        for (at, entry) in caller.log.entries.iter().enumerate() {
            let (Event::Call { id, .. }
            | Event::Cancel { id }
            | Event::Receive { id, .. }
            | Event::Halted { id }
            | Event::Refused { id, .. }) = &entry.event
            else {
                continue;
            };
            let call = self.calls.entry((caller.role.place, *id)).or_default();
            match &entry.event {
                Event::Call { site, .. } if call.sent.is_none() => {
                    (call.site, call.sent) = (caller.role.system.place(site), Some(at));
                }
                Event::Call { .. } => {}
                Event::Cancel { .. } => call.cancelled = call.cancelled.or(Some(at)),
                _ => call.closed = call.closed.or(Some(at)),
            }
        }
    }

    fn read_site(&mut self, site: &LoggedPlace, places: &LoggedPlaces) {
        let mut callers: BTreeMap<TicketId, (PlaceId, WireId)> = BTreeMap::new();
        for (at, entry) in site.log.entries.iter().enumerate() {
            match &entry.event {
                Event::Request { ticket, from, id, .. } => {
                    let caller = site.role.system.place(from).and_then(|it| places.get(&it));
                    let Some(caller) = caller else { continue };
                    let (key, here) = ((caller.role.place, *id), Some(site.role.place));
                    match self.calls.get_mut(&key) {
                        Some(call) if call.site == here && call.taken.is_none() => {
                            call.taken = Some(at);
                            callers.insert(*ticket, key);
                        }
                        Some(call) if call.site == here => {
                            self.reject(site, at, format!("it has taken call {} before", id.0));
                        }
                        Some(_) => {
                            let why = format!("{from} made call {} to another site", id.0);
                            self.reject(site, at, why);
                        }
                        None => self.unsent(caller, (site, at)),
                    }
                }
                Event::Reply { ticket, .. } | Event::Halt { ticket } | Event::Forget { ticket } => {
                    let call = callers.remove(ticket).and_then(|key| self.calls.get_mut(&key));
                    match call {
                        Some(call) if entry.event.is_input() => call.forgotten = Some(at),
                        Some(call) => call.answered = Some(at),
                        None => {}
                    }
                }
                _ => {}
            }
        }
    }

    fn compare(&mut self, call: &Call, caller: &LoggedPlace, site: &LoggedPlace) {
        let refused = |at: usize| matches!(caller.log.entries[at].event, Event::Refused { .. });
        if let Some(taken) = call.taken {
            self.compare_message((caller, call.sent), (site, taken));
        }
        if let Some(forgotten) = call.forgotten {
            self.compare_message((caller, call.cancelled), (site, forgotten));
        }
        if let Some(closed) = call.closed.filter(|&at| call.taken.is_some() || !refused(at)) {
            self.compare_message((site, call.answered), (caller, closed));
        }
    }

    /// Holds what one place received against what the other sent.
    fn compare_message(
        &mut self,
        (sender, sent): (&LoggedPlace, Option<usize>),
        (receiver, at): (&LoggedPlace, usize),
    ) {
        let Some(sent) = sent else { return self.unsent(sender, (receiver, at)) };
        let (event, early) =
            (&sender.log.entries[sent].event, sender.shared_time(sent) - receiver.shared_time(at));
        let source = || format!("{}:{}", sender.log.name, sender.log.lines[sent]);
        if !is_received_as(event, &receiver.log.entries[at].event) {
            let (name, text) = (sender.role.name(), describe(&sender.role, event));
            self.reject(receiver, at, format!("at {}, {name} {text}", source()));
        } else if early > sender.tolerance.to_f64() {
            let why = format!("at {} it is sent {early:.3} later, outside the tolerance", source());
            self.reject(receiver, at, why);
        }
    }

    fn unsent(&mut self, sender: &LoggedPlace, (receiver, at): (&LoggedPlace, usize)) {
        let after_the_log =
            receiver.shared_time(at) + sender.tolerance.to_f64() >= sender.last_time();
        if sender.log.ending().is_none() && after_the_log {
            self.unlogged += 1;
        } else {
            self.reject(receiver, at, format!("{} never sent this", sender.role.name()));
        }
    }

    fn reject(&mut self, logged: &LoggedPlace, at: usize, why: String) {
        if self.mismatches.get(&logged.role.place).is_none_or(|first| at < first.at) {
            self.mismatches.insert(logged.role.place, Mismatch { at, why });
        }
    }
}

fn is_received_as(sent: &Event, received: &Event) -> bool {
    match (sent, received) {
        (Event::Call { method, args, .. }, Event::Request { method: asked, args: given, .. }) => {
            method == asked && args == given
        }
        (Event::Reply { value, .. }, Event::Receive { value: got, .. }) => value == got,
        (Event::Reply { value, .. }, Event::Refused { .. }) => unsendable(value).is_some(),
        (Event::Halt { .. }, Event::Halted { .. }) => true,
        (Event::Cancel { .. }, Event::Forget { .. }) => true,
        _ => false,
    }
}
