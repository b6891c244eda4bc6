//! What a reduction across places wraps and yields: the edges of a global state. An edge may be
//! several transitions of the network long. At most one is visible, and only the first may take time.

use super::worker::Worker;
use crate::budget::StopReason;
use crate::network::Network;
use crate::rewrite::Step;
use crate::search::{ActionId, Ending, Successors};

/// The action and the target of each of some transitions in a row.
pub type Path = Vec<(ActionId, Vec<u32>)>;

/// A run of the network: the states between its edges, and the transitions of each edge.
pub struct Unfolded {
    pub states: Vec<Vec<u32>>,
    pub paths: Vec<Path>,
    pub ending: Ending,
}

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
