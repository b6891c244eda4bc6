//! Translates between the ids of different ranks, and finds the owner of a state.
//!
//! States travel in their sender's ids. The form behind an id goes to each rank once, in the round
//! in which that rank first needs it.

use serde::{Deserialize, Serialize};
use serde_bytes::ByteBuf;

use crate::budget::StopReason;
use crate::search::cluster::hash::{digest, mix};
use crate::search::cluster::net::{Rank, garbled};
use crate::search::cluster::portable::Portable;

/// What a word of a row holds.
#[derive(Clone, Copy)]
enum Column {
    Plain,
    Id { table: usize },
    Tag,
}

#[derive(Serialize, Deserialize)]
pub struct Definition {
    table: usize,
    id: u32,
    form: ByteBuf,
}

const UNDEFINED: u32 = u32::MAX;

pub struct Dictionary {
    own: Rank,
    columns: Vec<Column>,
    peers: Vec<Peer>,
}

#[derive(Clone)]
struct Peer {
    /// By table, a bit for each id whose form it has been sent.
    sent: Vec<Vec<u64>>,
    /// By table, this rank's id for each of its ids.
    ids: Vec<Vec<u32>>,
    tags: Vec<u32>,
}

impl Dictionary {
    pub fn new(system: &impl Portable, tagged: bool, own: Rank, ranks: usize) -> Dictionary {
        let tables = || (0..system.width()).map(|word| system.table(word));
        let count = tables().flatten().max().map_or(0, |last| last + 1);
        let columns =
            tables().map(|table| table.map_or(Column::Plain, |table| Column::Id { table }));
        let peer = Peer { sent: vec![vec![]; count], ids: vec![vec![]; count], tags: vec![0] };
        let columns = columns.chain(tagged.then_some(Column::Tag)).collect();
        Dictionary { own, columns, peers: vec![peer; ranks] }
    }

    pub fn ranks(&self) -> usize {
        self.peers.len()
    }

    /// How many words of a row travel: the system's, and the tag.
    pub fn words(&self) -> usize {
        self.columns.len()
    }

    /// The table of an id that `to` cannot read yet.
    #[inline]
    pub fn unsent(&self, to: Rank, word: usize, id: u32) -> Option<usize> {
        let Column::Id { table } = self.columns[word] else { return None };
        let bits = self.peers[to.index()].sent[table].get(id as usize / 64);
        (to != self.own && bits.is_none_or(|bits| bits >> (id % 64) & 1 == 0)).then_some(table)
    }

    /// The definitions of those `entries` that `to` has not been sent, as it now will be.
    pub fn define(
        &mut self,
        system: &impl Portable,
        to: Rank,
        entries: impl Iterator<Item = (usize, u32)>,
    ) -> Result<Vec<Definition>, StopReason> {
        let mut definitions = Vec::new();
        for (table, id) in entries {
            let bits = slot(&mut self.peers[to.index()].sent[table], id / 64, 0);
            if *bits >> (id % 64) & 1 == 0 {
                *bits |= 1 << (id % 64);
                definitions.push(Definition { table, id, form: system.export(table, id)?.into() });
            }
        }
        Ok(definitions)
    }

    /// Notes that `definition`, which came from another rank, has the id `own` here.
    pub fn learn(&mut self, from: Rank, definition: &Definition, own: u32) {
        let ids = &mut self.peers[from.index()].ids[definition.table];
        *slot(ids, definition.id, UNDEFINED) = own;
    }

    /// This rank's tag for each of another's.
    pub fn tags_of(&mut self, rank: Rank) -> &mut Vec<u32> {
        &mut self.peers[rank.index()].tags
    }

    /// This rank's value for a word of a row that came from `from`.
    #[inline]
    pub fn translate(&self, from: Rank, word: usize, value: u32) -> Option<u32> {
        let peer = &self.peers[from.index()];
        let values = match *self.columns.get(word)? {
            _ if from == self.own => return Some(value),
            Column::Plain => return Some(value),
            Column::Id { table } => &peer.ids[table],
            Column::Tag => &peer.tags,
        };
        values.get(value as usize).copied().filter(|&own| own != UNDEFINED)
    }

    /// The owner of the state whose words' hashes have this sum. The tag has no say.
    #[inline]
    pub fn owner(&self, sum: u64) -> Rank {
        Rank((((sum >> 32) * self.peers.len() as u64) >> 32) as u8)
    }
}

impl Definition {
    pub fn import(&self, system: &impl Portable) -> Result<u32, StopReason> {
        let known = (0..system.width()).any(|word| system.table(word) == Some(self.table));
        if known { system.import(self.table, &self.form) } else { Err(garbled()) }
    }
}

/// One thread's cache of the hashes of forms, by table and id. Zero stands for unknown.
#[derive(Default)]
pub struct Digests(Vec<Vec<u64>>);

impl Digests {
    /// The hash of one word of a state. It depends on the word's place and meaning, not on its id.
    #[inline]
    pub fn of(
        &mut self,
        system: &impl Portable,
        dictionary: &Dictionary,
        word: usize,
        value: u32,
    ) -> Result<u64, StopReason> {
        let meaning = match dictionary.columns[word] {
            Column::Id { table } => match self.0.get(table).and_then(|it| it.get(value as usize)) {
                Some(&known) if known != 0 => known,
                _ => self.work_out(system, table, value)?,
            },
            Column::Plain | Column::Tag => value.into(),
        };
        Ok(mix(meaning ^ (word as u64) << 32))
    }

    #[cold]
    fn work_out(
        &mut self,
        system: &impl Portable,
        table: usize,
        id: u32,
    ) -> Result<u64, StopReason> {
        let hash = digest(&system.export(table, id)?) | 1;
        *slot(slot(&mut self.0, table as u32, Vec::new()), id, 0) = hash;
        Ok(hash)
    }
}

/// The item at `index`, after `items` is made long enough with `filler`.
fn slot<T: Clone>(items: &mut Vec<T>, index: u32, filler: T) -> &mut T {
    items.resize(items.len().max(index as usize + 1), filler);
    &mut items[index as usize]
}
