//! The loop over levels.
//!
//! A *level* is the states whose shortest runs have one time and one length. In each process it is
//! a range of ids, is shared among threads when large, and is always read to its end. So what a
//! level holds, and what is found in it, depends neither on the threads nor on the processes.

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::time::Duration;

use parking_lot::Mutex;

use super::agenda::{Agenda, CHUNK, Distance, Pending, states_in};
use super::batch::Batch;
use super::expand::{BATCH_EDGES, Witness};
use super::ownership::{Ownership, Status};
use super::shared::Shared;
use super::workers::{Worker, Workers};
use crate::budget::StopReason;
use crate::search::cycles::Explored;
use crate::search::errors::lost_run;
use crate::search::pool::{Padded, ThreadPool};
use crate::search::zones::Inclusion;
use crate::search::{Counts, System};
use crate::time::Time;

/// The most states that a thread takes at a time from a level.
const LEVEL_CHUNK: usize = 64;
const REPORT_EVERY: Duration = Duration::from_millis(200);

/// Why `Explorer::explore` returned.
pub enum Pause {
    Found(Witness),
    /// The given number of states is stored, and there is more to do.
    Grown,
    Complete,
}

pub struct Explorer<'a, S: System, O: Ownership<S>> {
    pub shared: Shared<'a>,
    pub ownership: O,
    pub workers: Workers<'a, S, O::Router>,
    initial: Range<u32>,
    /// What is left of the present level, and its distance.
    level: Range<u32>,
    distance: Distance,
    agenda: Agenda<O::Origin>,
    /// That of all processes, as of the last exchange.
    status: Status,
    next_report: Mutex<Duration>,
}

impl<'a, S: System, O: Ownership<S>> Explorer<'a, S, O> {
    pub fn new(system: &'a S, shared: Shared<'a>, ownership: O, pool: &'a ThreadPool) -> Self {
        Explorer {
            workers: Workers::new(system, &shared, pool),
            next_report: Mutex::new(shared.config.budget.elapsed() + REPORT_EVERY),
            shared,
            ownership,
            initial: 0..0,
            level: 1..1,
            distance: Distance { time: Time::ZERO, steps: 0 },
            agenda: Agenda::new(),
            status: Status::default(),
        }
    }

    /// Stores the first level. One process gives the `initial` states, and any others give none.
    pub fn start(&mut self, initial: &[Vec<u32>]) -> Result<(), StopReason> {
        let batch = &mut Batch::of_initial(&self.shared, initial);
        self.ownership.route(&self.shared, &mut self.workers.all[0].router, batch)?;
        self.exchange(Status::default())?;
        self.close_level(0)?;
        self.initial = self.level.clone();
        Ok(())
    }

    /// Goes on until something is found, all is explored, or `enough` states are stored.
    pub fn explore(&mut self, enough: u64) -> Result<Pause, StopReason> {
        loop {
            let pool = self.workers.pool;
            if let Some(threads) = pool.for_work(self.level.len(), self.shared.states()) {
                // Staying inside the pool keeps its threads awake from one level to the next.
                return threads.install(|| {
                    loop {
                        if let Some(pause) = self.advance(enough)? {
                            return Ok(pause);
                        }
                    }
                });
            }
            if let Some(pause) = self.advance(enough)? {
                return Ok(pause);
            }
        }
    }

    /// The time of the level that was visited last or is visited next.
    pub fn time(&self) -> Time {
        self.distance.time
    }

    pub fn counts(&self) -> Counts {
        Counts { time: Some(self.time()), ..self.ownership.counts(&self.shared) }
    }

    /// Lends out this process's part of the graph, which must have been asked for.
    pub fn examine<T>(
        &self,
        look: impl FnOnce(Explored) -> Result<T, StopReason>,
    ) -> Result<T, StopReason> {
        let Shared { tables, labels, config, .. } = &self.shared;
        let (tables, labels) = (tables.read(), labels.lock());
        let fair_edges = labels.values().iter().filter(|_| config.fair);
        look(Explored {
            graph: tables.graph.as_ref().ok_or_else(lost_run)?,
            labels: &labels,
            label_mask: u32::MAX,
            fair: config.fair,
            duties: fair_edges.map(|edge| self.workers.system.duties(edge.action)).collect(),
            initial: self.initial.clone(),
            end: self.level.end,
            budget: config.budget,
        })
    }

    /// Between two levels, learns how all processes go on.
    #[inline]
    pub fn synchronise(&mut self) -> Result<(), StopReason> {
        let busy = !self.level.is_empty();
        let first_due = if busy { None } else { self.agenda.first_due() };
        self.exchange(Status { states: self.shared.states(), busy, first_due, found: None })
    }

    #[inline]
    fn exchange(&mut self, own: Status) -> Result<(), StopReason> {
        self.status = self.ownership.exchange(&self.shared, &mut self.workers, own)?;
        Ok(())
    }

    /// Visits one level, and so stores the next.
    fn advance(&mut self, enough: u64) -> Result<Option<Pause>, StopReason> {
        if !self.status.busy {
            let Some(next) = self.status.first_due else { return Ok(Some(Pause::Complete)) };
            self.distance = next;
        }
        if self.status.states >= enough {
            return Ok(Some(Pause::Grown));
        }
        let due = self.agenda.take(self.distance);
        let due_states = states_in(&due);
        // Storing a state is a small part of the work of expanding one.
        let work = self.level.len() + due_states / 8;
        let threads = self.workers.pool.for_work(work, self.shared.states());
        if let Some(threads) = threads {
            let (expected, budget) = (self.level.len() + due_states, self.shared.config.budget);
            let tables = &mut self.shared.tables.0.get_mut().0;
            threads.install(|| tables.grow_ahead(expected, budget))?;
        }
        let most_due =
            self.ownership.quota().saturating_mul(self.workers.pool.threads).div_ceil(CHUNK);
        let mut left = due.as_slice();
        loop {
            let now;
            (now, left) = left.split_at(left.len().min(most_due));
            let found = self.visit(now, threads)?;
            let busy = !left.is_empty() || !self.level.is_empty();
            self.exchange(Status { states: self.shared.states(), busy, first_due: None, found })?;
            if !self.status.busy {
                break;
            }
        }
        if let Some(witness) = self.status.found {
            return Ok(Some(Pause::Found(witness)));
        }
        if let Some(inclusion) = self.workers.system.inclusion() {
            self.store_largest(inclusion)?;
        }
        self.close_level(due_states)?;
        self.distance.steps += 1;
        Ok(None)
    }

    /// Stores `due`, and visits the level until it ends or each thread has used its quota. Returns
    /// the least witness that this process has found.
    fn visit(
        &mut self,
        due: &[Vec<Pending<O::Origin>>],
        threads: Option<&rayon::ThreadPool>,
    ) -> Result<Option<Witness>, StopReason> {
        let (shared, ownership, level) = (&self.shared, &self.ownership, &self.level);
        let chunk = match threads {
            Some(_) => (level.len() / (self.workers.pool.threads * 4)).clamp(1, LEVEL_CHUNK),
            None => LEVEL_CHUNK,
        };
        let (chunk, due_chunks) = (chunk.min(ownership.quota()), due.len());
        let chunks = due_chunks + level.len().div_ceil(chunk);
        let start_of =
            |next: usize| level.start + level.len().min((next - due_chunks) * chunk) as u32;
        let taken = Padded(AtomicUsize::new(0));
        let ending = AtomicBool::new(self.status.found.is_some());
        let work = |Worker { expander, router }: &mut Worker<S, O::Router>| {
            let mut routed = 0;
            while routed < ownership.quota() {
                let next = taken.fetch_add(1, Relaxed);
                if next >= chunks {
                    break;
                }
                shared.config.budget.poll("the state store")?;
                if next < due_chunks {
                    ownership.insert_due(shared, router, &due[next])?;
                    continue;
                }
                let ids = start_of(next)..start_of(next + 1);
                let route = |batch: &mut Batch| ownership.route(shared, router, batch);
                routed += expander.visit(shared, ids, ending.load(Relaxed), route)?;
                if expander.found.is_some() {
                    ending.store(true, Relaxed);
                }
                if next % 64 == due_chunks % 64 {
                    let time = Some(self.distance.time);
                    report(shared, &self.next_report, || Counts {
                        time,
                        ..ownership.counts(shared)
                    });
                }
            }
            Ok(())
        };
        // An error in one thread leaves the others nothing to take.
        let stop_all = |_: &StopReason| taken.store(chunks, Relaxed);
        self.workers.run(shared, threads, |worker| work(worker).inspect_err(stop_all))?;
        self.level.start = start_of(taken.load(Relaxed));
        let found = self.workers.all.iter().filter_map(|worker| worker.expander.found);
        Ok(if ending.into_inner() { found.min() } else { None })
    }

    /// Stores this level's successors whose zones no other has come to include.
    fn store_largest(&mut self, inclusion: &dyn Inclusion) -> Result<(), StopReason> {
        let (shared, router, mut batch) =
            (&self.shared, &mut self.workers.all[0].router, Batch::default());
        shared.cover.release(inclusion, |state, source| {
            batch.push_unrelated(shared, state, Some(source));
            if batch.transitions.len() < BATCH_EDGES {
                return Ok(());
            }
            self.ownership.route(shared, router, &mut std::mem::take(&mut batch))
        })?;
        self.ownership.route(shared, router, &mut batch)
    }

    /// Makes the states just stored the next level. The agenda's `due` ones are not yet freed.
    fn close_level(&mut self, due: usize) -> Result<(), StopReason> {
        let tables = &mut self.shared.tables.0.get_mut().0;
        for Worker { router, .. } in &mut self.workers.all {
            O::inserter(router).close_level(tables, &mut self.agenda, self.distance)?;
        }
        self.level = self.level.end..tables.store.states.end();
        let pending = (self.agenda.len() + due) * size_of::<Pending<O::Origin>>();
        let bytes = tables.bytes() + self.level.end as usize * O::BYTES_PER_STATE + pending;
        self.shared.peak_bytes = self.shared.peak_bytes.max(bytes);
        self.synchronise()
    }
}

fn report(shared: &Shared, due: &Mutex<Duration>, counts: impl FnOnce() -> Counts) {
    let Some(progress) = shared.config.progress else { return };
    let now = shared.config.budget.elapsed();
    if let Some(mut due) = due.try_lock().filter(|due| now >= **due) {
        *due = now + REPORT_EVERY;
        progress(&counts());
    }
}
