//! One rank as the owner of its states. An exchange is a round: the ranks swap what their threads
//! have routed, and the threads store what came.
//!
//! A level takes as many rounds as the quota needs, and one more after it is closed. That one also
//! carries the last acks, so the graph is whole between levels.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU32, AtomicUsize};

use parking_lot::Mutex;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use serde_bytes::ByteBuf;

use super::dictionary::{Definition, Dictionary, Digests};
use super::receive::{Ack, Receiver};
use super::send::Sender;
use super::tag_log::{Derivation, TagLog};
use crate::budget::StopReason;
use crate::search::Counts;
use crate::search::cluster::choices::{Choices, GlobalNode};
use crate::search::cluster::net::{Cluster, Rank, Ranked, garbled};
use crate::search::cluster::portable::Portable;
use crate::search::errors::lost_run;
use crate::search::explore::{
    Batch, Inserter, Ownership, Pending, Shared, Status, Witness, Workers,
};
use crate::search::graph::{ArcId, Label};
use crate::search::observer::Observer;
use crate::search::store::{Pages, StateId};

const GREW: &str = "the state store";

/// One rank's part in a search.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Share {
    pub states: u64,
    pub transitions: u64,
    /// What its store and its agenda held at their peak.
    pub bytes: u64,
    /// The bytes that it wrote to its sockets.
    pub sent: u64,
}

/// What one rank sends another in a round.
#[derive(Serialize, Deserialize)]
struct Message {
    status: Status,
    share: Share,
    tags: Vec<Derivation>,
    definitions: Vec<Definition>,
    packets: Vec<ByteBuf>,
    /// For what was stored since the round before.
    acks: Vec<Ack>,
}

#[derive(Default)]
pub struct Router {
    sender: Sender,
    receiver: Receiver,
}

pub struct Ranks<'a, S> {
    pub cluster: &'a Cluster,
    pub quota: usize,
    system: &'a S,
    tag_log: &'a Mutex<TagLog>,
    dictionary: Dictionary,
    /// For each state, as a `Ranked`: the owner of its parent, and the choice made there.
    origins: Pages<AtomicU32>,
    sent_before: u64,
    /// Each rank's, as of the last round.
    reports: Vec<(Status, Share)>,
}

impl<S: Portable> Ownership<S> for Ranks<'_, S> {
    type Origin = Ranked;
    type Router = Router;
    const BYTES_PER_STATE: usize = size_of::<Ranked>();

    fn quota(&self) -> usize {
        self.quota
    }

    fn inserter(router: &mut Router) -> &mut Inserter<Ranked> {
        &mut router.receiver.inserter
    }

    fn route(
        &self,
        shared: &Shared,
        router: &mut Router,
        batch: &mut Batch,
    ) -> Result<(), StopReason> {
        shared.with_room(|tables| batch.record(tables).map(drop))?;
        router.sender.send(shared, self.system, &self.dictionary, batch)
    }

    fn insert_due(
        &self,
        shared: &Shared,
        router: &mut Router,
        due: &[Pending<Ranked>],
    ) -> Result<(), StopReason> {
        router.receiver.insert(shared, &self.dictionary, Some(due))
    }

    fn exchange<'a>(
        &mut self,
        shared: &Shared<'a>,
        workers: &mut Workers<'a, S, Router>,
        own: Status,
    ) -> Result<Status, StopReason> {
        // A rank without states to visit must meet its limits too.
        shared.config.budget.poll(GREW)?;
        let outgoing = self.outgoing(shared, workers, own)?;
        let incoming: Vec<Message> = self.cluster.round(outgoing.into_iter())?;
        self.reports = incoming.iter().map(|message| (message.status, message.share)).collect();
        let each = || incoming.iter().map(|message| message.status);
        let all = Status {
            states: each().map(|status| status.states).sum(),
            busy: each().any(|status| status.busy),
            first_due: each().filter_map(|status| status.first_due).min(),
            found: each().filter_map(|status| status.found).min(),
        };
        shared.config.budget.count_states(all.states)?;
        let mut packets = Vec::new();
        for (from, message) in self.cluster.ranks().zip(&incoming) {
            let threads = workers.pool.for_work(message.definitions.len(), own.states);
            self.learn(from, message, threads)?;
            complete_arcs(shared, from, &message.acks)?;
            packets.extend(message.packets.iter().map(|packet| (from, packet.as_slice())));
        }
        self.store(shared, workers, &packets)?;
        Ok(all)
    }

    fn counts(&self, _: &Shared) -> Counts {
        let sum = |part: fn(&Share) -> u64| self.reports.iter().map(|(_, it)| part(it)).sum();
        Counts {
            states: sum(|share| share.states),
            transitions: sum(|share| share.transitions),
            bytes: sum(|share| share.bytes),
            ..Counts::default()
        }
    }
}

impl<'a, S: Portable> Ranks<'a, S> {
    /// The search's observer must be `tag_log`.
    pub fn new(
        cluster: &'a Cluster,
        system: &'a S,
        tag_log: &'a Mutex<TagLog>,
        quota: usize,
    ) -> Ranks<'a, S> {
        let tagged = tag_log.lock().needs_memory();
        Ranks {
            cluster,
            quota,
            system,
            tag_log,
            dictionary: Dictionary::new(system, tagged, cluster.rank(), cluster.size()),
            origins: Pages::default(),
            sent_before: cluster.bytes_sent(),
            reports: Vec::new(),
        }
    }

    /// Compares the ranks' initial states and the sizes of their automata: two builds of one
    /// version may yet differ.
    pub fn compare_builds(&self, automaton_size: usize) -> Result<(), StopReason> {
        let (mut digests, mut marks) = (Digests::default(), vec![automaton_size as u64]);
        for state in self.system.initial() {
            for (word, &value) in state.iter().enumerate() {
                marks.push(digests.of(self.system, &self.dictionary, word, value)?);
            }
        }
        let alike = self.cluster.share(&marks)?.iter().all(|theirs| *theirs == marks);
        if alike { Ok(()) } else { Err(garbled()) }
    }

    pub fn shares(&self) -> Vec<Share> {
        self.reports.iter().map(|&(_, share)| share).collect()
    }

    /// The number of an initial state's origin is its index among the system's.
    pub fn origin(&self, id: StateId) -> Ranked {
        Ranked(self.origins[id.0 as usize].load(Relaxed))
    }

    /// A shortest run to a witness of the last round.
    pub fn choices_to(&self, shared: &Shared, witness: Witness) -> Result<Choices, StopReason> {
        let mut reports = self.cluster.ranks().zip(&self.reports);
        let (owner, _) =
            reports.find(|(_, it)| it.0.found == Some(witness)).ok_or_else(lost_run)?;
        let global = |owner, id: StateId| GlobalNode { owner, node: id.0 as usize };
        Choices::retrace(self.cluster, global(owner, witness.state), witness.ending(), |node| {
            shared.config.budget.poll("the trace")?;
            let id = StateId(node as u32);
            let (record, origin) = (shared.tables.read().store.record(id), self.origin(id));
            let parent = record.ok_or_else(lost_run)?.parent();
            Ok((parent.map(|parent| global(origin.rank(), parent)), origin.number()))
        })
    }

    /// Empties the workers' buffers into a message for each rank.
    fn outgoing(
        &mut self,
        shared: &Shared,
        workers: &mut Workers<S, Router>,
        status: Status,
    ) -> Result<Vec<Message>, StopReason> {
        let Counts { states, transitions, .. } = shared.counts();
        let sent = self.cluster.bytes_sent().saturating_sub(self.sent_before);
        let share = Share { states, transitions, bytes: shared.peak_bytes as u64, sent };
        let tags = self.tag_log.lock().take_unsent();
        let message_to = |to: Rank| {
            let (mut definitions, mut packets, mut acks) = (Vec::new(), Vec::new(), Vec::new());
            for Router { sender, receiver } in workers.all.iter_mut().map(|it| &mut it.router) {
                if let Some(outbox) = sender.outboxes.get_mut(to.index()) {
                    let unsent = outbox.unsent.drain(..);
                    definitions.extend(self.dictionary.define(self.system, to, unsent)?);
                    packets.extend(outbox.packets.take().map(ByteBuf::from));
                }
                if let Some(own) = receiver.acks.get_mut(to.index()) {
                    acks.append(own);
                }
            }
            let tags = if to == self.cluster.rank() { Vec::new() } else { tags.clone() };
            Ok(Message { status, share, tags, definitions, packets, acks })
        };
        self.cluster.ranks().map(message_to).collect()
    }

    /// Takes in the tags and the ids that a message introduces.
    fn learn(
        &mut self,
        from: Rank,
        Message { tags, definitions, .. }: &Message,
        threads: Option<&rayon::ThreadPool>,
    ) -> Result<(), StopReason> {
        self.tag_log.lock().follow(tags, self.dictionary.tags_of(from))?;
        let import = |definition: &Definition| definition.import(self.system);
        let ids: Result<Vec<u32>, StopReason> = match threads {
            Some(threads) => threads.install(|| definitions.par_iter().map(import).collect()),
            None => definitions.iter().map(import).collect(),
        };
        for (definition, id) in definitions.iter().zip(ids?) {
            self.dictionary.learn(from, definition, id);
        }
        Ok(())
    }

    fn store<'w>(
        &mut self,
        shared: &Shared<'w>,
        workers: &mut Workers<'w, S, Router>,
        packets: &[(Rank, &[u8])],
    ) -> Result<(), StopReason> {
        // Storing this many bytes is about as much work as expanding a state.
        let work = packets.iter().map(|(_, packet)| packet.len()).sum::<usize>() / 128;
        let (threads, next) = (workers.pool.for_work(work, shared.states()), AtomicUsize::new(0));
        workers.run(shared, threads, |worker| {
            while let Some(&(from, packet)) = packets.get(next.fetch_add(1, Relaxed)) {
                shared.config.budget.poll(GREW)?;
                worker.router.receiver.unpack(shared, &self.dictionary, from, packet)?;
            }
            Ok(())
        })?;
        let capacity = shared.tables.read().store.states.capacity();
        if self.origins.len() < capacity {
            self.origins.grow(capacity)?;
        }
        let receivers = workers.all.iter_mut().map(|worker| &mut worker.router.receiver);
        for (id, origin) in receivers.flat_map(|receiver| receiver.stored.drain(..)) {
            self.origins[id.0 as usize].store(origin.0, Relaxed);
        }
        Ok(())
    }
}

/// Gives arcs their targets, and notes in their labels that `from` owns those.
fn complete_arcs(shared: &Shared, from: Rank, acks: &[Ack]) -> Result<(), StopReason> {
    let tables = shared.tables.read();
    let Some(graph) = &tables.graph else { return Ok(()) };
    for &Ack { source, choice, target } in acks {
        let arc = ArcId(graph.arcs(source).nth(choice as usize).ok_or_else(garbled)?);
        graph.set_label(arc, Label(Ranked::new(from, graph.label(arc).0).0));
        graph.set_target(arc, target);
    }
    Ok(())
}
