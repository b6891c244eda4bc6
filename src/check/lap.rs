//! Whether a loop is fair, judged transition by transition and without the search.

use std::collections::{BTreeMap, BTreeSet};

use crate::network::{Network, Transition};
use crate::search::Duty;

/// A loop, as far as it has come.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Lap {
    /// The duties that were enabled all along and never met. `None` before the first transition.
    starved: Option<BTreeSet<Duty>>,
    /// The strong duties that were enabled, and whether each was met.
    raised: BTreeMap<Duty, bool>,
}

impl Lap {
    pub fn has_begun(&self) -> bool {
        self.starved.is_some()
    }

    pub fn after(mut self, network: &Network, enabled: &[Transition], taken: &Transition) -> Lap {
        let offered: BTreeSet<Duty> =
            enabled.iter().flat_map(|it| network.labels.duties(it.action).offers).collect();
        let duties = network.labels.duties(taken.action);
        for &duty in offered.iter().filter(|duty| duty.strong).chain(&duties.passes) {
            self.raised.entry(duty).or_insert(false);
        }
        self.raised
            .extend(duties.takes.iter().filter(|duty| duty.strong).map(|&duty| (duty, true)));
        let starved = self.starved.get_or_insert_with(|| offered.clone());
        starved.retain(|duty| offered.contains(duty) && !duties.takes.contains(duty));
        self
    }

    pub fn is_fair(&self) -> bool {
        self.starved.iter().flatten().next().is_none() && self.raised.values().all(|&met| met)
    }
}
