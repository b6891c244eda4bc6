//! Visits the same levels as the local explorer, in the same order, each rank its own states.
//!
//! A level takes as many rounds as its batches need, and then one more for a census, from which
//! every rank draws the same conclusion.

mod diary;
mod dictionary;
mod expand;
mod packet;
mod plant;
mod round;

pub use diary::Diary;

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use parking_lot::Mutex;
use serde::{Deserialize, Serialize};

use super::cycles::Spread;
use super::net::{Cluster, Rank, Ranked};
use super::{Itinerary, Portable, Share, garbled};
use crate::budget::StopReason;
use crate::search::crew::Crew;
use crate::search::cycles::Explored;
use crate::search::explore::FindKind;
use crate::search::explore::shared::Shared;
use crate::search::store::{Pages, StateId};
use crate::search::{Config, Counts, Ending, System, add_times, lost_run};
use crate::time::Time;
use dictionary::{Dictionary, Digests};
use expand::Expander;
use plant::{Planter, Seed};

/// Why `Explorer::explore` returned.
pub enum Pause {
    Found(Found),
    /// The given number of states is stored, and there is more to do.
    Grown,
    Complete,
}

/// A state that ends the search. Of those in one level, the least is reported.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Found {
    pub kind: FindKind,
    owner: Rank,
    state: u32,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
struct Distance {
    time: Time,
    steps: u64,
}

/// What a rank tells all others in each round.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Census {
    share: Share,
    /// Whether it has states of the present level left to visit.
    busy: bool,
    first_due: Option<Distance>,
    found: Option<Found>,
}

/// What the threads of a rank read, and do not change, while they work.
struct Context<'a, S> {
    shared: Shared<'a, S>,
    dictionary: Dictionary,
}

#[repr(align(128))]
struct Lane<'a, S: System> {
    expander: Expander<'a, S>,
    planter: Planter,
}

pub struct Explorer<'a, S: System> {
    cluster: &'a Cluster,
    context: Context<'a, S>,
    diary: &'a Mutex<Diary>,
    crew: &'a Crew,
    lanes: Vec<Lane<'a, S>>,
    batch: usize,
    /// For each state, as a `Ranked`: the owner of its parent, and the choice that leads from there.
    origins: Pages<AtomicU32>,
    initial: Range<u32>,
    /// What is left of the present level, and its distance.
    level: Range<u32>,
    distance: Distance,
    /// The targets of ticks, by the distance of their sources' level plus the delay.
    agenda: BTreeMap<Distance, Vec<Seed>>,
    waiting_seeds: usize,
    own: Share,
    sent_before: u64,
    /// Each rank's, as of the last round.
    census: Vec<Census>,
    next_report: Duration,
}

impl<'a, S: Portable> Explorer<'a, S> {
    pub fn new(
        cluster: &'a Cluster,
        system: &'a S,
        diary: &'a Mutex<Diary>,
        records_graph: bool,
        config: Config<'a>,
        crew: &'a Crew,
        batch: usize,
    ) -> Result<Explorer<'a, S>, StopReason> {
        let shared = Shared::new(system, diary, records_graph, config)?;
        let (tagged, ranks) = (shared.layout.tagged, cluster.size());
        let context =
            Context { dictionary: Dictionary::new(system, tagged, cluster.rank(), ranks), shared };
        Ok(Explorer {
            lanes: vec![Lane::new(&context, ranks)],
            cluster,
            context,
            diary,
            crew,
            batch,
            origins: Pages::default(),
            initial: 0..0,
            level: 1..1,
            distance: Distance { time: Time::ZERO, steps: 0 },
            agenda: BTreeMap::new(),
            waiting_seeds: 0,
            own: Share::default(),
            sent_before: cluster.bytes_sent(),
            census: Vec::new(),
            next_report: config.budget.elapsed() + round::REPORT_EVERY,
        })
    }

    /// Stores the initial states. First the ranks compare them, and the size of their automata:
    /// two builds of one version may yet differ.
    pub fn start(&mut self, automaton_size: usize) -> Result<(), StopReason> {
        let Context { shared, dictionary } = &self.context;
        let (mut digests, mut marks) = (Digests::default(), vec![automaton_size as u64]);
        for state in shared.system.initial() {
            for (word, &value) in state.iter().enumerate() {
                marks.push(digests.of(shared.system, dictionary, word, value)?);
            }
        }
        if self.cluster.share(&marks)?.iter().any(|theirs| *theirs != marks) {
            return Err(garbled());
        }
        if self.cluster.leads() {
            self.lanes[0].expander.send_initial(&self.context)?;
        }
        self.round(false, &[])?;
        self.close_level()?;
        self.initial = self.level.clone();
        Ok(())
    }

    /// Goes on until something is found, all is explored, or `enough` states are stored.
    pub fn explore(&mut self, enough: u64) -> Result<Pause, StopReason> {
        loop {
            if !self.anyone_busy() {
                let due = self.census.iter().filter_map(|census| census.first_due).min();
                let Some(due) = due else { return Ok(Pause::Complete) };
                self.distance = due;
            }
            if self.counts().states >= enough {
                return Ok(Pause::Grown);
            }
            self.visit_level()?;
            if let Some(found) = self.found() {
                return Ok(Pause::Found(found));
            }
            self.close_level()?;
            self.distance.steps += 1;
        }
    }

    /// The time of the level that was visited last or is visited next.
    pub fn time(&self) -> Time {
        self.distance.time
    }

    pub fn shares(&self) -> Vec<Share> {
        self.census.iter().map(|census| census.share).collect()
    }

    /// The sums over all ranks.
    pub fn counts(&self) -> Counts {
        let sum = |part: fn(&Share) -> u64| self.census.iter().map(|it| part(&it.share)).sum();
        Counts {
            states: sum(|share| share.states),
            transitions: sum(|share| share.transitions),
            bytes: sum(|share| share.bytes),
            time: Some(self.time()),
        }
    }

    /// A shortest run to what was found. Each step back is a round.
    pub fn itinerary_to(&self, found: Found) -> Result<Itinerary, StopReason> {
        let (mut choices, mut next) = (Vec::new(), Some((found.owner, found.state)));
        while let Some((owner, id)) = next {
            let (parent, origin) = self.cluster.ask(owner, || {
                self.context.shared.config.budget.poll("the trace")?;
                let record = self.context.shared.tables.read().store.record(StateId(id));
                let parent = record.ok_or_else(lost_run)?.parent().map(|parent| parent.0);
                Ok((parent, Ranked(self.origins[id as usize].load(Relaxed))))
            })?;
            choices.push(origin.number() as usize);
            next = parent.map(|parent| (origin.rank(), parent));
        }
        let start = choices.pop().ok_or_else(lost_run)?;
        choices.reverse();
        let ending = if found.kind == FindKind::HitByEnd { Ending::Stays } else { Ending::Open };
        Ok(Itinerary { start, choices, ending })
    }

    /// Lends out this rank's part of the graph, which must have been asked for.
    pub fn examine<T>(
        &mut self,
        look: impl FnOnce(&Spread) -> Result<T, StopReason>,
    ) -> Result<T, StopReason> {
        let shared = &self.context.shared;
        let start_of = |id: StateId| Ranked(self.origins[id.0 as usize].load(Relaxed)).number();
        let duties = shared.duties(&shared.labels.lock());
        let seen = look(&Spread {
            cluster: self.cluster,
            batch: self.batch,
            start_of: &start_of,
            name_of: &|duty| shared.system.name_of(duty),
            explored: Explored {
                graph: shared.tables.read().graph.as_ref().ok_or_else(lost_run)?,
                labels: &shared.labels.lock(),
                duties,
                initial: self.initial.clone(),
                end: self.level.end,
                budget: shared.config.budget,
                pool: None,
                share: self.crew.tuning.cycle_share,
            },
        })?;
        // So that the census counts what the look has sent.
        self.round(!self.level.is_empty(), &[])?;
        Ok(seen)
    }

    fn anyone_busy(&self) -> bool {
        self.census.iter().any(|census| census.busy)
    }

    fn found(&self) -> Option<Found> {
        self.census.iter().filter_map(|census| census.found).min()
    }

    fn visit_level(&mut self) -> Result<(), StopReason> {
        let due = self.agenda.remove(&self.distance).unwrap_or_default();
        let mut batches = due.chunks(self.batch * self.crew.threads);
        loop {
            self.expand_batch()?;
            let seeds = batches.next().unwrap_or_default();
            self.round(!self.level.is_empty() || batches.len() > 0, seeds)?;
            if !self.anyone_busy() {
                self.waiting_seeds -= due.len();
                return Ok(());
            }
        }
    }

    /// Makes the states just stored the next level, files the ticks, and takes a census.
    fn close_level(&mut self) -> Result<(), StopReason> {
        let tables = &mut self.context.shared.tables.0.get_mut().0;
        for Lane { planter, .. } in &mut self.lanes {
            tables.store.states.release(&mut planter.block);
            for (delay, mut seeds) in planter.delayed.drain() {
                let due = Distance { time: add_times(self.distance.time, delay)?, ..self.distance };
                self.waiting_seeds += seeds.len();
                let filed = self.agenda.entry(due).or_default();
                if filed.is_empty() { *filed = seeds } else { filed.append(&mut seeds) }
            }
        }
        self.level = self.level.end..tables.store.states.end();
        let origins = self.level.end as usize * size_of::<Ranked>();
        let bytes = tables.bytes() + origins + self.waiting_seeds * size_of::<Seed>();
        self.own.bytes = self.own.bytes.max(bytes as u64);
        self.round(!self.level.is_empty(), &[])
    }
}

impl<'a, S: Portable> Lane<'a, S> {
    fn new(context: &Context<'a, S>, ranks: usize) -> Lane<'a, S> {
        Lane { expander: Expander::new(context, ranks), planter: Planter::new(context, ranks) }
    }
}
