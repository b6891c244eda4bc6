//! Many places: sockets, the delay set and the tick. The result is a timed transition system.
//!
//! A global state is a short vector of ids: one for each place's machine, one for each link's
//! messages, and a few words for the clock and the sticky flags. What a machine or a link can do is
//! worked out once for each id, so the search's inner loop only looks things up.

mod edges;
mod endless;
mod instance;
mod intern;
mod layout;
mod local;
#[cfg(feature = "cluster")]
mod portable;
mod quiet;
mod reduce;
mod settings;
mod socket;
mod tick;
mod transition;
mod watch;

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use hashbrown::HashMap;

pub use instance::{Instance, Setback};
#[cfg(feature = "cluster")]
pub use portable::Table;
pub use settings::{Delay, Settings};
pub use socket::{Body, Letter};
pub use transition::{Story, Transition};
pub use watch::{Condition, Fact, Watch};

use crate::budget::{Budget, StopReason};
use crate::compile::Builtin;
use crate::rewrite::canon::Canonical;
use crate::rewrite::{PlaceId, Ticket};
use crate::time::Time;
use intern::{Interner, Memo};
use layout::Layout;
use local::{Action, Local, LocalId, Moves, MovesId};
use socket::{LetterId, Link, LinkId};
use tick::TimeId;
use transition::Input;

/// How to build the transition system.
#[derive(Clone, Copy, Default)]
pub struct Mode {
    pub bound: Option<Time>,
    pub reduce: bool,
    /// Set for random runs, which need not try every result of a large draw.
    pub sample_seed: Option<u64>,
}

pub struct Network<'a> {
    instance: &'a Instance,
    budget: &'a Budget,
    mode: Mode,
    layout: Layout,
    reads_clock: bool,
    observer: watch::Observer<'a>,
    initial: Vec<u32>,

    locals: Interner<(PlaceId, Canonical), Local>,
    letters: Interner<Letter, ()>,
    links: Interner<Vec<(LetterId, Time)>, Link>,
    times: Interner<Time, ()>,
    actions: Interner<Action, ()>,
    moves: boxcar::Vec<Moves>,
    known_moves: Memo<local::MovesKey, MovesId>,
    known_ticks: Memo<(LocalId, Time), LocalId>,
    bursts: Interner<quiet::BurstKey, Box<[quiet::Way]>>,
    lookups: Arc<AtomicU64>,
}

/// One thread's copy of the caches, which it reads without locks, and its scratch space.
#[derive(Default)]
pub struct Worker {
    moves: HashMap<local::MovesKey, MovesId>,
    local_ticks: HashMap<(LocalId, TimeId), LocalId>,
    link_ticks: HashMap<(LinkId, TimeId), LinkId>,
    /// `None` past the bound.
    sums: HashMap<(TimeId, TimeId), Option<TimeId>>,
    posts: HashMap<(LinkId, LetterId, u32), LinkId>,
    recalls: HashMap<(LinkId, Ticket, PlaceId), Option<LinkId>>,
    forgets: HashMap<(LocalId, Ticket), LocalId>,
    bursts: HashMap<quiet::BurstKey, quiet::BurstId>,
    readings: watch::Readings,
    inputs: Vec<Input>,
    spare_inputs: Vec<Input>,
    scratch: Vec<u32>,
    spare_scratch: Vec<u32>,
    lookups: u64,
    all_lookups: Arc<AtomicU64>,
}

impl Drop for Worker {
    fn drop(&mut self) {
        self.all_lookups.fetch_add(self.lookups, Relaxed);
    }
}

impl<'a> Network<'a> {
    pub fn new(
        instance: &'a Instance,
        watch: &'a Watch,
        mode: Mode,
        budget: &'a Budget,
    ) -> Result<Self, StopReason> {
        let reads_clock = instance.image.program.uses(Builtin::Rtime);
        let mut network = Network {
            instance,
            budget,
            mode,
            layout: Layout::new(instance, watch, reads_clock || mode.bound.is_some()),
            reads_clock,
            observer: watch::Observer::new(instance, watch, budget),
            initial: Vec::new(),
            locals: Interner::default(),
            letters: Interner::default(),
            links: Interner::default(),
            times: Interner::default(),
            actions: Interner::default(),
            moves: boxcar::Vec::new(),
            known_moves: Memo::default(),
            known_ticks: Memo::default(),
            bursts: Interner::default(),
            lookups: Arc::default(),
        };
        // In each of these tables, id 0 is what a run starts with.
        network.time_id(Time::ZERO);
        network.link_id(Vec::new());
        network.action_id(Action::Tick);
        let mut initial = vec![0; network.layout.width];
        for place in instance.image.ids() {
            initial[network.layout.machine(place)] = network.start(place)?.0;
        }
        network.initial = initial;
        Ok(network)
    }

    pub fn budget(&self) -> &Budget {
        self.budget
    }

    pub fn start_state(&self) -> &[u32] {
        &self.initial
    }

    pub fn new_worker(&self) -> Worker {
        let mut worker = Worker::default();
        worker.all_lookups = self.lookups.clone();
        worker
    }

    /// The share of place transitions that came from the cache. Workers report when they are dropped.
    pub fn cache_hit_rate(&self) -> f64 {
        1.0 - (self.moves.count() as f64 / self.lookups.load(Relaxed).max(1) as f64).min(1.0)
    }

    /// The number of distinct states of each place.
    pub fn local_states(&self) -> Vec<u64> {
        let mut counts = vec![0; self.instance.image.places.len()];
        self.locals.keys().for_each(|(place, _)| counts[place.index()] += 1);
        counts
    }
}
