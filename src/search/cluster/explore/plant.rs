//! The receiving half of a thread: it stores the states that this rank owns.
//!
//! As in the local search, the target of a tick waits as a `Seed` until its time comes.

use hashbrown::HashMap;
use serde::{Deserialize, Serialize};

use super::Context;
use super::packet::{Head, Reader};
use crate::budget::StopReason;
use crate::search::cluster::garbled;
use crate::search::cluster::net::{Rank, Ranked};
use crate::search::explore::shared::Part;
use crate::search::store::{Block, Record, StateId};
use crate::time::Time;

/// Rows are compressed and stored this many at a time.
const GROUP: usize = 64;

/// A state about to be stored. The parent in its record is an id of the origin's rank.
#[derive(Clone, Copy)]
pub struct Seed {
    record: Record,
    /// The rank that owns its parent, and the choice that leads from there.
    origin: Ranked,
}

/// Tells the owner of an edge's source which id its target has, for the graph.
#[derive(Serialize, Deserialize)]
pub struct Receipt {
    pub source: u32,
    pub choice: u32,
    pub target: u32,
}

#[derive(Default)]
pub struct Planter {
    /// Ids for new states. It is released after each level.
    pub block: Block,
    /// The states stored since this was last emptied.
    pub stored: Vec<(StateId, Ranked)>,
    /// The targets of ticks, by delay.
    pub delayed: HashMap<Time, Vec<Seed>>,
    /// By rank.
    pub receipts: Vec<Vec<Receipt>>,
    node_block: Block,
    /// A row whose ids are up to date, from which the next ones are derived.
    base: Vec<u32>,
    rows: Vec<u32>,
    changes: Vec<u64>,
    heads: Vec<Head>,
    seeds: Vec<Seed>,
}

impl Planter {
    pub fn new<S>(context: &Context<S>, ranks: usize) -> Planter {
        Planter {
            receipts: (0..ranks).map(|_| Vec::new()).collect(),
            base: vec![0; context.shared.layout.tree.row_len()],
            ..Planter::default()
        }
    }

    pub fn unpack<S>(
        &mut self,
        context: &Context<S>,
        from: Rank,
        packet: &[u8],
    ) -> Result<(), StopReason> {
        let (shared, tree) = (&context.shared, &context.shared.layout.tree);
        let words = shared.layout.width + usize::from(shared.layout.tagged);
        let translate = |word, value| context.dictionary.translate(from, word, value);
        let (mut reader, mut seeds) = (Reader::new(packet), std::mem::take(&mut self.seeds));
        while !reader.is_empty() {
            let mut row = self.base.clone();
            self.rows.clear();
            self.changes.clear();
            while !reader.is_empty() && self.heads.len() < GROUP {
                self.heads.push(reader.read(&mut row[..words], translate).ok_or_else(garbled)?);
                self.rows.extend_from_slice(&row);
                self.changes.push(tree.changes(&row, &self.base));
            }
            shared.with_room(|tables| {
                let nodes = &tables.store.nodes;
                tree.compress(nodes, &mut self.rows, &self.changes, &mut self.node_block)
                    .ok_or(Part::Nodes)
            })?;
            self.base.copy_from_slice(&self.rows[self.rows.len() - row.len()..]);
            for (head, row) in self.heads.drain(..).zip(self.rows.chunks_exact(row.len())) {
                let parent = (head.source != 0).then_some(StateId(head.source));
                let record = Record::new(tree.key(row), parent);
                let seed = Seed { record, origin: Ranked::new(from, head.choice) };
                match head.delay.is_zero() {
                    true => seeds.push(seed),
                    false => self.delayed.entry(head.delay).or_default().push(seed),
                }
            }
        }
        self.plant(context, &seeds)?;
        seeds.clear();
        self.seeds = seeds;
        Ok(())
    }

    pub fn plant<S>(&mut self, context: &Context<S>, mut seeds: &[Seed]) -> Result<(), StopReason> {
        context.shared.with_room(|tables| {
            let record = |seed: &Seed| seed.record;
            let done = tables.store.add(seeds, record, &mut self.block, |seed, id, new| {
                if new {
                    self.stored.push((id, seed.origin));
                }
                if let (Some(_), Some(source)) = (&tables.graph, seed.record.parent()) {
                    let (source, choice, target) = (source.0, seed.origin.number(), id.0);
                    self.receipts[seed.origin.rank().index()].push(Receipt {
                        source,
                        choice,
                        target,
                    });
                }
            });
            seeds = &seeds[done..];
            if seeds.is_empty() { Ok(()) } else { Err(Part::States) }
        })
    }
}
