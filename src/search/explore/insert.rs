//! One thread's way into the store. Every state that this process owns passes through here, so
//! this alone decides whether a state is new.

use std::sync::atomic::Ordering::Relaxed;

use hashbrown::HashMap;

use super::agenda::{Agenda, Chunks, Distance, Pending, append};
use super::shared::{Part, Shared, Tables};
use crate::budget::StopReason;
use crate::search::errors::add_times;
use crate::search::store::{Block, StateId, Tree};
use crate::time::Time;

#[derive(Default)]
pub struct Inserter<Origin> {
    /// For each row to compress, its `Tree::changes` from the row that it was copied from.
    pub changes: Vec<u64>,
    ready: Vec<Pending<Origin>>,
    /// The targets of this level's ticks, by delay.
    delayed: HashMap<Time, Chunks<Origin>>,
    state_ids: Block,
    node_ids: Block,
}

impl<Origin> Inserter<Origin> {
    /// Gives `rows` their keys.
    #[inline]
    pub fn compress(&mut self, tree: &Tree, tables: &Tables, rows: &mut [u32]) -> Result<(), Part> {
        tree.compress(&tables.store.nodes, rows, &self.changes, &mut self.node_ids)
            .ok_or(Part::Nodes)
    }

    /// Keeps a state for the next `insert`, or if it comes after a delay, for the agenda.
    #[inline]
    pub fn push(&mut self, state: Pending<Origin>, delay: Time) {
        match delay.is_zero() {
            true => self.ready.push(state),
            false => append(self.delayed.entry(delay).or_default(), state),
        }
    }

    /// Stores the states that are `due`, or else those pushed, and tells `stored` of each one's
    /// id and whether it is new. Returns how many states this process then has.
    pub fn insert(
        &mut self,
        shared: &Shared,
        due: Option<&[Pending<Origin>]>,
        mut stored: impl FnMut(&Tables, &Pending<Origin>, StateId, bool),
    ) -> Result<u64, StopReason> {
        let (mut states, mut new_states) = (due.unwrap_or(&self.ready), 0);
        shared.with_room(|tables| {
            let record = |state: &Pending<Origin>| state.record;
            let done = tables.store.add(states, record, &mut self.state_ids, |state, id, new| {
                new_states += u64::from(new);
                stored(tables, state, id, new);
            });
            states = &states[done..];
            if states.is_empty() { Ok(()) } else { Err(Part::States) }
        })?;
        self.ready.clear();
        Ok(shared.tally.states.fetch_add(new_states, Relaxed) + new_states)
    }

    /// Gives back unused ids, so that the next level is a range, and files this level's ticks.
    #[inline]
    pub fn close_level(
        &mut self,
        tables: &mut Tables,
        agenda: &mut Agenda<Origin>,
        level: Distance,
    ) -> Result<(), StopReason> {
        tables.store.states.release(&mut self.state_ids);
        // Even an empty map takes time to drain, which a deep and narrow search would feel.
        if self.delayed.is_empty() {
            return Ok(());
        }
        for (delay, states) in self.delayed.drain() {
            agenda.add(Distance { time: add_times(level.time, delay)?, ..level }, states);
        }
        Ok(())
    }
}
