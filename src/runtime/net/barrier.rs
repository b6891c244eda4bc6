//! Lets deployed places start in any order, and their clocks start together.
//!
//! Every place greets every site. A site welcomes nobody until all have greeted it, and a place
//! starts once every site has welcomed it. A caller that is already running cannot wait for this, so
//! its greeting starts the site at once: that is how a restarted site joins in.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use tokio::time::{Instant, timeout};

use super::{Net, Stage};
use crate::rewrite::PlaceId;
use crate::runtime::clock::Bell;
use crate::runtime::system::{System, listed};

/// A wait this short is not worth a message.
const QUIET: Duration = Duration::from_secs(1);

/// Whom a starting place still waits for.
#[derive(Default)]
pub struct Roll {
    callers: BTreeSet<String>,
    /// Each with the last reason why it could not be reached.
    sites: BTreeMap<PlaceId, Option<String>>,
    hurried: bool,
}

impl Roll {
    pub fn greeted_by(&mut self, caller: &str, starting: bool) {
        self.callers.remove(caller);
        self.hurried |= !starting;
    }

    pub fn dialed(&mut self, site: PlaceId, outcome: Result<(), String>) {
        match (outcome, self.sites.get_mut(&site)) {
            (Err(why), Some(last)) => *last = Some(why),
            _ => drop(self.sites.remove(&site)),
        }
    }

    fn stage(&self) -> Stage {
        match (self.hurried, self.callers.is_empty(), self.sites.is_empty()) {
            (true, ..) | (_, true, true) => Stage::Running,
            (_, true, false) => Stage::Welcoming,
            (_, false, _) => Stage::Gathering,
        }
    }

    fn absent(&self, system: &System) -> String {
        let unreached = self.sites.iter().filter_map(|(&site, why)| {
            Some((system.name(site), format!("{} ({})", system.name(site), why.as_ref()?)))
        });
        let silent = self.sites.keys().map(|&site| system.name(site));
        let names = silent.chain(self.callers.iter().map(String::as_str));
        let all: BTreeMap<_, _> = names.map(|name| (name, name.into())).chain(unreached).collect();
        listed(all.values().map(String::as_str))
    }
}

/// Waits at most `patience`, and gives the places that never came. The caller has opened a link to
/// every site, and no task has run yet.
pub async fn meet(
    net: &Net,
    (system, place): (&System, PlaceId),
    patience: Duration,
    bell: &Bell,
    mut waiting: impl FnMut(String),
) -> Option<String> {
    let external = |other: &PlaceId| net.deployment.sites.get(other).is_some_and(|it| it.external);
    let callers = system.image().ids().filter(|other| system.is_site(place) && !external(other));
    net.roll.send_modify(|roll| {
        roll.callers = callers.map(|other| system.name(other).into()).collect();
        roll.callers.remove(&net.name);
        roll.sites = net.sites().filter(|&site| site != place).map(|site| (site, None)).collect();
    });
    let (mut roll, began, mut told) = (net.roll.subscribe(), Instant::now(), false);
    let absent = loop {
        let stage = roll.borrow_and_update().stage();
        net.stage.send_replace(stage);
        if stage == Stage::Running || bell.is_stopped() {
            break None;
        }
        let Some(left) = patience.checked_sub(began.elapsed()) else {
            break Some(roll.borrow().absent(system));
        };
        if !told && began.elapsed() > QUIET {
            told = true;
            waiting(roll.borrow().absent(system));
        }
        _ = timeout(left.min(Bell::GLANCE), roll.changed()).await;
    };
    net.stage.send_replace(Stage::Running);
    absent
}
