//! Visits states in order of time, then of steps: Dijkstra over instants, breadth first within one.
//!
//! A *level* is the states whose shortest runs have one time and one length. It is a range of ids,
//! is shared among threads when large, and is always read to its end. So what a level holds, and
//! what is found in it, does not depend on the threads.

mod lane;
pub(super) mod retrace;
pub(super) mod shared;

pub use lane::{Find, FindKind};

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::time::Duration;

use parking_lot::Mutex;
use rayon::prelude::*;

use super::crew::{Crew, Padded};
use super::cycles::Explored;
use super::observer::Observer;
use super::{Config, Counts, System, add_times, lost_run};
use crate::budget::StopReason;
use crate::time::Time;
use lane::{Lane, Seed};
use shared::{Part, Shared};

/// The most states that a thread takes from a level at a time.
const LARGEST_SHARE: usize = 64;
const SEEDS_PER_SHARE: usize = 256;
const REPORT_EVERY: Duration = Duration::from_millis(200);

/// Why `Explorer::explore` returned.
pub enum Pause {
    Found(Find),
    /// The given number of states is stored, and there is more to do.
    Grown,
    Complete,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Distance {
    time: Time,
    steps: u64,
}

pub struct Explorer<'a, S: System> {
    shared: Shared<'a, S>,
    crew: &'a Crew,
    lanes: Vec<Lane<'a, S>>,
    initial: Range<u32>,
    /// The level to visit next, and its distance.
    level: Range<u32>,
    distance: Distance,
    /// The targets of ticks, by the distance of their sources' level plus the delay.
    agenda: BTreeMap<Distance, Vec<Seed>>,
    waiting_seeds: usize,
    peak_bytes: usize,
    next_report: Mutex<Duration>,
}

impl<'a, S: System> Explorer<'a, S> {
    pub fn new(
        system: &'a S,
        observer: &'a Mutex<dyn Observer + 'a>,
        records_graph: bool,
        config: Config<'a>,
        crew: &'a Crew,
    ) -> Result<Explorer<'a, S>, StopReason> {
        let shared = Shared::new(system, observer, records_graph, config)?;
        Ok(Explorer {
            lanes: vec![Lane::new(&shared)],
            shared,
            crew,
            initial: 0..0,
            level: 1..1,
            distance: Distance { time: Time::ZERO, steps: 0 },
            agenda: BTreeMap::new(),
            waiting_seeds: 0,
            peak_bytes: 0,
            next_report: Mutex::new(config.budget.elapsed() + REPORT_EVERY),
        })
    }

    /// Goes on until something is found, all is explored, or `enough` states are stored.
    pub fn explore(&mut self, enough: u64) -> Result<Pause, StopReason> {
        if self.initial.is_empty() {
            self.lanes[0].store_initial(&self.shared)?;
            self.close_level()?;
            self.initial = self.level.clone();
        }
        loop {
            let large = self.level.len() >= self.crew.tuning.shared_level;
            if large && let Some(pool) = self.crew.pool(self.states()) {
                // Staying inside the pool keeps its threads awake from one level to the next.
                return pool.install(|| {
                    loop {
                        if let Some(pause) = self.advance(enough, true)? {
                            return Ok(pause);
                        }
                    }
                });
            }
            if let Some(pause) = self.advance(enough, false)? {
                return Ok(pause);
            }
        }
    }

    /// The time of the level that was visited last or is visited next.
    pub fn time(&self) -> Time {
        self.distance.time
    }

    pub fn states(&self) -> u64 {
        self.shared.tally.states.load(Relaxed)
    }

    pub fn counts(&self) -> Counts {
        counts(&self.shared, self.peak_bytes, self.time())
    }

    /// Lends out the graph, which must have been asked for.
    pub fn examine<T>(
        &self,
        look: impl FnOnce(Explored) -> Result<T, StopReason>,
    ) -> Result<T, StopReason> {
        let tables = self.shared.tables.read();
        let labels = self.shared.labels.lock();
        look(Explored {
            graph: tables.graph.as_ref().ok_or_else(lost_run)?,
            labels: &labels,
            duties: self.shared.duties(&labels),
            initial: self.initial.clone(),
            end: self.level.end,
            budget: self.shared.config.budget,
            pool: self.crew.pool(self.states()),
            share: self.crew.tuning.cycle_share,
        })
    }

    /// Visits one level, and so stores the next.
    fn advance(&mut self, enough: u64, in_pool: bool) -> Result<Option<Pause>, StopReason> {
        if self.level.is_empty() {
            let Some((&next, _)) = self.agenda.first_key_value() else {
                return Ok(Some(Pause::Complete));
            };
            self.distance = next;
        }
        if self.states() >= enough {
            return Ok(Some(Pause::Grown));
        }
        let due = self.agenda.first_entry().filter(|entry| *entry.key() == self.distance);
        let seeds = due.map(|entry| entry.remove()).unwrap_or_default();
        // Storing a seed is a small part of the work of expanding a state.
        let work = self.level.len() + seeds.len() / 8;
        let parallel = in_pool && work >= self.crew.tuning.shared_level;
        if parallel {
            self.prepare_for_threads(self.level.len() + seeds.len())?;
        }
        self.visit_level(&seeds, parallel)?;
        if let Some(find) = self.lanes.iter().filter_map(|lane| lane.found).min() {
            return Ok(Some(Pause::Found(find)));
        }
        self.close_level()?;
        self.waiting_seeds -= seeds.len();
        self.distance.steps += 1;
        Ok(None)
    }

    /// Grows now, with all threads, the tables that would likely fill up during the level.
    fn prepare_for_threads(&mut self, expected: usize) -> Result<(), StopReason> {
        self.lanes.resize_with(self.crew.threads, || Lane::new(&self.shared));
        let (tables, budget) = (&mut self.shared.tables.0.get_mut().0, self.shared.config.budget);
        let (states, nodes) = (&tables.store.states, &tables.store.nodes);
        let expected_nodes = expected.saturating_mul(nodes.end() as usize) / states.end() as usize;
        let crowded = [
            (Part::States, states.end() as usize + expected * 3 / 2 > states.capacity()),
            (Part::Nodes, nodes.end() as usize + expected_nodes > nodes.capacity()),
        ];
        let mut parts = crowded.into_iter().filter(|&(_, crowded)| crowded);
        parts.try_for_each(|(part, _)| tables.grow(part, budget, true))
    }

    fn visit_level(&mut self, seeds: &[Seed], parallel: bool) -> Result<(), StopReason> {
        let (shared, level) = (&self.shared, &self.level);
        let threads = if parallel { self.lanes.len() } else { 1 };
        let share = match parallel {
            true => (level.len() / (threads * 4)).clamp(1, LARGEST_SHARE),
            false => LARGEST_SHARE,
        };
        let seed_shares = seeds.len().div_ceil(SEEDS_PER_SHARE);
        let shares = seed_shares + level.len().div_ceil(share);
        let (taken, ending) = (Padded(AtomicUsize::new(0)), AtomicBool::new(false));
        let work = |lane: &mut Lane<S>| -> Result<(), StopReason> {
            loop {
                let next = taken.fetch_add(1, Relaxed);
                if next >= shares {
                    return Ok(());
                }
                shared.config.budget.poll("the state store")?;
                if let Some(seeds) = seeds.chunks(SEEDS_PER_SHARE).nth(next) {
                    lane.plant(shared, seeds)?;
                    continue;
                }
                let start = level.start + ((next - seed_shares) * share) as u32;
                lane.visit(
                    shared,
                    start..level.end.min(start + share as u32),
                    ending.load(Relaxed),
                )?;
                if lane.found.is_some() {
                    ending.store(true, Relaxed);
                }
                if next % 64 == seed_shares % 64 {
                    report(shared, &self.next_report, self.peak_bytes, self.distance.time);
                }
            }
        };
        if !parallel {
            return work(&mut self.lanes[0]);
        }
        let work_or_stop_all = |lane| work(lane).inspect_err(|_| taken.store(shares, Relaxed));
        self.lanes.par_iter_mut().with_max_len(1).try_for_each(work_or_stop_all)
    }

    /// Makes the states just stored the next level, and files the ticks just taken.
    fn close_level(&mut self) -> Result<(), StopReason> {
        let tables = &mut self.shared.tables.0.get_mut().0;
        for lane in &mut self.lanes {
            tables.store.states.release(&mut lane.block);
            for (delay, mut seeds) in lane.delayed.drain() {
                let due = Distance { time: add_times(self.distance.time, delay)?, ..self.distance };
                self.waiting_seeds += seeds.len();
                let filed = self.agenda.entry(due).or_default();
                if filed.is_empty() { *filed = seeds } else { filed.append(&mut seeds) }
            }
        }
        self.level = self.level.end..tables.store.states.end();
        let bytes = tables.bytes() + self.waiting_seeds * size_of::<Seed>();
        self.peak_bytes = self.peak_bytes.max(bytes);
        Ok(())
    }
}

fn counts<S>(shared: &Shared<S>, peak_bytes: usize, time: Time) -> Counts {
    Counts {
        states: shared.tally.states.load(Relaxed),
        transitions: shared.tally.transitions.load(Relaxed),
        bytes: peak_bytes.max(shared.tables.read().bytes()) as u64,
        time: Some(time),
    }
}

fn report<S>(shared: &Shared<S>, due: &Mutex<Duration>, peak_bytes: usize, time: Time) {
    let Some(progress) = shared.config.progress else { return };
    let now = shared.config.budget.elapsed();
    if let Some(mut due) = due.try_lock().filter(|due| now >= **due) {
        *due = now + REPORT_EVERY;
        progress(&counts(shared, peak_bytes, time));
    }
}
