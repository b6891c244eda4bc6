//! Many places: sockets, the delay set and the tick. The result is a timed transition system.
//!
//! A global state is a short vector of ids: one for each place's machine, one for each link's
//! messages, and a few words for the clock and the sticky flags. What a machine or a link can do is
//! worked out once for each id, so the search's inner loop only looks things up.

mod coverage;
mod duties;
mod edges;
mod endless;
mod instance;
mod intern;
mod layout;
mod local;
mod outcomes;
#[cfg(feature = "cluster")]
mod portable;
mod quiet;
mod reduce;
mod settings;
mod socket;
mod start;
mod story;
mod tick;
mod transition;
mod watch;

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use hashbrown::{HashMap, HashSet};

pub use coverage::Covered;
pub use instance::{Instance, SetupError};
#[cfg(feature = "cluster")]
pub use portable::Table;
pub use settings::{Delay, Line, Settings};
pub use socket::{Body, Letter};
pub use story::{Lineages, Story};
pub use transition::Transition;
pub use watch::{Condition, Fact, Watch};

use crate::budget::{Budget, StopReason};
use crate::compile::Builtin;
use crate::rewrite::canon::Canonical;
use crate::rewrite::{Pc, PlaceId, Ticket};
use crate::syntax::ast::Fairness;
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
    pub fairness: Fairness,
    pub reduce: bool,
    /// A site tries every order of its actions, and states are told apart by all that a prop may read.
    pub plain: bool,
    /// Runs begin before start-up, as the traces of the first release do.
    pub before_start_up: bool,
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
    initial: Vec<Vec<u32>>,

    locals: Interner<(PlaceId, Canonical), Local>,
    letters: Interner<Letter, ()>,
    links: Interner<Vec<(LetterId, Time)>, Link>,
    times: Interner<Time, ()>,
    actions: Interner<Action, ()>,
    duties: Interner<duties::Owed, ()>,
    moves: boxcar::Vec<Moves>,
    known_moves: Memo<local::MovesKey, MovesId>,
    known_ticks: Memo<(LocalId, Time), LocalId>,
    known_forgets: Memo<(LocalId, Ticket), LocalId>,
    /// For each state of a restless site, the states that it goes round among.
    circles: Memo<(PlaceId, Canonical), Arc<HashSet<Canonical>>>,
    /// A loop in a site of which not every number of rounds has been tried.
    unbounded: OnceLock<(PlaceId, Pc)>,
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
    /// Every state that the reduced system passes is the target of an edge.
    pub single_moves: bool,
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
            observer: watch::Observer::new(instance, watch, mode.plain, budget),
            initial: Vec::new(),
            locals: Interner::default(),
            letters: Interner::default(),
            links: Interner::default(),
            times: Interner::default(),
            actions: Interner::default(),
            duties: Interner::default(),
            moves: boxcar::Vec::new(),
            known_moves: Memo::default(),
            known_ticks: Memo::default(),
            known_forgets: Memo::default(),
            circles: Memo::default(),
            unbounded: OnceLock::new(),
            bursts: Interner::default(),
            lookups: Arc::default(),
        };
        // In each of these tables, id 0 is what a run starts with.
        network.time_id(Time::ZERO);
        network.link_id(Vec::new());
        network.action_id(Action::Tick);
        network.initial = network.start_up()?;
        Ok(network)
    }

    pub fn budget(&self) -> &Budget {
        self.budget
    }

    /// There are several only if a prop reads a `val` that start-up can bind in several ways.
    pub fn start_states(&self) -> &[Vec<u32>] {
        &self.initial
    }

    /// A site's loop that has no end of ways out, so that some runs are missing from the system.
    pub fn unbounded_loop(&self) -> Option<(PlaceId, Pc)> {
        self.unbounded.get().copied()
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
