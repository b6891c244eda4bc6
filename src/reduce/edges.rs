//! What a reduction across places wraps and yields: the edges of a global state. An edge may be
//! several transitions of the network long. Only its first may be visible or take time.

use hashbrown::HashMap;
use smallvec::SmallVec;

use super::hazards::Known;
use crate::budget::StopReason;
use crate::network::parts::{Input, LocalId, MessageId, TimeId};
use crate::network::{self, Network};
use crate::rewrite::Step;
use crate::search::{ActionId, Successors};

/// The action and the target of each of some transitions in a row.
pub type Path = Vec<(ActionId, Vec<u32>)>;

pub trait Edges: Sync {
    /// Fills `out`, which arrives empty.
    fn edges(&self, worker: &mut Worker, state: &[u32], out: &mut Successors) -> Step;

    /// The transitions that the edge with this index is made of. As a rule it is one.
    fn unfold(&self, worker: &mut Worker, state: &[u32], index: usize) -> Result<Path, StopReason> {
        let mut out = Successors::default();
        self.edges(worker, state, &mut out)?;
        Ok(Vec::from_iter(
            out.iter().nth(index).map(|(edge, target)| (edge.action, target.to_vec())),
        ))
    }
}

/// Every transition is an edge.
pub struct Plain<'n>(pub &'n Network<'n>);

impl Edges for Plain<'_> {
    fn edges(&self, worker: &mut Worker, state: &[u32], out: &mut Successors) -> Step {
        self.0.successors(&mut worker.plain, state, out)
    }
}

/// A node's state, the replies that have arrived for it, and the time if the model reads the clock.
pub type BurstKey = (LocalId, SmallVec<[MessageId; 8]>, TimeId);

/// One thread's caches and scratch space, for the network and each reduction around it.
pub struct Worker {
    pub plain: network::Worker,
    pub(super) known: Known,
    pub(super) bursts: HashMap<BurstKey, u32>,
    /// Those of the state that an ample set was last chosen for.
    pub(super) inputs: Vec<Input>,
    /// For the first edges of that state, whether the move gives some place more to do at once.
    pub(super) wakes: Vec<bool>,
}

impl Worker {
    pub(super) fn new(network: &Network) -> Worker {
        Worker {
            plain: network.new_worker(),
            known: Known::default(),
            bursts: HashMap::new(),
            inputs: Vec::new(),
            wakes: Vec::new(),
        }
    }
}
