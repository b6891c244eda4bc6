//! Wraps a network in those reductions across places that are on.

use std::any::Any;
use std::sync::{Arc, OnceLock};

use super::ample::Ample;
use super::answered::{Answered, Guesses};
use super::bursts::Bursts;
use super::chains::Chains;
use super::edges::{Edges, Path, Plain, Unfolded};
use super::monotone::Leeway;
use super::postpone::Postpone;
use super::switch::{Reduction, Reductions};
use super::symmetry::Symmetry;
use super::together::Together;
use super::worker::Worker;
use super::zones::{ZoneEdges, Zones};
use crate::budget::StopReason;
use crate::network::Network;
use crate::search::zones::Inclusion;
use crate::search::{ActionId, Answer, Duties, Question, Reading, Run, Successors, System};

/// A network with the reductions that work across places, as the search sees it.
pub struct Reduced<'n> {
    pub network: &'n Network<'n>,
    pub zones: Option<&'n Zones>,
    on: Reductions,
    edges: Box<dyn Edges + 'n>,
    symmetry: Option<Symmetry<'n>>,
    guesses: Arc<Guesses>,
    leeway: OnceLock<Leeway>,
    initial: Vec<Vec<u32>>,
}

impl<'n> Reduced<'n> {
    pub fn new(
        network: &'n Network<'n>,
        reductions: Reductions,
    ) -> Result<Reduced<'n>, StopReason> {
        let (on, guesses) = (reductions.under(network.mode), Arc::<Guesses>::default());
        let mut edges = match on.has(Reduction::Ample) {
            true => around_ample(network, on, guesses.clone()),
            false => Box::new(Plain(network)),
        };
        let zones = network.zones.as_deref().and_then(|it| (it as &dyn Any).downcast_ref());
        let mut initial = network.start_states().to_vec();
        if let Some(zones) = zones {
            let (outer, mut worker) = (
                ZoneEdges { inner: edges, network, zones },
                Worker::new(network, on, Leeway::default()),
            );
            initial.iter_mut().try_for_each(|it| outer.arrive(&mut worker, it, true).map(drop))?;
            edges = Box::new(outer);
        }
        // Output names ids, and so tells them apart.
        let renames = on.has(Reduction::Symmetry) && !network.watch.output;
        let symmetry = renames.then(|| Symmetry::of(network)).transpose()?.flatten();
        Ok(Reduced {
            network,
            zones,
            on,
            edges,
            symmetry,
            guesses,
            leeway: OnceLock::new(),
            initial,
        })
    }

    /// From now on the system is good for this question alone.
    pub fn keep_for(&self, question: &Question) {
        if self.on.has(Reduction::Monotone) {
            self.leeway.get_or_init(|| Leeway::of(question, self.network.watch));
        }
    }

    /// Runs a search that may guess, again and again, until its answer rests on no wrong guess. Any
    /// other search of this system guesses nothing, unless it comes after this one.
    pub fn guessing<T>(
        &self,
        mut search: impl FnMut() -> (Answer, T),
    ) -> Result<(Answer, T), StopReason> {
        self.guesses.allow();
        loop {
            let found = search();
            // Every edge is real, so a wrong guess can only hide a run, such as an earlier one.
            let is_sure = matches!(found.0, Answer::Stopped(_))
                || found.0.is_shown_by_its_run() && self.network.mode.prefixes_only;
            if is_sure || self.guesses.check(self.network, self.symmetry.as_ref())? {
                return Ok(found);
            }
            self.network.budget.renew();
        }
    }

    /// The transitions of the network that the edge with this index is made of, before any renaming.
    pub fn unfold(
        &self,
        worker: &mut Worker,
        state: &[u32],
        index: usize,
    ) -> Result<Path, StopReason> {
        self.edges.unfold(worker, state, index)
    }

    /// The run of the network that a run of this system stands for.
    pub fn unfold_run(&self, run: &Run) -> Result<Unfolded, StopReason> {
        let mut worker = self.worker();
        if let Some(symmetry) = &self.symmetry {
            return symmetry.concrete(&mut worker, &*self.edges, run);
        }
        let edges = run.states.iter().zip(&run.choices);
        let paths = edges.map(|(state, &choice)| self.unfold(&mut worker, state, choice));
        let paths = paths.collect::<Result<_, _>>()?;
        Ok(Unfolded { states: run.states.clone(), paths, ending: run.ending })
    }
}

/// `ample`, and those that need it.
fn around_ample<'n>(
    network: &'n Network<'n>,
    on: Reductions,
    guesses: Arc<Guesses>,
) -> Box<dyn Edges + 'n> {
    let ample = Ample(network);
    let mut edges: Box<dyn Edges> = Box::new(ample);
    if on.has(Reduction::Bursts) && Bursts::suit(network) {
        edges = Box::new(Bursts::new(ample));
    }
    if on.has(Reduction::Together) && Together::suits(network) {
        edges = Box::new(Together { inner: edges, ample });
    }
    if on.has(Reduction::Postpone) && Postpone::suits(network) {
        edges = Box::new(Postpone::new(edges, network));
    }
    if on.has(Reduction::Chains) {
        edges = Box::new(Chains { inner: edges, ample });
    }
    if on.has(Reduction::Answered) && Answered::suits(network) {
        edges = Box::new(Answered { inner: edges, network, guesses });
    }
    edges
}

impl System for Reduced<'_> {
    type Worker = Worker;

    fn worker(&self) -> Worker {
        Worker::new(self.network, self.on, self.leeway.get().cloned().unwrap_or_default())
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
        self.edges.edges(worker, state, out)?;
        let Some(symmetry) = &self.symmetry else { return Ok(()) };
        out.words.chunks_exact_mut(state.len()).try_for_each(|target| symmetry.sort(worker, target))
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
        self.zones
            .filter(|_| self.on.has(Reduction::Inclusion))
            .map(|zones| zones as &dyn Inclusion)
    }
}
