//! Tree compression: a vector of words to a key of three ids, and back, without loss.
//!
//! Runs of up to four words are interned, then runs of those ids, until three are left. A *row* holds
//! the words followed by each layer of ids. A successor starts as a copy of its parent's row, and only
//! the nodes above a changed word are interned again. A row of zeros is a valid row.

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

/// One thread's working space for `compress`.
#[derive(Default)]
pub struct Scratch {
    block: Block,
    changed: Vec<u64>,
    dirty: Vec<u32>,
    lookups: Vec<(Entry, u64)>,
}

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

    /// Brings the ids of `rows` up to date. Each began as the row of `parents` that `sources` names.
    /// `None` asks for a larger table, after which the call can be repeated.
    pub fn compress(
        &self,
        table: &Nodes,
        rows: &mut [u32],
        parents: &[u32],
        sources: impl Iterator<Item = usize>,
        scratch: &mut Scratch,
    ) -> Option<()> {
        let Scratch { block, changed, dirty, lookups } = scratch;
        changed.clear();
        changed.extend(rows.chunks_exact(self.row_len).zip(sources).map(|(row, source)| {
            differences(&row[..self.padded_words], &parents[source * self.row_len..])
        }));
        dirty.resize(changed.len(), 0);
        for node in &self.nodes {
            // Free of branches, as which rows changed here cannot be predicted.
            let mut count = 0;
            for (row, changed) in changed.iter().enumerate() {
                dirty[count] = row as u32;
                count += usize::from(changed & node.covers != 0);
            }
            lookups.clear();
            lookups.extend(dirty[..count].iter().map(|&row| {
                let at = row as usize * self.row_len + node.children;
                let cells = &rows[at..at + FAN_OUT];
                let [low, high] = pack(&[cells[0], cells[1], cells[2], cells[3]]);
                let entry = [low & node.mask[0], high & node.mask[1]];
                let hash = Nodes::hash(entry);
                table.prefetch(hash);
                (entry, hash)
            }));
            for (&row, &(entry, hash)) in dirty.iter().zip(lookups.iter()) {
                let id =
                    if entry[0] | entry[1] == 0 { 0 } else { table.insert(entry, hash, block)?.0 };
                rows[row as usize * self.row_len + node.cell] = id;
            }
        }
        Some(())
    }
}

/// Bit `i % 64` is set where the two differ in word `i`.
#[inline]
fn differences(a: &[u32], b: &[u32]) -> u64 {
    let strips = a.as_chunks::<STRIP>().0.iter().zip(b.as_chunks::<STRIP>().0);
    strips.enumerate().fold(0, |all, (strip, (a, b))| {
        let bits = (0..STRIP).fold(0, |bits, i| bits | u32::from(a[i] != b[i]) << i);
        all | u64::from(bits) << (strip * STRIP % 64)
    })
}

#[inline]
pub fn pack(&[a, b, c, d]: &[u32; 4]) -> Entry {
    [u64::from(a) | u64::from(b) << 32, u64::from(c) | u64::from(d) << 32]
}

#[inline]
pub fn unpack([low, high]: Entry) -> [u32; 4] {
    [low as u32, (low >> 32) as u32, high as u32, (high >> 32) as u32]
}
