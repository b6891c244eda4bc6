//! The receiving half of a thread: it stores the states that this rank owns.
//!
//! A state's origin is the rank that owns its parent, and the choice that leads from there. The
//! parent in its record is an id of that rank.

use serde::{Deserialize, Serialize};

use super::dictionary::Dictionary;
use super::packet::{Head, Reader};
use crate::budget::StopReason;
use crate::search::cluster::net::{Rank, Ranked, garbled};
use crate::search::explore::{Inserter, Pending, Shared};
use crate::search::store::{Record, StateId};

/// Rows are compressed this many at a time.
const GROUP: usize = 64;

/// Tells the owner of an edge's source which id its target has, for the graph.
#[derive(Serialize, Deserialize)]
pub struct Ack {
    pub source: StateId,
    pub choice: u32,
    pub target: StateId,
}

#[derive(Default)]
pub struct Receiver {
    pub inserter: Inserter<Ranked>,
    /// The states stored since this was last emptied, with their origins.
    pub stored: Vec<(StateId, Ranked)>,
    /// By rank.
    pub acks: Vec<Vec<Ack>>,
    /// A row whose ids are up to date, from which the next ones are derived.
    base: Vec<u32>,
    rows: Vec<u32>,
    heads: Vec<Head>,
}

impl Receiver {
    pub fn unpack(
        &mut self,
        shared: &Shared,
        dictionary: &Dictionary,
        from: Rank,
        packet: &[u8],
    ) -> Result<(), StopReason> {
        let (tree, words) = (&shared.layout.tree, dictionary.words());
        let translate = |word, value| dictionary.translate(from, word, value);
        let mut reader = Reader::new(packet);
        self.base.resize(tree.row_len(), 0);
        while !reader.is_empty() {
            let mut row = self.base.clone();
            self.rows.clear();
            self.inserter.changes.clear();
            while !reader.is_empty() && self.heads.len() < GROUP {
                self.heads.push(reader.read(&mut row[..words], translate).ok_or_else(garbled)?);
                self.rows.extend_from_slice(&row);
                self.inserter.changes.push(tree.changes(&row, &self.base));
            }
            shared.with_room(|tables| self.inserter.compress(tree, tables, &mut self.rows))?;
            self.base.copy_from_slice(&self.rows[self.rows.len() - row.len()..]);
            for (head, row) in self.heads.drain(..).zip(self.rows.chunks_exact(row.len())) {
                let parent = (head.source != 0).then_some(StateId(head.source));
                let record = Record::new(tree.key(row), parent);
                let origin = Ranked::new(from, head.choice);
                self.inserter.push(Pending { record, origin }, head.delay);
            }
        }
        self.insert(shared, dictionary, None)
    }

    pub fn insert(
        &mut self,
        shared: &Shared,
        dictionary: &Dictionary,
        due: Option<&[Pending<Ranked>]>,
    ) -> Result<(), StopReason> {
        self.acks.resize_with(dictionary.ranks(), Vec::new);
        self.inserter.insert(shared, due, |_, &Pending { record, origin }, target, new| {
            if new {
                self.stored.push((target, origin));
            }
            if let Some(source) = record.parent().filter(|_| shared.records_graph) {
                let ack = Ack { source, choice: origin.number(), target };
                self.acks[origin.rank().index()].push(ack);
            }
        })?;
        Ok(())
    }
}
