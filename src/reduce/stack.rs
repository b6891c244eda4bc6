//! Wraps the plain transition system in the reductions that are on.

use super::ample::Ample;
use super::batch::Batch;
use super::bursts::Bursts;
use super::chains::Chains;
use super::classes::Classes;
use super::edges::{Edges, Path, Plain, Worker};
use super::persistent::Persistent;
use super::switch::{Reduction, Reductions};
use crate::budget::{Budget, StopReason};
use crate::network::parts::{Classifier, EachView, Everything, Scheduler};
use crate::network::{Instance, Mode, Network, Watch};
use crate::rewrite::Context;
use crate::search::{ActionId, Duties, Reading, Successors, System};
use crate::syntax::ast::Fairness;

/// A network with the reductions that work inside a place.
pub fn network<'a>(
    instance: &'a Instance,
    watch: &'a Watch,
    mode: Mode,
    reductions: Reductions,
    budget: &'a Budget,
) -> Result<Network<'a>, StopReason> {
    let on = under(mode, reductions);
    let mut scheduler: Box<dyn Scheduler> = Box::new(Everything);
    if on.has(Reduction::Persistent) {
        scheduler = Box::new(Persistent { inner: scheduler, output_matters: watch.output });
    }
    if on.has(Reduction::Batch) {
        scheduler = Box::new(Batch { inner: scheduler, watch });
    }
    let mut classifier: Box<dyn Classifier> = Box::new(EachView::default());
    if on.has(Reduction::Classes) {
        classifier =
            Box::new(Classes::new(classifier, Context::new(&instance.image, budget), watch));
    }
    Network::new(instance, watch, mode, (scheduler, classifier), budget)
}

fn under(mode: Mode, reductions: Reductions) -> Reductions {
    if mode.fairness == Fairness::None { reductions } else { reductions.keeping_every_order() }
}

/// A network with the reductions that work across places, as the search sees it.
pub struct Reduced<'n> {
    pub network: &'n Network<'n>,
    edges: Box<dyn Edges + 'n>,
}

impl<'n> Reduced<'n> {
    pub fn new(network: &'n Network<'n>, reductions: Reductions) -> Reduced<'n> {
        let (on, ample) = (under(network.mode, reductions), Ample(network));
        if !on.has(Reduction::Ample) {
            return Reduced { network, edges: Box::new(Plain(network)) };
        }
        let mut edges: Box<dyn Edges> = Box::new(ample);
        if on.has(Reduction::Bursts) {
            edges = Box::new(Bursts::new(ample));
        }
        if on.has(Reduction::Chains) {
            edges = Box::new(Chains { inner: edges, ample });
        }
        Reduced { network, edges }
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
        self.network.start_states().to_vec()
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
        self.network.reading(&mut worker.plain, state)
    }

    fn duties(&self, action: ActionId) -> Duties {
        self.network.labels.duties(action)
    }
}
