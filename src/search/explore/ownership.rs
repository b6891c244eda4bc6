//! Who owns a state: all that an exploration in one process and one in a cluster differ in.
//!
//! Every process runs the same explorer, and takes each decision from a `Status` that is the same
//! in all of them. So they call `exchange` in step.

use super::agenda::{Distance, Pending};
use super::batch::Batch;
use super::expand::Witness;
use super::insert::Inserter;
use super::shared::Shared;
use super::workers::Workers;
use crate::budget::StopReason;
use crate::search::{Counts, System};

/// How far one process has come, or all together.
#[derive(Clone, Copy, Default)]
#[cfg_attr(feature = "cluster", derive(serde::Serialize, serde::Deserialize))]
pub struct Status {
    pub states: u64,
    /// Whether some of the present level is left to do.
    pub busy: bool,
    /// The first distance in the agenda. It is given between levels, by those not busy.
    pub first_due: Option<Distance>,
    pub found: Option<Witness>,
}

pub trait Ownership<S: System>: Send + Sync {
    /// What a state's owner keeps of the edge that leads to it, until the state is stored.
    type Origin: Send + Sync;
    /// One thread's buffers.
    type Router: Default + Send;
    /// What the owner holds for each state, beside the store and the graph.
    const BYTES_PER_STATE: usize;

    /// How many transitions a thread may route between two exchanges.
    fn quota(&self) -> usize;

    fn inserter(router: &mut Self::Router) -> &mut Inserter<Self::Origin>;

    /// Records the batch in the graph, and sends each target on its way to its owner.
    fn route(
        &self,
        shared: &Shared,
        router: &mut Self::Router,
        batch: &mut Batch,
    ) -> Result<(), StopReason>;

    /// Stores states of the agenda whose time has come.
    fn insert_due(
        &self,
        shared: &Shared,
        router: &mut Self::Router,
        due: &[Pending<Self::Origin>],
    ) -> Result<(), StopReason>;

    /// Returns once all that was routed to this process is stored or delayed. The result is the
    /// status of all processes, as of the call.
    fn exchange<'a>(
        &mut self,
        shared: &Shared<'a>,
        workers: &mut Workers<'a, S, Self::Router>,
        own: Status,
    ) -> Result<Status, StopReason>;

    /// Those of all processes, without the time.
    fn counts(&self, shared: &Shared) -> Counts;
}
