//! Reads states with the observer and computes their successors, in batches. This is the hot loop:
//! once its buffers are warm it allocates nothing.

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

use hashbrown::HashMap;

use super::batch::{Batch, Expanded, Transition};
use super::shared::Shared;
use crate::budget::StopReason;
use crate::search::graph::{Exit, Label};
use crate::search::intern::cached;
use crate::search::observer::{CachedObserver, Observation, Tag};
use crate::search::store::StateId;
use crate::search::{ActionId, Edge, Ending, Successors, System};

/// Successors are passed on once there are this many, while their rows are still in the cache.
pub const BATCH_EDGES: usize = 192;

/// A state that ends the search. Of those in one level, the least is reported.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[cfg_attr(feature = "cluster", derive(serde::Serialize, serde::Deserialize))]
pub struct Witness {
    pub kind: WitnessKind,
    pub state: StateId,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[cfg_attr(feature = "cluster", derive(serde::Serialize, serde::Deserialize))]
pub enum WitnessKind {
    Alarm,
    Hit,
    HitByEnd,
}

impl Witness {
    /// That of a run to it.
    pub fn ending(self) -> Ending {
        if self.kind == WitnessKind::HitByEnd { Ending::Stays } else { Ending::Open }
    }
}

pub struct Expander<'a, S: System> {
    pub scratch: S::Worker,
    pub observer: CachedObserver<'a>,
    pub successors: Successors,
    pub found: Option<Witness>,
    system: &'a S,
    labels: HashMap<Edge, Label>,
    batch: Batch,
    /// The edges since the last batch whose targets the cover has taken.
    covered: u64,
}

impl<'a, S: System> Expander<'a, S> {
    pub fn new(system: &'a S, shared: &Shared<'a>) -> Expander<'a, S> {
        Expander {
            scratch: system.worker(),
            observer: CachedObserver::new(shared.observer),
            successors: Successors::default(),
            found: None,
            system,
            labels: HashMap::new(),
            batch: Batch::default(),
            covered: 0,
        }
    }

    /// Reads the states among `ids`, and unless the search is `ending`, expands them. Returns how
    /// many transitions it gave to `route`.
    pub fn visit(
        &mut self,
        shared: &Shared,
        ids: Range<u32>,
        ending: bool,
        mut route: impl FnMut(&mut Batch) -> Result<(), StopReason>,
    ) -> Result<usize, StopReason> {
        self.batch.load(shared, ids);
        let (row_len, sources) = (shared.layout.tree.row_len(), self.batch.source_ids.len());
        let mut routed = 0;
        for source in 0..sources {
            let row = &self.batch.sources[source * row_len..][..row_len];
            let reading = self.system.read(&mut self.scratch, &row[..shared.layout.width])?;
            match self.observer.read(shared.layout.tag(row), reading.atoms)? {
                _ if reading.alarm => self.note(WitnessKind::Alarm, source),
                Observation::Hit => self.note(WitnessKind::Hit, source),
                Observation::Open { tag, letter } if !ending && self.found.is_none() => {
                    self.expand(shared, source, tag, letter)?;
                }
                Observation::Open { .. } | Observation::Settled => {}
            }
            let transitions = self.batch.transitions.len();
            if transitions >= BATCH_EDGES || source + 1 == sources {
                let all = transitions as u64 + std::mem::take(&mut self.covered);
                shared.tally.transitions.fetch_add(all, Relaxed);
                routed += transitions;
                route(&mut self.batch)?;
                self.batch.clear();
            }
        }
        Ok(routed)
    }

    fn note(&mut self, kind: WitnessKind, source: usize) {
        let witness = Witness { kind, state: self.batch.source_ids[source] };
        self.found = Some(self.found.map_or(witness, |earlier| earlier.min(witness)));
    }

    #[inline]
    fn expand(
        &mut self,
        shared: &Shared,
        source: usize,
        tag: Tag,
        letter: u64,
    ) -> Result<(), StopReason> {
        let (layout, batch) = (&shared.layout, &mut self.batch);
        let (width, row_len) = (layout.width, layout.tree.row_len());
        let row = &batch.sources[source * row_len..][..row_len];
        let (inclusion, len) = (self.system.inclusion(), width + usize::from(layout.tagged));
        if inclusion.is_some_and(|it| !shared.cover.is_largest(it, &row[..len]))
            || !self.system.is_to_be_expanded(&row[..width])
        {
            return Ok(());
        }
        self.successors.clear();
        self.system.successors(&mut self.scratch, &row[..width], &mut self.successors)?;
        let Successors { edges, words, cut } = &self.successors;
        let first = batch.transitions.len() as u32;
        for (i, edge) in edges.iter().enumerate() {
            let at = batch.targets.len();
            batch.targets.extend_from_slice(row);
            batch.targets[at..at + width].copy_from_slice(&words[i * width..][..width]);
            if layout.tagged {
                batch.targets[at + width] = self.observer.wait(tag, edge.delay)?.0;
            }
            // The graph needs an arc for every edge, so there a smaller zone is stored, and skipped.
            if let Some(inclusion) = inclusion.filter(|_| !shared.records_graph)
                && let (target, id) = (&batch.targets[at..at + len], batch.source_ids[source])
                && shared.cover.takes(inclusion, target, id, !edge.delay.is_zero())
            {
                batch.targets.truncate(at);
                self.covered += 1;
                continue;
            }
            // Labels tell apart only what the search for cycles reads: delays, and fair actions.
            let mut label = Label::default();
            if shared.records_graph && (shared.config.fair || !edge.delay.is_zero()) {
                let action = if shared.config.fair { edge.action } else { ActionId(0) };
                let edge = Edge { action, ..*edge };
                let number = || Ok(Label(shared.labels.lock().number(edge)));
                label = cached(&mut self.labels, edge, number)?;
            }
            batch.transitions.push(Transition { source, label, delay: edge.delay });
        }
        if shared.records_graph {
            let exit = match cut {
                _ if !edges.is_empty() => Exit::Arcs,
                Some(_) => Exit::Cut,
                None => Exit::End,
            };
            let (id, transitions) =
                (batch.source_ids[source], first..batch.transitions.len() as u32);
            batch.expanded.push(Expanded { id, letter, exit, transitions });
        }
        if edges.is_empty() && self.observer.hit_by_end(tag, *cut)? {
            self.note(WitnessKind::HitByEnd, source);
        }
        Ok(())
    }
}
