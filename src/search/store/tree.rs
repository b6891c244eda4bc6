//! Tree compression: a vector of words to a key of three ids, and back, without loss.
//!
//! Runs of up to eight words are interned, then runs of up to four ids, until three are left. A
//! *row* holds the words followed by each layer of ids. A successor starts as a copy of its
//! parent's row, and only the nodes above a changed word are interned again. A row of zeros is a
//! valid row.

use super::log::{Entry, NodeLog, pair, unpack};
use super::raw::differing_words;
use super::table::{Block, Table};

pub type Nodes = Table<NodeLog>;

/// Two vectors are equal exactly when their keys are.
pub type Key = [u32; 3];

/// The cells that fit in an entry as they are.
const NARROW: usize = 4;
/// The cells that fit when each is below 2^16, as most words are.
const WIDE: usize = 8;
/// The low halves of a pair of cells.
const SMALL: u64 = 0x0000_ffff_0000_ffff;
/// The second half of a wide node's entry when its cells do not fit. The first half then holds the
/// ids of two narrow entries.
const SPLIT: u64 = u64::MAX;
/// Rows are compressed this many at a time, so that a set of them is one `u64`.
const GROUP: usize = 64;

struct Node {
    /// Where in a row the children start, and which of the pairs of cells from there are children.
    children: usize,
    mask: [u64; WIDE / 2],
    is_wide: bool,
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

impl Tree {
    pub fn new(words: usize) -> Tree {
        let mut below: Vec<u64> = (0..words).map(|word| 1 << (word % 64)).collect();
        let (mut nodes, mut downward) = (Vec::<Node>::new(), Vec::new());
        let (mut start, mut fan_out) = (0, WIDE);
        loop {
            let count = 3 * below.len().div_ceil(3 * fan_out);
            // A node reads and writes all the cells that it could have, so a layer ends in spare
            // ones.
            let (first, next) = (nodes.len(), start + below.len() + fan_out);
            nodes.extend((0..count).map(|i| {
                let run = i * below.len() / count..(i + 1) * below.len() / count;
                let mask = |cell| if cell < run.len() { u32::MAX } else { 0 };
                Node {
                    children: start + run.start,
                    mask: std::array::from_fn(|i| pair(mask(2 * i), mask(2 * i + 1))),
                    is_wide: run.len() > NARROW,
                    cell: next + i,
                    covers: below[run].iter().fold(0, |all, bits| all | bits),
                }
            }));
            downward.splice(0..0, first..nodes.len());
            below = nodes[first..].iter().map(|node| node.covers).collect();
            if count == 3 {
                let padded_words = words.next_multiple_of(WIDE);
                return Tree { nodes, downward, padded_words, key_at: next, row_len: next + count };
            }
            (start, fan_out) = (next, NARROW);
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

    #[inline]
    pub fn set_key(&self, row: &mut [u32], key: Key) {
        row[self.key_at..self.key_at + 3].copy_from_slice(&key);
    }

    /// Fills `rows` from their keys, which `set_key` has put there.
    pub fn decompress(&self, table: &Nodes, rows: &mut [u32]) {
        // Node by node, so that the cache misses of different rows overlap.
        for node in self.downward.iter().map(|&node| &self.nodes[node]) {
            for row in rows.chunks_exact_mut(self.row_len) {
                let entry = table.get(row[node.cell]);
                let cells = &mut row[node.children..];
                if node.is_wide {
                    let [first, second] = widen(table, entry);
                    cells[..NARROW].copy_from_slice(&unpack(first));
                    cells[NARROW..WIDE].copy_from_slice(&unpack(second));
                } else {
                    cells[..NARROW].copy_from_slice(&unpack(entry));
                }
            }
        }
    }

    /// The words in which a row differs from its parent's, for `compress`.
    #[inline]
    pub fn changes(&self, row: &[u32], parent: &[u32]) -> u64 {
        let (row, parent) = (&row[..self.padded_words], &parent[..self.padded_words]);
        let strips = row.as_chunks().0.iter().zip(parent.as_chunks().0).rev();
        strips.fold(0, |all: u64, (row, parent)| {
            all.rotate_left(WIDE as u32) | u64::from(differing_words(row, parent))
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
                    let entry = node.entry(&rows[row + node.children..], table, block)?;
                    let hash = Nodes::hash(entry);
                    table.prefetch(hash);
                    *lookup = (row + node.cell, entry, hash);
                }
                for &mut (cell, entry, hash) in lookups {
                    rows[cell] = intern(table, entry, hash, block)?;
                }
            }
        }
        Some(())
    }
}

impl Node {
    #[inline]
    fn entry(&self, cells: &[u32], table: &Nodes, block: &mut Block) -> Option<Entry> {
        let masked = |cells: &[u32], i: usize| pair(cells[2 * i], cells[2 * i + 1]) & self.mask[i];
        let cells = &cells[..if self.is_wide { WIDE } else { NARROW }];
        let (a, b) = (masked(cells, 0), masked(cells, 1));
        if !self.is_wide {
            return Some([a, b]);
        }
        let (c, d) = (masked(cells, 2), masked(cells, 3));
        let entry = [a | b << 16, c | d << 16];
        let fits = (a | b | c | d) & !SMALL == 0 && entry[1] != SPLIT;
        if fits { Some(entry) } else { split(table, [[a, b], [c, d]], block) }
    }
}

#[inline(never)]
fn split(table: &Nodes, halves: [Entry; 2], block: &mut Block) -> Option<Entry> {
    let [first, second] = halves.map(|half| intern(table, half, Nodes::hash(half), block));
    Some([pair(first?, second?), SPLIT])
}

/// The cells of a wide node's entry, as two narrow entries.
#[inline]
fn widen(table: &Nodes, entry: Entry) -> [Entry; 2] {
    match entry {
        [ids, SPLIT] => [table.get(ids as u32), table.get((ids >> 32) as u32)],
        [ab, cd] => [[ab & SMALL, ab >> 16 & SMALL], [cd & SMALL, cd >> 16 & SMALL]],
    }
}

#[inline(always)]
fn intern(table: &Nodes, entry: Entry, hash: u64, block: &mut Block) -> Option<u32> {
    if entry[0] | entry[1] == 0 { Some(0) } else { Some(table.insert(entry, hash, block)?.0) }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::budget::Budget;

    #[test]
    fn a_key_is_lossless_and_does_not_depend_on_the_parent() {
        let mut rng = fastrand::Rng::with_seed(1);
        let (mut table, mut block) = (Nodes::new().unwrap(), Block::default());
        for width in (1..130).chain([400]) {
            let tree = Tree::new(width);
            let mut derive = |parent: &[u32], words: &[u32]| {
                let mut row = [words, &parent[width..]].concat();
                let changes = [tree.changes(&row, parent)];
                while tree.compress(&table, &mut row, &changes, &mut block).is_none() {
                    table.grow(&Budget::default(), false).unwrap();
                }
                let mut restored = vec![7; row.len()];
                tree.set_key(&mut restored, tree.key(&row));
                tree.decompress(&table, &mut restored);
                assert_eq!(&restored[..width], words);
                restored
            };
            let zeros = vec![0; tree.row_len()];
            let (mut row, mut words) = (zeros.clone(), vec![0xffff; width]);
            for _ in 0..60 {
                words[rng.usize(..width)] = [0, 1, 0xffff, 0x10000, u32::MAX][rng.usize(..5)];
                row = derive(&row, &words);
                assert_eq!(tree.key(&row), tree.key(&derive(&zeros, &words)));
            }
        }
    }
}
