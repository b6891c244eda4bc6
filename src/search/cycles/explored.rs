//! One process's part of the graph so far, and the budget for working on it.

use std::ops::Range;

use crate::budget::{Budget, StopReason};
use crate::search::graph::{ArcId, Graph};
use crate::search::intern::Numbering;
use crate::search::{Duties, Edge};

pub const GREW: &str = "the search for cycles";

pub struct Explored<'a> {
    pub graph: &'a Graph,
    pub labels: &'a Numbering<Edge>,
    /// The bits of a label that number its edge.
    pub label_mask: u32,
    pub fair: bool,
    /// Those of each edge. Empty unless the search is a fair one.
    pub duties: Vec<Duties>,
    pub initial: Range<u32>,
    /// All state ids are below this.
    pub end: u32,
    pub budget: &'a Budget,
}

impl Explored<'_> {
    #[inline]
    pub fn edge(&self, arc: ArcId) -> &Edge {
        self.labels.value(self.graph.label(arc).0 & self.label_mask)
    }

    #[inline]
    pub fn duties(&self, arc: ArcId) -> &Duties {
        &self.duties[(self.graph.label(arc).0 & self.label_mask) as usize]
    }

    pub fn filled<T: Clone>(&self, len: usize, value: T) -> Result<Vec<T>, StopReason> {
        self.budget.reserve((len * size_of::<T>()) as u64, GREW)?;
        Ok(vec![value; len])
    }

    pub fn poller(&self) -> Poller<'_> {
        Poller { budget: self.budget, calls: 0 }
    }
}

/// Polls the budget from a loop too tight to read the clock each time round.
pub struct Poller<'a> {
    budget: &'a Budget,
    calls: u32,
}

impl Poller<'_> {
    #[inline]
    pub fn poll(&mut self) -> Result<(), StopReason> {
        self.calls = self.calls.wrapping_add(1);
        if self.calls.is_multiple_of(2048) { self.budget.poll(GREW) } else { Ok(()) }
    }
}
