//! How far a place has come in starting up, which follows from whom it still waits for.
//! `barrier.rs` states the protocol.

use std::collections::{BTreeMap, BTreeSet};

use crate::rewrite::PlaceId;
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
    has_running_caller: bool,
}

impl Awaited {
    pub fn expect<'a>(
        &mut self,
        callers: impl Iterator<Item = &'a str>,
        sites: impl Iterator<Item = PlaceId>,
    ) {
        self.callers = callers.map(String::from).collect();
        self.sites = sites.map(|site| (site, None)).collect();
    }

    pub fn greeted_by(&mut self, caller: &str, starting: bool) {
        self.callers.remove(caller);
        self.has_running_caller |= !starting;
    }

    pub fn dialed(&mut self, site: PlaceId, outcome: Result<(), String>) {
        match (outcome, self.sites.get_mut(&site)) {
            (Err(why), Some(last)) => *last = Some(why),
            _ => drop(self.sites.remove(&site)),
        }
    }

    pub fn stage(&self) -> Stage {
        match (self.has_running_caller, self.callers.is_empty(), self.sites.is_empty()) {
            (true, ..) | (_, true, true) => Stage::Running,
            (_, true, false) => Stage::Welcoming,
            (_, false, _) => Stage::Gathering,
        }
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
