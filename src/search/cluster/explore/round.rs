//! One round of an exploration: threads expand a batch, the ranks swap mail, threads store it.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU64, AtomicUsize};
use std::time::Duration;

use rayon::ThreadPool;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use serde_bytes::ByteBuf;

use super::diary::Entry;
use super::dictionary::Definition;
use super::plant::{Receipt, Seed};
use super::{Census, Context, Explorer, Found, Lane};
use crate::budget::StopReason;
use crate::search::cluster::net::{Rank, Ranked};
use crate::search::cluster::{Portable, Share, garbled};
use crate::search::graph::{ArcId, Label};
use crate::search::store::StateId;

pub const REPORT_EVERY: Duration = Duration::from_millis(200);
/// The most states that a thread takes from a level at a time.
const LARGEST_SHARE: usize = 64;
const SEEDS_PER_SHARE: usize = 1024;
const GREW: &str = "the state store";

/// What one rank sends another in a round.
#[derive(Serialize, Deserialize)]
struct Mail {
    census: Census,
    tags: Vec<Entry>,
    definitions: Vec<Definition>,
    packets: Vec<ByteBuf>,
    /// For what was stored in the round before.
    receipts: Vec<Receipt>,
}

enum Job<'m> {
    Unpack(Rank, &'m [u8]),
    Plant(&'m [Seed]),
}

impl<'a, S: Portable> Explorer<'a, S> {
    /// Visits states of the level until each thread has a batch to send.
    pub(super) fn expand_batch(&mut self) -> Result<(), StopReason> {
        let (level, batch, ending) = (self.level.clone(), self.batch, self.found().is_some());
        let share = (level.len() / (self.crew.threads * 4)).clamp(1, LARGEST_SHARE.min(batch));
        let next = AtomicU64::new(level.start.into());
        let taken = |next: u64| next.min(level.end.into()) as u32;
        self.in_lanes(level.len(), |context, Lane { expander, .. }| {
            let enough = expander.transitions + batch as u64;
            while expander.transitions < enough {
                context.shared.config.budget.poll(GREW)?;
                let start = next.fetch_add(share as u64, Relaxed);
                match taken(start)..taken(start + share as u64) {
                    ids if ids.is_empty() => break,
                    ids => expander.visit(context, ids, ending)?,
                }
            }
            Ok(())
        })?;
        self.level.start = taken(next.into_inner());
        Ok(())
    }

    /// Sends all that the lanes hold, and stores what arrives, and `seeds`.
    pub(super) fn round(&mut self, busy: bool, seeds: &[Seed]) -> Result<(), StopReason> {
        let outgoing = self.collect_mail(busy)?;
        let mail: Vec<Mail> = self.cluster.round(outgoing.into_iter())?;
        self.census = mail.iter().map(|mail| mail.census).collect();
        let (counts, config) = (self.counts(), self.context.shared.config);
        config.budget.count_states(counts.states)?;
        if let Some(progress) = config.progress
            && config.budget.elapsed() >= self.next_report
        {
            self.next_report = config.budget.elapsed() + REPORT_EVERY;
            progress(&counts);
        }
        let mut jobs: Vec<Job> = seeds.chunks(SEEDS_PER_SHARE).map(Job::Plant).collect();
        for (from, mail) in self.cluster.ranks().zip(&mail) {
            self.learn(from, mail)?;
            self.complete_arcs(from, &mail.receipts)?;
            jobs.extend(mail.packets.iter().map(|packet| Job::Unpack(from, packet)));
        }
        self.store(&jobs)
    }

    fn collect_mail(&mut self, busy: bool) -> Result<Vec<Mail>, StopReason> {
        let expanders = || self.lanes.iter().map(|lane| &lane.expander);
        let found = expanders().filter_map(|expander| expander.found).min();
        let owner = self.cluster.rank();
        let census = Census {
            share: Share {
                transitions: expanders().map(|expander| expander.transitions).sum(),
                sent: self.cluster.bytes_sent().saturating_sub(self.sent_before),
                ..self.own
            },
            busy,
            first_due: self.agenda.keys().next().copied(),
            found: found.map(|find| Found { kind: find.kind, owner, state: find.state.0 }),
        };
        let tags = self.diary.lock().take_untold();
        let Context { shared, dictionary } = &mut self.context;
        let mail_to = |to: Rank| {
            let (mut definitions, mut packets, mut receipts) = (Vec::new(), Vec::new(), Vec::new());
            for Lane { expander, planter } in &mut self.lanes {
                let outbox = &mut expander.post.outboxes[to.index()];
                definitions.extend(dictionary.define(
                    shared.system,
                    to,
                    outbox.untold.drain(..),
                )?);
                packets.extend(outbox.packets.take().map(ByteBuf::from));
                receipts.append(&mut planter.receipts[to.index()]);
            }
            let tags = if to == owner { Vec::new() } else { tags.clone() };
            Ok(Mail { census, tags, definitions, packets, receipts })
        };
        self.cluster.ranks().map(mail_to).collect()
    }

    /// Takes in the tags and the ids that `mail` introduces.
    fn learn(&mut self, from: Rank, mail: &Mail) -> Result<(), StopReason> {
        let pool = self.pool(mail.definitions.len());
        let Context { shared, dictionary } = &mut self.context;
        self.diary.lock().follow(&mail.tags, dictionary.tags_of(from))?;
        let import = |definition: &Definition| definition.import(shared.system);
        let ids: Result<Vec<u32>, StopReason> = match pool {
            Some(pool) => pool.install(|| mail.definitions.par_iter().map(import).collect()),
            None => mail.definitions.iter().map(import).collect(),
        };
        for (definition, id) in mail.definitions.iter().zip(ids?) {
            dictionary.learn(from, definition, id);
        }
        Ok(())
    }

    /// Gives arcs their targets, and notes in their labels that `from` owns those.
    fn complete_arcs(&self, from: Rank, receipts: &[Receipt]) -> Result<(), StopReason> {
        let tables = self.context.shared.tables.read();
        let Some(graph) = &tables.graph else { return Ok(()) };
        for &Receipt { source, choice, target } in receipts {
            let arc = ArcId(graph.arcs(StateId(source)).nth(choice as usize).ok_or_else(garbled)?);
            let edge = Ranked(graph.label(arc).0).number();
            graph.set_label(arc, Label(Ranked::new(from, edge).0));
            graph.set_target(arc, StateId(target));
        }
        Ok(())
    }

    fn store(&mut self, jobs: &[Job]) -> Result<(), StopReason> {
        let size = |job: &Job| match job {
            Job::Unpack(_, packet) => packet.len(),
            Job::Plant(seeds) => size_of_val(*seeds),
        };
        // Storing this many bytes is about as much work as expanding a state.
        let (work, next) = (jobs.iter().map(size).sum::<usize>() / 128, AtomicUsize::new(0));
        self.in_lanes(work, |context, Lane { planter, .. }| {
            while let Some(job) = jobs.get(next.fetch_add(1, Relaxed)) {
                context.shared.config.budget.poll(GREW)?;
                match *job {
                    Job::Unpack(from, packet) => planter.unpack(context, from, packet)?,
                    Job::Plant(seeds) => planter.plant(context, seeds)?,
                }
            }
            Ok(())
        })?;
        let capacity = self.context.shared.tables.read().store.states.capacity();
        if self.origins.len() < capacity {
            self.origins.grow(capacity)?;
        }
        for (id, origin) in self.lanes.iter_mut().flat_map(|lane| lane.planter.stored.drain(..)) {
            self.origins[id.0 as usize].store(origin.0, Relaxed);
            self.own.states += 1;
        }
        Ok(())
    }

    /// The threads, if as much work as expanding `states` is worth waking them for.
    fn pool(&self, states: usize) -> Option<&'a ThreadPool> {
        let crew = self.crew;
        (states >= crew.tuning.shared_level).then(|| crew.pool(self.own.states)).flatten()
    }

    fn in_lanes(
        &mut self,
        states: usize,
        work: impl Fn(&Context<'a, S>, &mut Lane<'a, S>) -> Result<(), StopReason> + Sync,
    ) -> Result<(), StopReason> {
        let Some(pool) = self.pool(states) else { return work(&self.context, &mut self.lanes[0]) };
        let (context, lanes) = (&self.context, &mut self.lanes);
        lanes.resize_with(self.crew.threads, || Lane::new(context, self.cluster.size()));
        pool.install(|| lanes.par_iter_mut().with_max_len(1).try_for_each(|it| work(context, it)))
    }
}
