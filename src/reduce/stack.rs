//! Wraps the plain transition system in the reductions that are on.

use std::any::Any;

use super::ample::Ample;
use super::batch::Batch;
use super::bursts::Bursts;
use super::chains::Chains;
use super::classes::Classes;
use super::edges::{Edges, Path, Plain, Worker};
use super::persistent::Persistent;
use super::switch::{Reduction, Reductions};
use super::zones::{ZoneEdges, Zones};
use crate::budget::{Budget, StopReason};
use crate::network::parts::{Classifier, EachView, Everything, Layout, Scheduler, Timekeeper};
use crate::network::{Clocks, Instance, Mode, Network, Watch};
use crate::rewrite::Context;
use crate::search::zones::Inclusion;
use crate::search::{ActionId, Duties, Reading, Successors, System};

/// A network with the reductions that work inside a place.
pub fn network<'a>(
    instance: &'a Instance,
    watch: &'a Watch,
    mode: Mode,
    reductions: Reductions,
    budget: &'a Budget,
) -> Result<Network<'a>, StopReason> {
    let (on, layout) = (under(mode, reductions), Layout::new(instance, watch, mode));
    let mut scheduler: Box<dyn Scheduler> = Box::new(Everything);
    if on.has(Reduction::Persistent) && !layout.has_order {
        scheduler = Box::new(Persistent { inner: scheduler, output_matters: watch.output });
    }
    // A path of zones is run again on plain clocks, which may have duties, and must have the same moves.
    if on.has(Reduction::Batch) && mode.clocks == Clocks::None {
        scheduler = Box::new(Batch { inner: scheduler, watch });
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
    Network::new(instance, watch, mode, (scheduler, classifier), zones, budget)
}

fn under(mode: Mode, reductions: Reductions) -> Reductions {
    if mode.has_duties() { reductions.keeping_every_order() } else { reductions }
}

/// A network with the reductions that work across places, as the search sees it.
pub struct Reduced<'n> {
    pub network: &'n Network<'n>,
    pub zones: Option<&'n Zones>,
    edges: Box<dyn Edges + 'n>,
    initial: Vec<Vec<u32>>,
    by_inclusion: bool,
}

impl<'n> Reduced<'n> {
    pub fn new(
        network: &'n Network<'n>,
        reductions: Reductions,
    ) -> Result<Reduced<'n>, StopReason> {
        let (on, ample) = (under(network.mode, reductions), Ample(network));
        let mut edges: Box<dyn Edges> = Box::new(Plain(network));
        if on.has(Reduction::Ample) {
            edges = Box::new(ample);
            if on.has(Reduction::Bursts) && Bursts::suit(network) {
                edges = Box::new(Bursts::new(ample));
            }
            if on.has(Reduction::Chains) {
                edges = Box::new(Chains { inner: edges, ample });
            }
        }
        let zones = network.zones.as_deref().and_then(|it| (it as &dyn Any).downcast_ref());
        let mut initial = network.start_states().to_vec();
        if let Some(zones) = zones {
            let (outer, mut worker) =
                (ZoneEdges { inner: edges, network, zones }, Worker::new(network));
            initial.iter_mut().try_for_each(|it| outer.arrive(&mut worker, it, true).map(drop))?;
            edges = Box::new(outer);
        }
        Ok(Reduced { network, zones, edges, initial, by_inclusion: on.has(Reduction::Inclusion) })
    }

    /// The transitions of the network that the edge with this index is made of.
    pub fn unfold(
        &self,
        worker: &mut Worker,
        state: &[u32],
        index: usize,
    ) -> Result<Path, StopReason> {
        self.edges.unfold(worker, state, index)
    }
}

impl System for Reduced<'_> {
    type Worker = Worker;

    fn worker(&self) -> Worker {
        Worker::new(self.network)
    }

    fn width(&self) -> usize {
        self.network.layout.width
    }

    fn initial(&self) -> Vec<Vec<u32>> {
        self.initial.clone()
    }

    fn successors(
        &self,
        worker: &mut Worker,
        state: &[u32],
        out: &mut Successors,
    ) -> Result<(), StopReason> {
        self.edges.edges(worker, state, out)
    }

    fn read(&self, worker: &mut Worker, state: &[u32]) -> Result<Reading, StopReason> {
        let reading = self.network.reading(&mut worker.plain, state)?;
        Ok(self.zones.map_or(reading, |zones| zones.reading(state, reading)))
    }

    fn duties(&self, action: ActionId) -> Duties {
        self.network.labels.duties(action)
    }

    #[inline]
    fn inclusion(&self) -> Option<&dyn Inclusion> {
        self.zones.filter(|_| self.by_inclusion).map(|zones| zones as &dyn Inclusion)
    }
}
