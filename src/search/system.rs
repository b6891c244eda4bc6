//! The timed transition system as the search sees it. A state is a fixed number of 32-bit words.

use smallvec::SmallVec;

use super::zones::Inclusion;
use crate::budget::StopReason;
use crate::time::Time;

/// A timed transition system with labelled states.
///
/// Every method is a function of the state alone, whichever worker asks and whenever: the same
/// successors come in the same order. That is what makes state counts independent of threads.
pub trait System: Sync {
    /// One thread's scratch space and caches. Making one is cheap; keeping it warm matters.
    type Worker: Send;

    fn worker(&self) -> Self::Worker;

    /// The words in a state, at least one. A word may hold any value. Neighbouring words tend to
    /// change together, and a transition changes few of them.
    fn width(&self) -> usize;

    /// The states in which runs start, at time 0. There is at least one.
    fn initial(&self) -> Vec<Vec<u32>>;

    /// Fills `out`, which arrives empty, with the transitions of `state`.
    fn successors(
        &self,
        worker: &mut Self::Worker,
        state: &[u32],
        out: &mut Successors,
    ) -> Result<(), StopReason>;

    /// What is true in `state`.
    fn read(&self, worker: &mut Self::Worker, state: &[u32]) -> Result<Reading, StopReason>;

    /// What an edge with this action means for fairness. As a rule it is one weak duty.
    fn duties(&self, action: ActionId) -> Duties {
        let own = || SmallVec::from_slice(&[Duty { id: action.0, strong: false }]);
        Duties { offers: own(), passes: SmallVec::new(), takes: own() }
    }

    /// If it is given, a state is left out for one with a larger zone. Which states are stored then
    /// depends on the threads.
    fn inclusion(&self) -> Option<&dyn Inclusion> {
        None
    }

    /// A state that is not is still read. It is no end: the search knows nothing of what follows it,
    /// so only an answer that is shown by its run means anything.
    #[inline]
    fn is_to_be_expanded(&self, _state: &[u32]) -> bool {
        true
    }
}

/// The label of a state.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Reading {
    /// Bit `i` is the truth of atom `i`.
    pub atoms: u64,
    /// The model has gone wrong here. A search that meets such a state ends with a run to it.
    pub alarm: bool,
}

/// Something that a fair run does not put off. A run is unfair if from some point on it never meets
/// a duty that is enabled in every state, or a strong one that is enabled again and again.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Duty {
    pub id: u32,
    pub strong: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Duties {
    /// They are enabled in the edge's source, whichever edge a run takes from there.
    pub offers: SmallVec<[Duty; 2]>,
    /// These strong ones are enabled along the edge, and so only for a run that takes it.
    pub passes: SmallVec<[Duty; 2]>,
    /// The edge meets them.
    pub takes: SmallVec<[Duty; 2]>,
}

/// What the system says of an edge. Ids are small and dense.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ActionId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Edge {
    /// The time that passes before the target is reached. It is zero except on a tick.
    pub delay: Time,
    pub action: ActionId,
}

/// The transitions of one state. With none, a run stays in that state forever.
#[derive(Clone, Debug, Default)]
pub struct Successors {
    pub edges: Vec<Edge>,
    /// The target of each edge, one after the other.
    pub words: Vec<u32>,
    /// Set when there are no edges only because a tick of this length would pass the time bound.
    pub cut: Option<Time>,
}

impl Successors {
    pub fn clear(&mut self) {
        self.edges.clear();
        self.words.clear();
        self.cut = None;
    }

    #[inline]
    pub fn push(&mut self, edge: Edge, target: &[u32]) {
        self.edges.push(edge);
        self.words.extend_from_slice(target);
    }

    pub fn iter(&self) -> impl Iterator<Item = (&Edge, &[u32])> {
        let width = self.words.len() / self.edges.len().max(1);
        self.edges.iter().zip(self.words.chunks_exact(width.max(1)))
    }
}
