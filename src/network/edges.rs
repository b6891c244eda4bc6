//! The edges that the search sees. Under reduction an edge may be several transitions long: it runs
//! on through states that have one ample successor, and through bursts, so those are never stored.

use super::reduce::Ties;
use super::tick::Tick;
use super::transition::Input;
use super::{Network, Worker};
use crate::budget::StopReason;
use crate::time::Time;

type Done = Result<(), StopReason>;

/// Hears of the edges of one state.
pub trait Listener {
    /// One transition of the edge that is being followed.
    fn transition(&mut self, _action: u32, _target: &[u32]) {}

    /// The edge is complete. `action` is that of its first transition, the only one that may be
    /// visible or take time.
    fn edge(&mut self, delay: Time, action: u32, target: &[u32]) -> Done;
}

impl<F: FnMut(Time, u32, &[u32]) -> Done> Listener for F {
    #[inline]
    fn edge(&mut self, delay: Time, action: u32, target: &[u32]) -> Done {
        self(delay, action, target)
    }
}

/// Keeps the transitions of one edge.
struct Unfolder {
    edges_to_skip: Option<usize>,
    path: Vec<(u32, Vec<u32>)>,
}

impl Listener for Unfolder {
    fn transition(&mut self, action: u32, target: &[u32]) {
        self.path.extend((self.edges_to_skip == Some(0)).then(|| (action, target.to_vec())));
    }

    fn edge(&mut self, _: Time, _: u32, _: &[u32]) -> Done {
        self.edges_to_skip = self.edges_to_skip.and_then(|count| count.checked_sub(1));
        Ok(())
    }
}

impl Network<'_> {
    /// Tells `listener` of each edge of `state`. Returns the length of the tick that the bound has
    /// cut off, if it has.
    #[inline]
    pub fn edges(
        &self,
        worker: &mut Worker,
        state: &[u32],
        listener: &mut impl Listener,
    ) -> Result<Option<Time>, StopReason> {
        let (mut inputs, mut scratch) =
            (std::mem::take(&mut worker.inputs), std::mem::take(&mut worker.scratch));
        self.inputs(state, &mut inputs);
        scratch.resize(state.len(), 0);
        let mut cut = None;
        if inputs.is_empty() {
            scratch.copy_from_slice(state);
            match self.tick(worker, &mut scratch)? {
                Tick::Passes(delay) => {
                    listener.transition(0, &scratch);
                    self.run_on(worker, &mut scratch, listener)?;
                    listener.edge(delay, 0, &scratch)?;
                }
                Tick::Cut(delay) => cut = Some(delay),
                Tick::Nothing => {}
            }
        } else {
            self.edges_in_instant(worker, state, &inputs, &mut scratch, listener)?;
        }
        (worker.inputs, worker.scratch) = (inputs, scratch);
        Ok(cut)
    }

    #[inline]
    fn edges_in_instant(
        &self,
        worker: &mut Worker,
        state: &[u32],
        inputs: &[Input],
        scratch: &mut [u32],
        listener: &mut impl Listener,
    ) -> Done {
        let ample = if self.mode.reduce { self.ample(worker, state, inputs, false)? } else { None };
        let (taken, only) = ample.clone().unwrap_or((0..inputs.len(), None));
        let taken = &inputs[taken];
        let several = taken.len() > 1
            || taken[0].letter.is_none() && self.moves_for(worker, state, taken[0])?.list.len() > 1;
        if ample.is_some()
            && several
            && !worker.single_moves
            && let Some(burst) = self.burst_of(worker, state, taken)?
        {
            for nth in 0..self.ways(burst) {
                scratch.copy_from_slice(state);
                self.take_way(worker, scratch, (burst, nth), |action, target| {
                    listener.transition(action, target)
                })?;
                self.run_on(worker, scratch, listener)?;
                listener.edge(Time::ZERO, 0, scratch)?;
            }
            return Ok(());
        }
        for &input in taken {
            let moves = &self.moves_for(worker, state, input)?.list;
            for next in &moves[only.clone().unwrap_or(0..moves.len())] {
                // Looking for a way to run on costs as much as an edge, so look only where the move
                // itself may have opened one.
                let opens = self.mode.reduce
                    && (next.ties.meets(Ties::WAKES) || self.local(next.target.0).active);
                scratch.copy_from_slice(state);
                self.make(worker, scratch, (input, next), &mut |worker, target, chosen| {
                    let action = self.action_of(state, next, chosen);
                    listener.transition(action, target);
                    if !opens {
                        return listener.edge(Time::ZERO, action, target);
                    }
                    let mut further = std::mem::take(&mut worker.spare_scratch);
                    further.clear();
                    further.extend_from_slice(target);
                    self.run_on(worker, &mut further, listener)?;
                    listener.edge(Time::ZERO, action, &further)?;
                    worker.spare_scratch = further;
                    Ok(())
                })?;
            }
        }
        Ok(())
    }

    /// Moves on for as long as some ample set has a single successor.
    fn run_on(&self, worker: &mut Worker, state: &mut [u32], listener: &mut impl Listener) -> Done {
        if !self.mode.reduce || worker.single_moves || self.alarmed(state) {
            return Ok(());
        }
        let mut inputs = std::mem::take(&mut worker.spare_inputs);
        for _ in 0..self.budget.tuning.longest_run_on {
            self.inputs(state, &mut inputs);
            let Some((range, only)) = self.ample(worker, state, &inputs, true)? else { break };
            let input = inputs[range.start];
            let next =
                &self.moves_for(worker, state, input)?.list[only.map_or(0, |only| only.start)];
            self.make_only(worker, state, input, next)?;
            listener.transition(next.action, state);
        }
        worker.spare_inputs = inputs;
        Ok(())
    }

    /// The action and the target of each transition that the edge with this index is made of.
    pub fn unfold(
        &self,
        worker: &mut Worker,
        state: &[u32],
        index: usize,
    ) -> Result<Vec<(u32, Vec<u32>)>, StopReason> {
        let mut unfolder = Unfolder { edges_to_skip: Some(index), path: Vec::new() };
        self.edges(worker, state, &mut unfolder)?;
        Ok(unfolder.path)
    }
}
