//! One thread's part in an exploration: it expands states and stores their successors, in batches.
//!
//! The target of a tick is not stored at once. It waits as a `Seed` until the search comes to its
//! time, so that every state is first reached by a shortest run.

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

use hashbrown::HashMap;

use super::shared::{Part, Shared, Tables};
use crate::budget::StopReason;
use crate::search::graph::{ArcId, Exit, Label};
use crate::search::observer::{Memo, Sight, Tag, recall};
use crate::search::store::{Block, Record, StateId};
use crate::search::{ActionId, Edge, Successors, System};
use crate::time::Time;

/// Successors are stored once there are this many, while their rows are still in the cache.
const BATCH_EDGES: usize = 192;

/// A state that ends the search. Of those in one level, the least is reported.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Find {
    pub kind: FindKind,
    pub state: StateId,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[cfg_attr(feature = "cluster", derive(serde::Serialize, serde::Deserialize))]
pub enum FindKind {
    Alarm,
    Hit,
    HitByEnd,
}

/// A state about to be stored, and the arc that leads to it, if arcs are recorded.
#[derive(Clone, Copy)]
pub struct Seed {
    record: Record,
    arc: Option<ArcId>,
}

/// An edge whose target's row is in the batch.
struct Step {
    /// The position of its source among the parents.
    source: usize,
    label: Label,
    delay: Time,
}

/// An expanded state that the graph has yet to learn of.
struct Expanded {
    id: StateId,
    letter: u64,
    exit: Exit,
    steps: Range<u32>,
}

#[repr(align(128))]
pub struct Lane<'a, S: System> {
    pub worker: S::Worker,
    pub memo: Memo<'a>,
    pub successors: Successors,
    /// Ids for new states. It is released after each level.
    pub block: Block,
    /// The targets of this level's ticks, by delay.
    pub delayed: HashMap<Time, Vec<Seed>>,
    pub found: Option<Find>,
    labels: HashMap<Edge, Label>,
    parent_ids: Vec<StateId>,
    parents: Vec<u32>,
    batch: Batch,
}

#[derive(Default)]
struct Batch {
    expanded: Vec<Expanded>,
    steps: Vec<Step>,
    rows: Vec<u32>,
    seeds: Vec<Seed>,
    changes: Vec<u64>,
    /// Ids for new nodes of the tree.
    block: Block,
}

impl<'a, S: System> Lane<'a, S> {
    pub fn new(shared: &Shared<'a, S>) -> Lane<'a, S> {
        Lane {
            worker: shared.system.worker(),
            memo: Memo::new(shared.observer),
            successors: Successors::default(),
            block: Block::default(),
            delayed: HashMap::new(),
            found: None,
            labels: HashMap::new(),
            parent_ids: Vec::new(),
            parents: Vec::new(),
            batch: Batch::default(),
        }
    }

    pub fn store_initial(&mut self, shared: &Shared<S>) -> Result<(), StopReason> {
        let row_len = shared.layout.tree.row_len();
        self.parents = vec![0; row_len];
        for state in shared.system.initial() {
            self.batch.steps.push(Step { source: 0, label: Label::default(), delay: Time::ZERO });
            self.batch.rows.extend(&state);
            self.batch.rows.resize(self.batch.steps.len() * row_len, 0);
        }
        self.store_batch(shared)
    }

    /// Reads the states among `ids`, and unless the search is `ending`, expands them.
    pub fn visit(
        &mut self,
        shared: &Shared<S>,
        ids: Range<u32>,
        ending: bool,
    ) -> Result<(), StopReason> {
        self.load(shared, ids);
        let row_len = shared.layout.tree.row_len();
        for source in 0..self.parent_ids.len() {
            let row = &self.parents[source * row_len..][..row_len];
            let reading = shared.system.read(&mut self.worker, &row[..shared.layout.width])?;
            match self.memo.read(shared.layout.tag(row), reading.atoms)? {
                _ if reading.alarm => self.find(FindKind::Alarm, source),
                Sight::Hit => self.find(FindKind::Hit, source),
                Sight::Open { tag, letter } if !ending && self.found.is_none() => {
                    self.expand(shared, source, tag, letter)?;
                }
                Sight::Open { .. } | Sight::Settled => {}
            }
            if self.batch.steps.len() >= BATCH_EDGES {
                self.store_batch(shared)?;
            }
        }
        self.store_batch(shared)
    }

    pub fn plant(&mut self, shared: &Shared<S>, mut seeds: &[Seed]) -> Result<(), StopReason> {
        let mut new_states = 0;
        shared.with_room(|tables| {
            let record = |seed: &Seed| seed.record;
            let done = tables.store.add(seeds, record, &mut self.block, |seed, id, new| {
                new_states += u64::from(new);
                if let (Some(graph), Some(arc)) = (&tables.graph, seed.arc) {
                    graph.set_target(arc, id);
                }
            });
            seeds = &seeds[done..];
            if seeds.is_empty() { Ok(()) } else { Err(Part::States) }
        })?;
        let before = shared.tally.states.fetch_add(new_states, Relaxed);
        shared.config.budget.count_states(before + new_states)
    }

    fn load(&mut self, shared: &Shared<S>, ids: Range<u32>) {
        let (tables, tree) = (shared.tables.read(), &shared.layout.tree);
        self.parent_ids.clear();
        self.parents.resize(self.parents.len().max(ids.len() * tree.row_len()), 0);
        let records = ids.map(StateId).filter_map(|id| Some((id, tables.store.record(id)?)));
        for ((id, record), row) in records.zip(self.parents.chunks_exact_mut(tree.row_len())) {
            self.parent_ids.push(id);
            tree.set_key(row, record.key());
        }
        let rows = &mut self.parents[..self.parent_ids.len() * tree.row_len()];
        tree.decompress(&tables.store.nodes, rows);
    }

    fn find(&mut self, kind: FindKind, source: usize) {
        let find = Find { kind, state: self.parent_ids[source] };
        self.found = Some(self.found.map_or(find, |earlier| earlier.min(find)));
    }

    #[inline]
    fn expand(
        &mut self,
        shared: &Shared<S>,
        source: usize,
        tag: Tag,
        letter: u64,
    ) -> Result<(), StopReason> {
        let (layout, batch) = (&shared.layout, &mut self.batch);
        let (width, row_len) = (layout.width, layout.tree.row_len());
        let parent = &self.parents[source * row_len..][..row_len];
        self.successors.clear();
        shared.system.successors(&mut self.worker, &parent[..width], &mut self.successors)?;
        let Successors { edges, words, cut } = &self.successors;
        let first = batch.steps.len() as u32;
        for (i, edge) in edges.iter().enumerate() {
            let at = batch.rows.len();
            batch.rows.extend_from_slice(parent);
            batch.rows[at..at + width].copy_from_slice(&words[i * width..][..width]);
            if layout.tagged {
                batch.rows[at + width] = self.memo.wait(tag, edge.delay)?.0;
            }
            let mut label = Label::default();
            if shared.records_graph && (shared.config.fair || !edge.delay.is_zero()) {
                let action = if shared.config.fair { edge.action } else { ActionId(0) };
                let edge = Edge { action, ..*edge };
                let number = || Ok(Label(shared.labels.lock().number(edge)));
                label = recall(&mut self.labels, edge, number)?;
            }
            batch.steps.push(Step { source, label, delay: edge.delay });
        }
        if shared.records_graph {
            let exit = match cut {
                _ if !edges.is_empty() => Exit::Arcs,
                Some(_) => Exit::Cut,
                None => Exit::End,
            };
            let (id, steps) = (self.parent_ids[source], first..batch.steps.len() as u32);
            batch.expanded.push(Expanded { id, letter, exit, steps });
        }
        if edges.is_empty() && self.memo.hit_by_end(tag, *cut)? {
            self.find(FindKind::HitByEnd, source);
        }
        Ok(())
    }

    fn store_batch(&mut self, shared: &Shared<S>) -> Result<(), StopReason> {
        let (tree, batch) = (&shared.layout.tree, &mut self.batch);
        let mut first_arc = None;
        let rows = batch.rows.chunks_exact(tree.row_len()).zip(&batch.steps);
        let parent = |step: &Step| &self.parents[step.source * tree.row_len()..];
        batch.changes.clear();
        batch.changes.extend(rows.map(|(row, step)| tree.changes(row, parent(step))));
        shared.with_room(|tables| {
            tree.compress(&tables.store.nodes, &mut batch.rows, &batch.changes, &mut batch.block)
                .ok_or(Part::Nodes)?;
            first_arc = batch.record(tables)?;
            Ok(())
        })?;
        let mut seeds = std::mem::take(&mut batch.seeds);
        let rows = batch.rows.chunks_exact(tree.row_len());
        for (i, (step, row)) in batch.steps.iter().zip(rows).enumerate() {
            let record = Record::new(tree.key(row), self.parent_ids.get(step.source).copied());
            let seed = Seed { record, arc: first_arc.map(|first| ArcId(first.0 + i as u32)) };
            match step.delay.is_zero() {
                true => seeds.push(seed),
                false => self.delayed.entry(step.delay).or_default().push(seed),
            }
        }
        if !self.parent_ids.is_empty() {
            shared.tally.transitions.fetch_add(batch.steps.len() as u64, Relaxed);
        }
        batch.expanded.clear();
        batch.steps.clear();
        batch.rows.clear();
        self.plant(shared, &seeds)?;
        seeds.clear();
        self.batch.seeds = seeds;
        Ok(())
    }
}

impl Batch {
    /// Enters the expanded states in the graph, and returns the arc of the first step.
    fn record(&self, tables: &Tables) -> Result<Option<ArcId>, Part> {
        let Some(graph) = tables.graph.as_ref().filter(|_| !self.expanded.is_empty()) else {
            return Ok(None);
        };
        let first = graph.claim_arcs(self.steps.len()).ok_or(Part::Arcs)?.0;
        for Expanded { id, letter, exit, steps } in &self.expanded {
            graph.set_state(*id, *letter, *exit, first + steps.start..first + steps.end);
        }
        for (step, arc) in self.steps.iter().zip(first..) {
            graph.set_label(ArcId(arc), step.label);
        }
        Ok(Some(ArcId(first)))
    }
}
