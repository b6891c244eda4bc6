//! How far a place has come in starting up, and which run it will be in. Both follow from whom it has
//! heard; `barrier.rs` states the protocol.

use std::collections::{BTreeMap, BTreeSet};

use crate::rewrite::PlaceId;
use crate::runtime::identity::{Identity, Token};
use crate::runtime::system::{System, listed};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Stage {
    /// A site keeps its callers waiting until all the places have greeted it.
    Gathering,
    Welcoming,
    Running,
}

/// Whom a starting place still waits for.
#[derive(Default)]
pub struct Awaited {
    callers: BTreeSet<String>,
    /// Each with the last reason why it could not be reached.
    sites: BTreeMap<PlaceId, Option<String>>,
    /// The run that the place was in before.
    former_run: Option<Token>,
    /// Some peer is running already, and cannot wait.
    is_late: bool,
    /// The last one of each place that has greeted this site.
    proposals: BTreeMap<String, Token>,
    /// A run that a peer is in, and whether it is partial.
    adopted: Option<(Token, bool)>,
}

impl Awaited {
    pub fn expect<'a>(
        &mut self,
        callers: impl Iterator<Item = &'a str>,
        sites: impl Iterator<Item = PlaceId>,
        former_run: Option<Token>,
    ) {
        self.callers = callers.map(String::from).collect();
        self.sites = sites.map(|site| (site, None)).collect();
        self.former_run = former_run;
    }

    pub fn greeted_by(&mut self, caller: &str, identity: Option<Identity>, starting: bool) {
        let is_expected = self.callers.remove(caller) || self.proposals.contains_key(caller);
        self.is_late |= !starting;
        match identity {
            Some(it) if !starting => self.adopt(it),
            Some(it) if is_expected => _ = self.proposals.insert(caller.into(), it.run),
            _ => {}
        }
    }

    pub fn dialed(&mut self, site: PlaceId, outcome: Result<Option<Identity>, String>) {
        match (outcome, self.sites.get_mut(&site)) {
            (Err(why), Some(last)) => *last = Some(why),
            (outcome, _) => {
                self.sites.remove(&site);
                outcome.into_iter().flatten().for_each(|identity| self.adopt(identity));
            }
        }
    }

    fn adopt(&mut self, peer: Identity) {
        let is_former = Some(peer.run) == self.former_run;
        self.is_late |= is_former;
        if is_former || self.adopted.is_none() {
            self.adopted = Some((peer.run, peer.partial));
        }
    }

    pub fn stage(&self) -> Stage {
        match (self.is_late, self.callers.is_empty(), self.sites.is_empty()) {
            (true, ..) | (_, true, true) => Stage::Running,
            (_, true, false) => Stage::Welcoming,
            (_, false, _) => Stage::Gathering,
        }
    }

    /// `own` in the run that it would be in if it started now. Only a site that all have greeted
    /// knows the least proposal of all.
    pub fn in_run(&self, own: Identity, is_site: bool) -> Identity {
        let least = self.proposals.values().copied().fold(own.run, Token::min);
        let is_partial = !is_site || !self.callers.is_empty() || self.proposals.is_empty();
        let (run, partial) = self.adopted.unwrap_or((least, is_partial));
        Identity { run, partial, ..own }
    }

    pub fn absent(&self, system: &System) -> String {
        let unreached = self.sites.iter().filter_map(|(&site, why)| {
            Some((system.name(site), format!("{} ({})", system.name(site), why.as_ref()?)))
        });
        let silent = self.sites.keys().map(|&site| system.name(site));
        let names = silent.chain(self.callers.iter().map(String::as_str));
        let all: BTreeMap<_, _> = names.map(|name| (name, name.into())).chain(unreached).collect();
        listed(all.values().map(String::as_str))
    }
}
