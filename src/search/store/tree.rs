//! Tree compression: a vector of words to a key of three ids, and back, without loss.
//!
//! Runs of up to four words are interned, then runs of those ids, until three are left. A *row* holds
//! the words followed by each layer of ids. A successor starts as a copy of its parent's row, and only
//! the nodes above a changed word are interned again. A row of zeros is a valid row.

use super::raw::differing_words;
use super::table::{Block, Entry, Table};

pub type Nodes = Table<{ u64::MAX }>;

/// Two vectors are equal exactly when their keys are.
pub type Key = [u32; 3];

const FAN_OUT: usize = 4;
/// Words are compared this many at a time.
const STRIP: usize = 8;

struct Node {
    /// Where in a row the children start, and which of the four cells from there are children.
    children: usize,
    mask: Entry,
    cell: usize,
    /// Bit `i % 64` is set for each word `i` below this node.
    covers: u64,
}

pub struct Tree {
    /// Lower layers first, each from left to right.
    nodes: Vec<Node>,
    /// The nodes' positions with upper layers first, each from left to right.
    downward: Vec<usize>,
    padded_words: usize,
    key_at: usize,
    row_len: usize,
}

/// Rows are compressed this many at a time, so that a set of them is one `u64`.
const GROUP: usize = 64;

impl Tree {
    pub fn new(words: usize) -> Tree {
        // Nodes read and write four cells whatever their size, so each layer ends in spare ones.
        let padded_words = words.next_multiple_of(STRIP);
        let (mut start, mut next) = (0, padded_words.max(words + FAN_OUT));
        let mut below: Vec<u64> = (0..words).map(|word| 1 << (word % 64)).collect();
        let (mut nodes, mut downward) = (Vec::<Node>::new(), Vec::new());
        loop {
            let count = 3 * below.len().div_ceil(3 * FAN_OUT);
            let first = nodes.len();
            nodes.extend((0..count).map(|i| {
                let run = i * below.len() / count..(i + 1) * below.len() / count;
                let mask = pack(&std::array::from_fn(|i| if i < run.len() { u32::MAX } else { 0 }));
                let covers = below[run.clone()].iter().fold(0, |all, bits| all | bits);
                Node { children: start + run.start, mask, cell: next + i, covers }
            }));
            downward.splice(0..0, first..nodes.len());
            below = nodes[first..].iter().map(|node| node.covers).collect();
            if count == 3 {
                return Tree { nodes, downward, padded_words, key_at: next, row_len: next + count };
            }
            (start, next) = (next, next + count + FAN_OUT);
        }
    }

    pub fn row_len(&self) -> usize {
        self.row_len
    }

    #[inline]
    pub fn key(&self, row: &[u32]) -> Key {
        let key = &row[self.key_at..self.key_at + 3];
        [key[0], key[1], key[2]]
    }

    /// Fills `rows` from their keys, which `set_key` has put there.
    pub fn decompress(&self, table: &Nodes, rows: &mut [u32]) {
        // Node by node, so that the cache misses of different rows overlap.
        for node in self.downward.iter().map(|&node| &self.nodes[node]) {
            for row in rows.chunks_exact_mut(self.row_len) {
                let children = unpack(table.get(row[node.cell]));
                row[node.children..node.children + FAN_OUT].copy_from_slice(&children);
            }
        }
    }

    #[inline]
    pub fn set_key(&self, row: &mut [u32], key: Key) {
        row[self.key_at..self.key_at + 3].copy_from_slice(&key);
    }

    /// The words in which a row differs from its parent's, for `compress`.
    #[inline]
    pub fn changes(&self, row: &[u32], parent: &[u32]) -> u64 {
        let strips = row[..self.padded_words].as_chunks().0.iter().zip(parent.as_chunks().0);
        strips.enumerate().fold(0, |all, (strip, (row, parent))| {
            all | u64::from(differing_words(row, parent)) << (strip * STRIP % 64)
        })
    }

    /// Brings the ids of `rows` up to date, given the `changes` of each.
    /// `None` asks for a larger table, after which the call can be repeated.
    pub fn compress(
        &self,
        table: &Nodes,
        rows: &mut [u32],
        changes: &[u64],
        block: &mut Block,
    ) -> Option<()> {
        let mut lookups = [(0, [0, 0], 0); GROUP];
        for (rows, changes) in rows.chunks_mut(GROUP * self.row_len).zip(changes.chunks(GROUP)) {
            for node in &self.nodes {
                // Free of branches, as which rows changed here cannot be predicted.
                let is_dirty = |changed: &u64| u64::from(changed & node.covers != 0);
                let mut dirty = changes.iter().rev().fold(0, |set, each| set * 2 + is_dirty(each));
                let lookups = &mut lookups[..dirty.count_ones() as usize];
                for lookup in lookups.iter_mut() {
                    let row = dirty.trailing_zeros() as usize * self.row_len;
                    dirty &= dirty - 1;
                    let entry = node.entry(&rows[row..]);
                    let hash = Nodes::hash(entry);
                    table.prefetch(hash);
                    *lookup = (row + node.cell, entry, hash);
                }
                for &mut (cell, entry, hash) in lookups {
                    let is_zero = entry[0] | entry[1] == 0;
                    rows[cell] = if is_zero { 0 } else { table.insert(entry, hash, block)?.0 };
                }
            }
        }
        Some(())
    }
}

impl Node {
    #[inline]
    fn entry(&self, row: &[u32]) -> Entry {
        let cells = &row[self.children..self.children + FAN_OUT];
        let [low, high] = pack(&[cells[0], cells[1], cells[2], cells[3]]);
        [low & self.mask[0], high & self.mask[1]]
    }
}

#[inline]
pub fn pack(&[a, b, c, d]: &[u32; 4]) -> Entry {
    [u64::from(a) | u64::from(b) << 32, u64::from(c) | u64::from(d) << 32]
}

#[inline]
pub fn unpack([low, high]: Entry) -> [u32; 4] {
    [low as u32, (low >> 32) as u32, high as u32, (high >> 32) as u32]
}
