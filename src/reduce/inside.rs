//! Builds a network with the reductions that work inside a place, and with zones.

use super::batch::Batch;
use super::classes::Classes;
use super::persistent::Persistent;
use super::sections::{Sections, Sight};
use super::switch::{Reduction, Reductions};
use super::zones::Zones;
use crate::budget::{Budget, StopReason};
use crate::network::parts::{
    Classifier, EachView, Everything, Layout, Pacer, Scheduler, Timekeeper,
};
use crate::network::{Clocks, Instance, Mode, Network, Watch};
use crate::rewrite::Context;

pub fn network<'a>(
    instance: &'a Instance,
    watch: &'a Watch,
    mode: Mode,
    reductions: Reductions,
    budget: &'a Budget,
) -> Result<Network<'a>, StopReason> {
    let (on, layout) = (reductions.under(mode), Layout::new(instance, watch, mode));
    let mut scheduler: Box<dyn Scheduler> = Box::new(Everything);
    if on.has(Reduction::Persistent) && !layout.has_order {
        scheduler = Box::new(Persistent { inner: scheduler, output_matters: watch.output });
    }
    // A path of zones is run again on plain clocks, which may have duties, and must have the same moves.
    if on.has(Reduction::Batch) && mode.clocks == Clocks::None {
        scheduler = Box::new(Batch { inner: scheduler, watch });
    }
    let mut pacer: Option<Box<dyn Pacer>> = None;
    // As above, and only a range with no upper end gives duties that zones lack. Which safe steps are
    // taken depends on the order of threads, which a renaming of ids changes.
    let may_get_duties = mode.clocks != Clocks::None && instance.has_open_range();
    if on.has(Reduction::Sections) && !may_get_duties && !instance.image.has_ids {
        pacer = Some(Box::new(Sections(Sight::new(&instance.image, Some(watch)))));
    }
    let mut classifier: Box<dyn Classifier> = Box::new(EachView::default());
    if on.has(Reduction::Classes) {
        classifier =
            Box::new(Classes::new(classifier, Context::new(&instance.image, budget), watch));
    }
    let mut zones: Option<Box<dyn Timekeeper>> = None;
    if let Clocks::Zones { scale, aim, unions } = mode.clocks
        && let Some(word) = layout.clocks
    {
        let most_clocks = budget.tuning.zone_clocks;
        zones = Some(Box::new(Zones::new(word, scale, (aim, unions), mode.bound, most_clocks)?));
    }
    Network::new(instance, watch, mode, (scheduler, classifier), pacer, zones, budget)
}
