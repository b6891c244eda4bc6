//! The explored part of the system as an explicit graph, kept only for questions about endless
//! runs.
//!
//! A state's arcs are consecutive and in the order of its successors. The target of a tick is
//! filled in when the search comes to its time; until then it is state 0, which has no arcs.

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU32, AtomicU64};

use super::intern::Numbering;
use super::pool::Padded;
use super::store::{Pages, StateId};
use super::system::{ActionId, Edge};
use crate::budget::{Budget, StopReason};
use crate::time::Time;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ArcId(pub u32);

/// The number of an `Edge`. A cluster keeps the owner of an arc's target in its high bits.
#[derive(Clone, Copy, Default)]
pub struct Label(pub u32);

/// Numbers edges so that the default label is that of a step which takes no time.
pub fn labels() -> Numbering<Edge> {
    Numbering::new(Edge { delay: Time::ZERO, action: ActionId(0) })
}

/// How a run goes on from a state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exit {
    /// The state is of no interest, or not yet expanded, or a hole.
    Unexplored,
    Arcs,
    End,
    Cut,
}

const EXIT_BITS: u32 = 2;
const FIRST_ARCS: usize = 1 << 10;

#[derive(Default)]
pub struct Graph {
    /// A state's letter; then its first arc, its number of arcs and its exit.
    states: Pages<[AtomicU64; 2]>,
    /// An arc's label and target.
    arcs: Pages<AtomicU64>,
    arcs_used: Padded<AtomicU32>,
}

impl Graph {
    pub fn make_room_for_states(&mut self, capacity: usize) -> Result<(), StopReason> {
        self.states.grow(capacity)
    }

    pub fn arc_capacity(&self) -> usize {
        self.arcs.len()
    }

    pub fn grow_arcs(&mut self, budget: &Budget) -> Result<(), StopReason> {
        if self.arcs.len() >= u32::MAX as usize {
            return Err(StopReason::Other(
                "there are too many transitions to look for cycles".into(),
            ));
        }
        // Pages cost memory only once written, which the periodic measurement sees.
        budget.poll("the graph for finding cycles")?;
        self.arcs.grow((self.arcs.len() * 2).max(FIRST_ARCS))
    }

    /// The first of `count` fresh arcs. `None` asks for `grow_arcs`.
    pub fn claim_arcs(&self, count: usize) -> Option<ArcId> {
        let fits = |used: u32| {
            u32::try_from(used as usize + count).ok().filter(|&end| end as usize <= self.arcs.len())
        };
        self.arcs_used.fetch_update(Relaxed, Relaxed, fits).ok().map(ArcId)
    }

    #[inline]
    pub fn set_state(&self, id: StateId, letter: u64, exit: Exit, arcs: Range<u32>) {
        let [first, second] = &self.states[id.0 as usize];
        first.store(letter, Relaxed);
        let shape = u64::from(arcs.start) << 32 | (arcs.len() as u64) << EXIT_BITS | exit as u64;
        second.store(shape, Relaxed);
    }

    #[inline]
    pub fn set_label(&self, arc: ArcId, label: Label) {
        self.arcs[arc.0 as usize].store(u64::from(label.0) << 32, Relaxed);
    }

    /// Follows `set_label`, once.
    #[inline]
    pub fn set_target(&self, arc: ArcId, target: StateId) {
        let arc = &self.arcs[arc.0 as usize];
        arc.store(arc.load(Relaxed) | u64::from(target.0), Relaxed);
    }

    #[inline]
    pub fn letter(&self, id: StateId) -> u64 {
        self.states[id.0 as usize][0].load(Relaxed)
    }

    #[inline]
    pub fn exit(&self, id: StateId) -> Exit {
        let shape = self.states[id.0 as usize][1].load(Relaxed);
        [Exit::Unexplored, Exit::Arcs, Exit::End, Exit::Cut][shape as usize % (1 << EXIT_BITS)]
    }

    #[inline]
    pub fn arcs(&self, id: StateId) -> Range<u32> {
        let shape = self.states[id.0 as usize][1].load(Relaxed);
        let first = (shape >> 32) as u32;
        first..first + (shape as u32 >> EXIT_BITS)
    }

    #[inline]
    pub fn target(&self, arc: ArcId) -> StateId {
        StateId(self.arcs[arc.0 as usize].load(Relaxed) as u32)
    }

    #[inline]
    pub fn label(&self, arc: ArcId) -> Label {
        Label((self.arcs[arc.0 as usize].load(Relaxed) >> 32) as u32)
    }

    pub fn bytes(&self, states: usize) -> usize {
        states * size_of::<[u64; 2]>() + self.arcs_used.load(Relaxed) as usize * size_of::<u64>()
    }
}
