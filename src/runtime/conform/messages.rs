//! Pairs each message that a place received with its sending in another place's log.
//!
//! A message must have been sent, unchanged and no later than it arrived, and arrive at most once.
//! One that was sent and never arrived is lost, which contradicts no log.

use std::collections::BTreeMap;

use super::logged::{Life, LifeId, Lives, Mismatch};
use crate::rewrite::PlaceId;
use crate::runtime::codec::unsendable;
use crate::runtime::log::{Event, TicketId};
use crate::runtime::wire::WireId;
use crate::runtime::words::describe;

/// The entries about one call: indices into the caller's log, and into that of the life that took it.
#[derive(Default)]
pub struct Call {
    pub site: Option<PlaceId>,
    pub sent: Option<usize>,
    pub cancelled: Option<usize>,
    /// Its reply, halt or refusal.
    pub closed: Option<usize>,
    pub taken: Option<(LifeId, usize)>,
    pub answered: Option<usize>,
    forgotten: Option<usize>,
    /// The site has seen its connection end.
    pub orphaned: Option<usize>,
}

#[derive(Default)]
pub struct Traffic {
    /// By caller.
    pub calls: BTreeMap<(LifeId, WireId), Call>,
    /// The first in each log.
    pub mismatches: BTreeMap<LifeId, Mismatch>,
    /// Messages that were sent after the sender's log breaks off.
    pub unlogged: u64,
    /// The requests of callers that have no log, by their names.
    pub strangers: BTreeMap<String, u64>,
    /// Where a crash has undone the rest of a life.
    undone: BTreeMap<LifeId, usize>,
}

pub fn pair_up(lives: &Lives, undone: BTreeMap<LifeId, usize>) -> Traffic {
    let mut traffic = Traffic { undone, ..Traffic::default() };
    lives.all().iter().for_each(|caller| traffic.read_caller(caller));
    lives.all().iter().for_each(|site| traffic.read_site(site, lives));
    let calls = std::mem::take(&mut traffic.calls);
    for ((caller, _), call) in &calls {
        traffic.compare(call, &lives[*caller], lives);
    }
    Traffic { calls, ..traffic }
}

impl Traffic {
    pub fn is_undone(&self, life: LifeId, at: usize) -> bool {
        self.undone.get(&life).is_some_and(|&from| at >= from)
    }

    fn read_caller(&mut self, caller: &Life) {
        for (at, entry) in caller.log.entries.iter().enumerate() {
            let (Event::Call { id, .. }
            | Event::Cancel { id }
            | Event::Receive { id, .. }
            | Event::Halted { id }
            | Event::Refused { id, .. }) = &entry.event
            else {
                continue;
            };
            let call = self.calls.entry((caller.id, *id)).or_default();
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

    fn read_site(&mut self, site: &Life, lives: &Lives) {
        let mut callers: BTreeMap<TicketId, (LifeId, WireId)> = BTreeMap::new();
        for (at, entry) in site.log.entries.iter().enumerate() {
            match &entry.event {
                Event::Request { ticket, from, process, id, .. } => {
                    let place = site.role.system.place(from);
                    match place.and_then(|it| lives.caller(it, *process, site.shared_time(at))) {
                        Some(caller) if self.take(caller, *id, (site, at)) => {
                            callers.insert(*ticket, (caller.id, *id));
                        }
                        Some(_) => {}
                        None => *self.strangers.entry(from.clone()).or_default() += 1,
                    }
                }
                Event::Reply { ticket, .. }
                | Event::Halt { ticket }
                | Event::Forget { ticket, .. } => {
                    let call = callers.remove(ticket).and_then(|key| self.calls.get_mut(&key));
                    match (call, &entry.event) {
                        (Some(call), Event::Forget { gone: true, .. }) => call.orphaned = Some(at),
                        (Some(call), Event::Forget { .. }) => call.forgotten = Some(at),
                        (Some(call), _) => call.answered = Some(at),
                        (None, _) => {}
                    }
                }
                _ => {}
            }
        }
    }

    /// Whether the caller has made that call to this site, and it was not taken before.
    fn take(&mut self, caller: &Life, id: WireId, (site, at): (&Life, usize)) -> bool {
        let here = Some(site.role.place);
        match self.calls.get_mut(&(caller.id, id)) {
            Some(call) if call.site == here && call.taken.is_none() => {
                call.taken = Some((site.id, at));
                return true;
            }
            Some(call) if call.site == here => {
                self.reject(site, at, format!("it has taken call {} before", id.0));
            }
            Some(_) => {
                let why = format!("{} made call {} to another site", caller.role.name(), id.0);
                self.reject(site, at, why);
            }
            None => self.unsent(caller, (site, at)),
        }
        false
    }

    fn compare(&mut self, call: &Call, caller: &Life, lives: &Lives) {
        let refused = |at: usize| matches!(caller.log.entries[at].event, Event::Refused { .. });
        let Some((site, taken)) = call.taken.map(|(site, at)| (&lives[site], at)) else {
            let Some((site, closed)) = call.site.zip(call.closed.filter(|&at| !refused(at))) else {
                return;
            };
            // Of the site's lives since the call, one that breaks off may have answered.
            let (sent, answered) =
                (caller.shared_time(call.sent.unwrap_or(0)), caller.shared_time(closed));
            let could = |life: &&Life| {
                life.first_time() <= answered
                    && lives.after(life).is_none_or(|next| next.first_time() >= sent)
            };
            let candidates = || lives.of(site).iter().filter(could);
            let sender =
                candidates().find(|life| life.log.ending().is_none()).or(lives.of(site).last());
            return sender.into_iter().for_each(|sender| self.unsent(sender, (caller, closed)));
        };
        self.compare_message((caller, call.sent), (site, taken));
        if let Some(forgotten) = call.forgotten {
            self.compare_message((caller, call.cancelled), (site, forgotten));
        }
        if let Some(closed) = call.closed {
            self.compare_message((site, call.answered), (caller, closed));
        }
    }

    /// Holds what one place received against what the other sent.
    fn compare_message(
        &mut self,
        (sender, sent): (&Life, Option<usize>),
        (receiver, at): (&Life, usize),
    ) {
        let Some(sent) = sent else { return self.unsent(sender, (receiver, at)) };
        let (event, early) =
            (&sender.log.entries[sent].event, sender.shared_time(sent) - receiver.shared_time(at));
        let source = || format!("{}:{}", sender.log.name, sender.log.lines[sent]);
        if !is_received_as(event, &receiver.log.entries[at].event) {
            let (name, text) = (sender.role.name(), describe(&sender.role, event));
            self.reject(receiver, at, format!("at {}, {name} {text}", source()));
        } else if self.is_undone(sender.id, sent) {
            let why = format!("at {} it follows a write that the next life has lost", source());
            self.reject(receiver, at, why);
        } else if early > sender.tolerance.to_f64() {
            let why = format!("at {} it is sent {early:.3} later, outside the tolerance", source());
            self.reject(receiver, at, why);
        }
    }

    fn unsent(&mut self, sender: &Life, (receiver, at): (&Life, usize)) {
        let after_the_log =
            receiver.shared_time(at) + sender.tolerance.to_f64() >= sender.last_time();
        if sender.log.ending().is_none() && after_the_log {
            self.unlogged += 1;
        } else {
            self.reject(receiver, at, format!("{} never sent this", sender.role.name()));
        }
    }

    fn reject(&mut self, logged: &Life, at: usize, why: String) {
        if self.mismatches.get(&logged.id).is_none_or(|first| at < first.at) {
            self.mismatches.insert(logged.id, Mismatch { at, why });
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
