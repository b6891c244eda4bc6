//! The calls that a place has made, and its links to their sites.

use std::sync::Arc;

use hashbrown::HashMap;

use super::tally::Tally;
use crate::report::count;
use crate::rewrite::PlaceId;
use crate::runtime::codec::{Json, unsendable};
use crate::runtime::driver::Driver;
use crate::runtime::ledger::Input;
use crate::runtime::log::Event;
use crate::runtime::net::{Arrival, Link, LinkId, Net};
use crate::runtime::notice::Peer;
use crate::runtime::system::System;
use crate::runtime::wire::{ToCaller, ToSite, WireId, brief};

/// Links count from 1, and this stands for that of a call which cannot be sent.
const NO_LINK: u64 = 0;

pub struct Calls<'a> {
    system: &'a System,
    net: Arc<Net>,
    links: HashMap<PlaceId, (Link, Tally)>,
    links_opened: u64,
    open: HashMap<WireId, LinkId>,
    /// The site whose link the last message has found full.
    congested: Option<PlaceId>,
}

impl<'a> Calls<'a> {
    pub fn new(system: &'a System, net: Arc<Net>) -> Calls<'a> {
        let (links, open) = (HashMap::new(), HashMap::new());
        Calls { system, net, links, links_opened: 0, open, congested: None }
    }

    /// Has a link to every other site, so that each knows that this place is running.
    pub fn greet_all(&mut self, own: PlaceId) {
        self.net
            .sites()
            .into_iter()
            .filter(|&site| site != own)
            .for_each(|site| _ = self.link(site));
    }

    /// The link to a site, opened now if there is none.
    fn link(&mut self, site: PlaceId) -> &mut (Link, Tally) {
        let mut open = || {
            self.links_opened += 1;
            let id = LinkId { site, nth: self.links_opened };
            let tally = Tally::new(self.net.identity().process, site);
            (Link::open(&self.net, id, self.system.name(site)), tally)
        };
        let entry = self.links.entry(site).or_insert_with(&mut open);
        if entry.0.is_closed() {
            *entry = open();
        }
        entry
    }

    fn current(&mut self, id: LinkId) -> Option<&mut (Link, Tally)> {
        self.links.get_mut(&id.site).filter(|(link, _)| link.id == id)
    }

    pub(super) fn post(&mut self, site: PlaceId, message: &ToSite) -> LinkId {
        let (link, tally) = self.link(site);
        link.post(message);
        tally.to_site += 1;
        let id = link.id;
        if link.is_full() {
            self.congested = Some(site);
        }
        id
    }

    /// Gives the call's refusal, if it cannot be sent.
    pub(super) fn call(
        &mut self,
        site: &str,
        id: WireId,
        method: String,
        args: Vec<Json>,
    ) -> Option<Arrival> {
        let site = self.system.place(site)?;
        let (link, refusal) = match args.first().and_then(unsendable) {
            Some(why) => {
                (LinkId { site, nth: NO_LINK }, Some(ToCaller::Refuse { id, reason: why.into() }))
            }
            None => (self.post(site, &ToSite::Call { id, method, args }), None),
        };
        self.open.insert(id, link);
        refusal.map(|refusal| Arrival::FromSite(link, refusal))
    }

    pub(super) fn cancel(&mut self, id: WireId) {
        let Some(used) = self.open.remove(&id) else { return };
        if used.nth == NO_LINK {
            let site = self.system.name(used.site);
            let text =
                format!("what it has sent to {site} is lost: it is past the limits on values");
            self.net.warner.warn(Peer::Place(site.into()), "unsent", text);
        }
        if let Some((link, tally)) = self.current(used) {
            link.post(&ToSite::Cancel { id });
            tally.to_site += 1;
        }
    }

    pub(super) fn open(&self) -> usize {
        self.open.len()
    }

    pub fn is_congested(&mut self) -> bool {
        self.congested =
            self.congested.filter(|site| self.links.get(site).is_some_and(|it| it.0.is_full()));
        self.congested.is_some()
    }

    pub(super) async fn room(&self) {
        if let Some((link, _)) = self.congested.and_then(|site| self.links.get(&site)) {
            link.room().await;
        }
    }

    /// An answer that is not awaited is as good as taken.
    pub(super) fn is_awaited(&mut self, arrival: &Arrival) -> bool {
        let Arrival::FromSite(link, message) = arrival else { return true };
        let is_awaited = message.id().is_some_and(|id| self.open.get(&id) == Some(link));
        if let Some((_, tally)) = self.current(*link).filter(|_| !is_awaited) {
            tally.to_caller += 1;
        }
        is_awaited
    }

    pub(super) async fn close(&mut self) {
        let used = self.links.drain().filter(|(_, (_, tally))| tally.to_site > 0);
        for task in Vec::from_iter(used.map(|(_, (link, _))| link.close())) {
            _ = task.await;
        }
    }

    pub(super) fn tallies(&self) -> Vec<Tally> {
        self.links.values().map(|&(_, tally)| tally).filter(|tally| tally.to_site > 0).collect()
    }

    /// Drops a link that has ended, and gives the calls that are open on it.
    fn end(&mut self, link: LinkId) -> Vec<WireId> {
        if self.current(link).is_some() {
            self.links.remove(&link.site);
        }
        let calls = self.open.iter().filter(|&(_, &used)| used == link);
        let mut ids: Vec<WireId> = calls.map(|(&id, _)| id).collect();
        ids.sort_unstable();
        ids
    }

    pub(super) fn refused(&mut self, link: LinkId, why: &str) -> Vec<Arrival> {
        let refuse = |id| Arrival::FromSite(link, ToCaller::Refuse { id, reason: why.into() });
        self.end(link).into_iter().map(refuse).collect()
    }

    /// As for a lost message, the calls stay open and nothing more is heard of them.
    pub(super) fn broken(&mut self, link: LinkId, why: &str) {
        let (open, site) = (self.end(link).len() as u64, self.system.name(link.site));
        if open > 0 {
            let text = format!("lost {site}, with {} unanswered: {why}", count(open, "call"));
            self.net.warner.warn(Peer::Place(site.into()), "lost", text);
        }
    }

    /// The answer to a pruned call is dropped, and so is a second one, or one from the wrong site.
    pub(super) fn answer_on(
        &mut self,
        link: LinkId,
        message: ToCaller,
        driver: &Driver,
    ) -> Option<(Event, Input)> {
        if let Some((_, tally)) = self.current(link) {
            tally.to_caller += 1;
        }
        self.open.get(&message.id()?).filter(|&&used| used == link)?;
        self.answer_from(link.site, message, driver)
    }

    pub(super) fn answer_from(
        &mut self,
        site: PlaceId,
        message: ToCaller,
        driver: &Driver,
    ) -> Option<(Event, Input)> {
        let (id, mut event) = match message {
            ToCaller::Reply { id, value } => (id, Event::Receive { id, value }),
            ToCaller::Halt { id } => (id, Event::Halted { id }),
            ToCaller::Refuse { id, reason } => (id, Event::Refused { id, reason: brief(&reason) }),
            ToCaller::Welcome { .. } | ToCaller::Error { .. } => return None,
        };
        self.open.get(&id).filter(|used| used.site == site)?;
        self.open.remove(&id);
        let input = driver.ledger.admit(&driver.role, &event).unwrap_or_else(|why| {
            event = Event::Refused { id, reason: format!("in the reply, {}", brief(&why)) };
            Input::Receive(id, None)
        });
        if let Event::Refused { reason, .. } = &event {
            let site = self.system.name(site);
            let text = format!("a call to {site} is refused, and halts: {reason}");
            self.net.warner.warn(Peer::Place(site.into()), "refusal", text);
        }
        Some((event, input))
    }
}
