//! The sending half of a thread: it addresses each successor to its owner.
//!
//! A state's hash is the sum of those of its words, so only the words that an edge changes are
//! hashed again.

use super::dictionary::{Dictionary, Digests};
use super::packet::{Head, Writer, differences};
use crate::budget::StopReason;
use crate::search::cluster::net::Ranked;
use crate::search::cluster::portable::Portable;
use crate::search::explore::{Batch, Shared};

/// What is bound for one rank.
#[derive(Default)]
pub struct Outbox {
    pub packets: Writer,
    /// The tables and ids of entries whose forms it lacks. They may repeat.
    pub unsent: Vec<(usize, u32)>,
}

#[derive(Default)]
pub struct Sender {
    /// By rank.
    pub outboxes: Vec<Outbox>,
    digests: Digests,
    /// The hash of each word of the source.
    hashes: Vec<u64>,
}

impl Sender {
    pub fn send(
        &mut self,
        shared: &Shared,
        system: &impl Portable,
        dictionary: &Dictionary,
        batch: &Batch,
    ) -> Result<(), StopReason> {
        let (width, row_len) = (shared.layout.width, shared.layout.tree.row_len());
        self.outboxes.resize_with(dictionary.ranks(), Outbox::default);
        let mut rows = batch.targets.chunks_exact(row_len);
        for transitions in batch.transitions.chunk_by(|a, b| a.source == b.source) {
            let at = transitions[0].source;
            // The zeros before the initial states are no ids, so the first of those stands in.
            let (id, source) = match batch.source_ids.get(at) {
                Some(id) => (id.0, &batch.sources[at * row_len..][..width]),
                None => (0, &batch.targets[..width]),
            };
            let sum = self.hash_source(system, dictionary, source)?;
            for ((transition, choice), row) in transitions.iter().zip(0..).zip(&mut rows) {
                if transition.label.0.max(choice) >= Ranked::LIMIT {
                    let why = "the model has too many different transitions for a cluster";
                    return Err(StopReason::Other(why.into()));
                }
                let change = self.hash_change(system, dictionary, source, &row[..width])?;
                let owner = dictionary.owner(sum.wrapping_add(change));
                let Outbox { packets, unsent } = &mut self.outboxes[owner.index()];
                let head = Head { source: id, choice, delay: transition.delay };
                packets.write(head, &row[..dictionary.words()], |word, id| {
                    if let Some(table) = dictionary.unsent(owner, word, id) {
                        unsent.push((table, id));
                    }
                });
            }
        }
        Ok(())
    }

    fn hash_source(
        &mut self,
        system: &impl Portable,
        dictionary: &Dictionary,
        source: &[u32],
    ) -> Result<u64, StopReason> {
        self.hashes.clear();
        for (word, &value) in source.iter().enumerate() {
            self.hashes.push(self.digests.of(system, dictionary, word, value)?);
        }
        Ok(self.hashes.iter().fold(0, |sum, &hash| sum.wrapping_add(hash)))
    }

    /// The hash of `target` less that of `source`, which was the last given to `hash_source`.
    #[inline]
    fn hash_change(
        &mut self,
        system: &impl Portable,
        dictionary: &Dictionary,
        source: &[u32],
        target: &[u32],
    ) -> Result<u64, StopReason> {
        let mut change = 0u64;
        for (strip, (now, before)) in target.chunks(8).zip(source.chunks(8)).enumerate() {
            let mut changed = differences(now, before);
            while changed != 0 {
                let word = strip * 8 + changed.trailing_zeros() as usize;
                changed &= changed - 1;
                let hash = self.digests.of(system, dictionary, word, target[word])?;
                change = change.wrapping_add(hash).wrapping_sub(self.hashes[word]);
            }
        }
        Ok(change)
    }
}
