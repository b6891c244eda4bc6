//! The sending half of a thread: it expands states, and addresses each successor to its owner.

use std::ops::Range;

use hashbrown::HashMap;

use super::Context;
use super::dictionary::Digests;
use super::packet::{Head, Writer, differences};

use crate::budget::StopReason;
use crate::search::cluster::Portable;
use crate::search::cluster::net::{Rank, Ranked};
use crate::search::explore::shared::Part;
use crate::search::explore::{Find, FindKind};
use crate::search::graph::{ArcId, Exit, Label};
use crate::search::observer::{Memo, Sight, Tag, recall};
use crate::search::store::StateId;
use crate::search::{ActionId, Edge, Successors, System};
use crate::time::Time;

/// What is bound for one rank.
#[derive(Default)]
pub struct Outbox {
    pub packets: Writer,
    /// The tables and ids of entries that it has not been told of. They may repeat.
    pub untold: Vec<(usize, u32)>,
}

pub struct Expander<'a, S: System> {
    pub post: Post,
    pub found: Option<Find>,
    pub transitions: u64,
    worker: S::Worker,
    memo: Memo<'a>,
    successors: Successors,
    ids: Vec<StateId>,
    rows: Vec<u32>,
    /// For the graph: each state just expanded, its letter, its exit and its number of arcs.
    expanded: Vec<(StateId, u64, Exit, u32)>,
    /// The labels of those arcs, as yet without the owners of their targets.
    labels: Vec<Label>,
    known_labels: HashMap<Edge, Label>,
}

/// Finds owners, and writes to them.
#[derive(Default)]
pub struct Post {
    pub outboxes: Vec<Outbox>,
    digests: Digests,
    /// The hash of each word of the source, and their sum.
    hashes: Vec<u64>,
    sum: u64,
    tagged_row: Vec<u32>,
}

impl<'a, S: Portable> Expander<'a, S> {
    pub fn new(context: &Context<'a, S>, ranks: usize) -> Expander<'a, S> {
        let outboxes = (0..ranks).map(|_| Outbox::default()).collect();
        Expander {
            post: Post { outboxes, ..Post::default() },
            found: None,
            transitions: 0,
            worker: context.shared.system.worker(),
            memo: Memo::new(context.shared.observer),
            successors: Successors::default(),
            ids: Vec::new(),
            rows: Vec::new(),
            expanded: Vec::new(),
            labels: Vec::new(),
            known_labels: HashMap::new(),
        }
    }

    pub fn send_initial(&mut self, context: &Context<S>) -> Result<(), StopReason> {
        for (state, choice) in context.shared.system.initial().iter().zip(0..) {
            self.post.set_source(context, state)?;
            let head = Head { source: 0, choice, delay: Time::ZERO };
            self.post.send(context, head, state, state, Tag::default())?;
        }
        Ok(())
    }

    /// Reads the states among `ids`, and unless the search is `ending`, expands them.
    pub fn visit(
        &mut self,
        context: &Context<S>,
        ids: Range<u32>,
        ending: bool,
    ) -> Result<(), StopReason> {
        let (shared, layout) = (&context.shared, &context.shared.layout);
        let rows = self.load(context, ids);
        for (at, row) in rows.chunks_exact(layout.tree.row_len()).enumerate() {
            let (id, state) = (self.ids[at], &row[..layout.width]);
            let reading = shared.system.read(&mut self.worker, state)?;
            match self.memo.read(layout.tag(row), reading.atoms)? {
                _ if reading.alarm => self.find(FindKind::Alarm, id),
                Sight::Hit => self.find(FindKind::Hit, id),
                Sight::Open { tag, letter } if !ending && self.found.is_none() => {
                    self.expand(context, id, state, tag, letter)?;
                }
                Sight::Open { .. } | Sight::Settled => {}
            }
        }
        self.rows = rows;
        self.record(context)
    }

    fn load(&mut self, context: &Context<S>, ids: Range<u32>) -> Vec<u32> {
        let (tables, tree) = (context.shared.tables.read(), &context.shared.layout.tree);
        let mut rows = std::mem::take(&mut self.rows);
        rows.resize(ids.len() * tree.row_len(), 0);
        self.ids.clear();
        let records = ids.map(StateId).filter_map(|id| Some((id, tables.store.record(id)?)));
        for ((id, record), row) in records.zip(rows.chunks_exact_mut(tree.row_len())) {
            self.ids.push(id);
            tree.set_key(row, record.key());
        }
        rows.truncate(self.ids.len() * tree.row_len());
        tree.decompress(&tables.store.nodes, &mut rows);
        rows
    }

    fn find(&mut self, kind: FindKind, state: StateId) {
        let find = Find { kind, state };
        self.found = Some(self.found.map_or(find, |earlier| earlier.min(find)));
    }

    fn expand(
        &mut self,
        context: &Context<S>,
        id: StateId,
        state: &[u32],
        tag: Tag,
        letter: u64,
    ) -> Result<(), StopReason> {
        self.successors.clear();
        context.shared.system.successors(&mut self.worker, state, &mut self.successors)?;
        let (count, cut) = (self.successors.edges.len(), self.successors.cut);
        if count > Ranked::LIMIT as usize {
            return Err(too_many());
        }
        self.post.set_source(context, state)?;
        for ((edge, target), choice) in self.successors.iter().zip(0..) {
            let head = Head { source: id.0, choice, delay: edge.delay };
            self.post.send(context, head, state, target, self.memo.wait(tag, edge.delay)?)?;
        }
        self.transitions += count as u64;
        if context.shared.records_graph {
            let exit = match cut {
                _ if count > 0 => Exit::Arcs,
                Some(_) => Exit::Cut,
                None => Exit::End,
            };
            self.expanded.push((id, letter, exit, count as u32));
            self.label_edges(context)?;
        }
        if count == 0 && self.memo.hit_by_end(tag, cut)? {
            self.find(FindKind::HitByEnd, id);
        }
        Ok(())
    }

    /// Labels tell apart only what the search for cycles reads: delays, and under `fair` actions.
    fn label_edges(&mut self, Context { shared, .. }: &Context<S>) -> Result<(), StopReason> {
        for &edge in &self.successors.edges {
            let edge = if shared.config.fair { edge } else { Edge { action: ActionId(0), ..edge } };
            let number = || match shared.labels.lock().number(edge) {
                number @ ..Ranked::LIMIT => Ok(Label(Ranked::new(Rank(0), number).0)),
                _ => Err(too_many()),
            };
            let plain = edge.delay.is_zero() && !shared.config.fair;
            self.labels.push(if plain {
                Label::default()
            } else {
                recall(&mut self.known_labels, edge, number)?
            });
        }
        Ok(())
    }

    /// Enters the expanded states in the graph. Their arcs are filled in as receipts come back.
    fn record(&mut self, context: &Context<S>) -> Result<(), StopReason> {
        context.shared.with_room(|tables| {
            let Some(graph) = &tables.graph else { return Ok(()) };
            let mut first = graph.claim_arcs(self.labels.len()).ok_or(Part::Arcs)?.0;
            for (label, arc) in self.labels.drain(..).zip(first..) {
                graph.set_label(ArcId(arc), label);
            }
            for (id, letter, exit, count) in self.expanded.drain(..) {
                graph.set_state(id, letter, exit, first..first + count);
                first += count;
            }
            Ok(())
        })
    }
}

fn too_many() -> StopReason {
    StopReason::Other("the model has too many different transitions for a cluster".into())
}

impl Post {
    fn set_source<S: Portable>(
        &mut self,
        Context { shared, dictionary, .. }: &Context<S>,
        state: &[u32],
    ) -> Result<(), StopReason> {
        self.hashes.clear();
        for (word, &value) in state.iter().enumerate() {
            self.hashes.push(self.digests.of(shared.system, dictionary, word, value)?);
        }
        self.sum = self.hashes.iter().fold(0, |sum, &hash| sum.wrapping_add(hash));
        Ok(())
    }

    /// Follows `set_source` for `source`, so that only the words that changed need hashing.
    #[inline]
    fn send<S: Portable>(
        &mut self,
        Context { shared, dictionary, .. }: &Context<S>,
        head: Head,
        source: &[u32],
        target: &[u32],
        tag: Tag,
    ) -> Result<(), StopReason> {
        let mut sum = self.sum;
        for (strip, (now, before)) in target.chunks(8).zip(source.chunks(8)).enumerate() {
            let mut changed = differences(now, before);
            while changed != 0 {
                let word = strip * 8 + changed.trailing_zeros() as usize;
                changed &= changed - 1;
                let hash = self.digests.of(shared.system, dictionary, word, target[word])?;
                sum = sum.wrapping_add(hash).wrapping_sub(self.hashes[word]);
            }
        }
        let row = if shared.layout.tagged {
            self.tagged_row.clear();
            self.tagged_row.extend(target.iter().chain([&tag.0]));
            &self.tagged_row
        } else {
            target
        };
        let owner = dictionary.owner(sum);
        let Outbox { packets, untold } = &mut self.outboxes[owner.index()];
        packets.write(head, row, |word, id| {
            if let Some(table) = dictionary.untold(owner, word, id) {
                untold.push((table, id));
            }
        });
        Ok(())
    }
}
