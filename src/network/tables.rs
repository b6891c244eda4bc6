//! The tables that give the words of a global state their meaning, and each thread's copy of them.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use hashbrown::HashMap;

use super::circumstances::Circumstances;
use super::history::Histories;
use super::instance::Instance;
use super::label::Labels;
use super::layout::Layout;
use super::local::{Local, LocalId, Locals, MovesId, MovesKey};
use super::mode::{Clocks, Mode};
use super::observer::Observer;
use super::place::Places;
use super::socket::{LinkId, Links, MessageId};
use super::timekeeper::Timekeeper;
use super::times::{TimeId, Times};
use super::valuation::Valuations;
use super::watch::Watch;
use crate::budget::Budget;
use crate::rewrite::{Context, Pc, PlaceId, Ticket, TimerRule};
use crate::search::Reading;
use crate::syntax::ast::Fairness;
use crate::time::Time;

pub struct Network<'a> {
    pub instance: &'a Instance,
    pub watch: &'a Watch,
    pub budget: &'a Budget,
    pub mode: Mode,
    pub layout: Layout,
    pub locals: Locals,
    pub links: Links,
    pub labels: Labels,
    pub observer: Observer<'a>,
    pub(super) places: Places<'a>,
    pub(super) histories: Histories<'a>,
    pub(super) times: Arc<Times>,
    pub(super) valuations: Valuations,
    /// Whether some timer with a clock has been started that may take no time.
    pub(super) instant_timers: AtomicBool,
    /// What keeps the clocks in place of `valuations`.
    pub zones: Option<Box<dyn Timekeeper>>,
    pub(super) initial: Vec<Vec<u32>>,
    pub(super) lookups: Arc<AtomicU64>,
}

/// Something that a place may take up: its own actions and timers, or a message that has arrived.
#[derive(Clone, Copy)]
pub struct Input {
    pub place: PlaceId,
    /// The word of the link, and the message's index among those that have arrived there.
    pub(super) arrival: Option<(u32, u32)>,
    pub message: Option<MessageId>,
}

impl Input {
    /// It is false for a message that is not among those that have arrived.
    #[inline]
    pub fn is_there(&self) -> bool {
        self.message.is_none() || self.arrival.is_some()
    }
}

/// One thread's copy of the caches, which it reads without locks, and its scratch space.
#[derive(Default)]
pub struct Worker {
    pub(super) moves: HashMap<MovesKey, MovesId>,
    pub(super) local_ticks: HashMap<(LocalId, TimeId), LocalId>,
    pub(super) link_ticks: HashMap<(LinkId, TimeId), LinkId>,
    /// `None` past the bound.
    pub(super) sums: HashMap<(TimeId, TimeId), Option<TimeId>>,
    /// By the index of the delay in its set.
    pub(super) sends: HashMap<(LinkId, MessageId, u32), LinkId>,
    pub(super) closes: HashMap<(LinkId, Ticket, PlaceId), Option<LinkId>>,
    pub(super) forgets: HashMap<(LocalId, Ticket), LocalId>,
    pub(super) marks: HashMap<(u32, u32), u32>,
    pub(super) circumstances: HashMap<Circumstances, u32>,
    /// By flags and classes.
    pub(super) readings: HashMap<Box<[u32]>, Reading>,
    pub(super) inputs: Vec<Input>,
    pub(super) scratch: Vec<u32>,
    pub(super) lookups: u64,
    all_lookups: Arc<AtomicU64>,
}

impl Drop for Worker {
    fn drop(&mut self) {
        self.all_lookups.fetch_add(self.lookups, Relaxed);
    }
}

impl<'a> Network<'a> {
    pub fn new_worker(&self) -> Worker {
        let mut worker = Worker::default();
        worker.all_lookups = self.lookups.clone();
        worker
    }

    /// There are several only if a prop reads a `val` that start-up can bind in several ways.
    pub fn start_states(&self) -> &[Vec<u32>] {
        &self.initial
    }

    /// What the machine of a place is told.
    pub(super) fn context(&self, place: PlaceId) -> Context<'a> {
        let mut context = Context::new(&self.instance.image, self.budget);
        (context.fairness, context.thin_draws) = (self.mode.fairness, self.mode.sample_seed);
        context.marks = !self.layout.histories.is_empty();
        if self.mode.clocks != Clocks::None {
            context.timers = TimerRule::Windows(self.instance.line(place).drift());
        }
        context
    }

    #[inline]
    pub fn has_clocks(&self) -> bool {
        self.layout.clocks.is_some()
    }

    pub(super) fn timekeeper(&self) -> &dyn Timekeeper {
        self.zones.as_deref().unwrap_or(&self.valuations)
    }

    #[inline]
    pub fn is_fair(&self) -> bool {
        self.mode.fairness != Fairness::None
    }

    #[inline]
    pub fn local_id(&self, state: &[u32], place: PlaceId) -> LocalId {
        LocalId(state[self.layout.machine(place)])
    }

    #[inline]
    pub fn local(&self, state: &[u32], place: PlaceId) -> &Local {
        self.locals.get(self.local_id(state, place))
    }

    /// The word and the id of each link that holds a message.
    #[inline]
    pub fn busy_links(&self, state: &[u32]) -> impl Iterator<Item = (usize, LinkId)> {
        let links = self.layout.links.iter().map(|&word| (word, LinkId(state[word])));
        links.filter(|(_, link)| link.0 != 0)
    }

    /// The time, if it is part of the state, and otherwise zero.
    #[inline]
    pub(super) fn now(&self, state: &[u32]) -> TimeId {
        self.layout.now.map_or(TimeId::ZERO, |word| TimeId(state[word]))
    }

    /// The time, if moves may depend on it, and otherwise zero.
    #[inline]
    pub fn clock(&self, state: &[u32]) -> TimeId {
        if self.layout.reads_clock { self.now(state) } else { TimeId::ZERO }
    }

    pub fn time_in(&self, state: &[u32]) -> Option<Time> {
        self.layout.now.map(|_| self.times.get(self.now(state)))
    }

    /// A site's loop that has no end of ways out, so that some runs are missing from the system.
    pub fn unbounded_loop(&self) -> Option<(PlaceId, Pc)> {
        self.places.unbounded.get().copied()
    }

    /// The share of place transitions that came from the cache. Workers report when they are dropped.
    pub fn cache_hit_rate(&self) -> f64 {
        1.0 - (self.locals.moves.count() as f64 / self.lookups.load(Relaxed).max(1) as f64).min(1.0)
    }

    /// The number of distinct states of each place.
    pub fn local_states(&self) -> Vec<u64> {
        let mut counts = vec![0; self.instance.image.places.len()];
        self.locals.states.keys().for_each(|(place, _)| counts[place.index()] += 1);
        counts
    }
}
