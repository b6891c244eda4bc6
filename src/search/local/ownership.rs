//! One process as the owner of all states: the thread that computes a successor stores it at once,
//! and there is nothing to exchange.

use crate::budget::StopReason;
use crate::search::explore::{Batch, Inserter, Ownership, Pending, Shared, Status, Workers};
use crate::search::graph::ArcId;
use crate::search::store::Record;
use crate::search::{Counts, System};

pub struct OneProcess;

/// The arc that leads to a state, if arcs are recorded.
type Origin = Option<ArcId>;

impl<S: System> Ownership<S> for OneProcess {
    type Origin = Origin;
    type Router = Inserter<Origin>;
    const BYTES_PER_STATE: usize = 0;

    fn quota(&self) -> usize {
        usize::MAX
    }

    fn inserter(router: &mut Self::Router) -> &mut Inserter<Origin> {
        router
    }

    fn route(
        &self,
        shared: &Shared,
        inserter: &mut Self::Router,
        batch: &mut Batch,
    ) -> Result<(), StopReason> {
        insert_batch(shared, inserter, batch)
    }

    fn insert_due(
        &self,
        shared: &Shared,
        inserter: &mut Self::Router,
        due: &[Pending<Origin>],
    ) -> Result<(), StopReason> {
        insert(shared, inserter, Some(due))
    }

    fn exchange(
        &mut self,
        _: &Shared,
        _: &mut Workers<S, Self::Router>,
        own: Status,
    ) -> Result<Status, StopReason> {
        Ok(own)
    }

    fn counts(&self, shared: &Shared) -> Counts {
        shared.counts()
    }
}

fn insert_batch(
    shared: &Shared,
    inserter: &mut Inserter<Origin>,
    batch: &mut Batch,
) -> Result<(), StopReason> {
    let (tree, row_len, mut first_arc) = (&shared.layout.tree, shared.layout.tree.row_len(), None);
    let rows = batch.targets.chunks_exact(row_len).zip(&batch.transitions);
    let changes = rows.map(|(row, it)| tree.changes(row, &batch.sources[it.source * row_len..]));
    inserter.changes.clear();
    inserter.changes.extend(changes);
    shared.with_room(|tables| {
        inserter.compress(tree, tables, &mut batch.targets)?;
        first_arc = batch.record(tables)?;
        Ok(())
    })?;
    let rows = batch.targets.chunks_exact(row_len);
    for (i, (transition, row)) in batch.transitions.iter().zip(rows).enumerate() {
        let record = Record::new(tree.key(row), batch.source_ids.get(transition.source).copied());
        let origin = first_arc.map(|first| ArcId(first.0 + i as u32));
        inserter.push(Pending { record, origin }, transition.delay);
    }
    insert(shared, inserter, None)
}

fn insert(
    shared: &Shared,
    inserter: &mut Inserter<Origin>,
    due: Option<&[Pending<Origin>]>,
) -> Result<(), StopReason> {
    let states = inserter.insert(shared, due, |tables, state, id, _| {
        if let (Some(graph), Some(arc)) = (&tables.graph, state.origin) {
            graph.set_target(arc, id);
        }
    })?;
    shared.config.budget.count_states(states)
}
