//! Wraps a network in those reductions across places that are on.

use std::any::Any;

use super::ample::Ample;
use super::bursts::Bursts;
use super::chains::Chains;
use super::edges::{Edges, Path, Plain, Worker};
use super::switch::{Reduction, Reductions};
use super::zones::{ZoneEdges, Zones};
use crate::budget::StopReason;
use crate::network::Network;
use crate::search::zones::Inclusion;
use crate::search::{ActionId, Duties, Reading, Successors, System};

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
        let (on, ample) = (reductions.under(network.mode), Ample(network));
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
