//! Some states of a level and the edges from them, on their way to the owners of the targets.
//!
//! A target's row starts as a copy of its source's. The edges of one source are consecutive, in the
//! system's order, and all in one batch.

use std::ops::Range;

use super::shared::{Part, Shared, Tables};
use crate::search::graph::{ArcId, Exit, Label};
use crate::search::store::StateId;
use crate::time::Time;

#[derive(Default)]
pub struct Batch {
    /// Empty for the initial states, whose one source is a row of zeros.
    pub source_ids: Vec<StateId>,
    pub sources: Vec<u32>,
    pub transitions: Vec<Transition>,
    /// A row for each transition.
    pub targets: Vec<u32>,
    pub(super) expanded: Vec<Expanded>,
}

pub struct Transition {
    /// The position of its source in the batch.
    pub source: usize,
    pub label: Label,
    pub delay: Time,
}

/// An expanded state that the graph has yet to learn of.
pub struct Expanded {
    pub id: StateId,
    pub letter: u64,
    pub exit: Exit,
    pub transitions: Range<u32>,
}

impl Batch {
    pub fn of_initial(shared: &Shared, states: &[Vec<u32>]) -> Batch {
        let mut batch = Batch::default();
        states.iter().for_each(|state| batch.push_unrelated(shared, state, None));
        batch
    }

    /// Adds a state that is no copy of its source's row. Either all in a batch have a source, or none.
    pub fn push_unrelated(&mut self, shared: &Shared, state: &[u32], source: Option<StateId>) {
        let (at, row_len) = (self.source_ids.len(), shared.layout.tree.row_len());
        self.transitions.push(Transition {
            source: at,
            label: Label::default(),
            delay: Time::ZERO,
        });
        self.source_ids.extend(source);
        self.sources.resize((at + 1) * row_len, 0);
        self.targets.extend(state);
        self.targets.resize(self.transitions.len() * row_len, 0);
    }

    /// Makes the states among `ids` the sources.
    pub fn load(&mut self, shared: &Shared, ids: Range<u32>) {
        let (tables, tree) = (shared.tables.read(), &shared.layout.tree);
        self.source_ids.clear();
        self.sources.resize(self.sources.len().max(ids.len() * tree.row_len()), 0);
        let records = ids.map(StateId).filter_map(|id| Some((id, tables.store.record(id)?)));
        for ((id, record), row) in records.zip(self.sources.chunks_exact_mut(tree.row_len())) {
            self.source_ids.push(id);
            tree.set_key(row, record.key());
        }
        let rows = &mut self.sources[..self.source_ids.len() * tree.row_len()];
        tree.decompress(&tables.store.nodes, rows);
    }

    /// Enters the expanded states in the graph, and returns the arc of the first transition. An
    /// arc gets its target when that is stored.
    #[inline]
    pub fn record(&self, tables: &Tables) -> Result<Option<ArcId>, Part> {
        let Some(graph) = tables.graph.as_ref().filter(|_| !self.expanded.is_empty()) else {
            return Ok(None);
        };
        let first = graph.claim_arcs(self.transitions.len()).ok_or(Part::Arcs)?.0;
        for Expanded { id, letter, exit, transitions } in &self.expanded {
            graph.set_state(
                *id,
                *letter,
                *exit,
                first + transitions.start..first + transitions.end,
            );
        }
        for (transition, arc) in self.transitions.iter().zip(first..) {
            graph.set_label(ArcId(arc), transition.label);
        }
        Ok(Some(ArcId(first)))
    }

    /// Drops the edges, and keeps the sources.
    #[inline]
    pub fn clear(&mut self) {
        self.expanded.clear();
        self.transitions.clear();
        self.targets.clear();
    }
}
