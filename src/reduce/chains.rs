//! A state whose ample set has a single successor is not stored: the edge into it runs on.
//!
//! **Why it is sound.** The ample reduction would leave such a state by that one transition, which
//! is invisible and takes no time. So the check reads the same at both ends of it, and no formula
//! can tell a repeated reading from a single one. A state with a runtime error is always stored.

use super::ample::Ample;
use super::edges::{Edges, Path};
use super::worker::Worker;
use crate::budget::StopReason;
use crate::rewrite::Step;
use crate::search::{ActionId, Successors};

pub struct Chains<'n> {
    /// The edges of `ample`, or of a reduction around it.
    pub inner: Box<dyn Edges + 'n>,
    pub ample: Ample<'n>,
}

impl Edges for Chains<'_> {
    fn edges(&self, worker: &mut Worker, state: &[u32], out: &mut Successors) -> Step {
        self.inner.edges(worker, state, out)?;
        let mut targets = out.words.chunks_exact_mut(state.len()).enumerate();
        targets.try_for_each(|(edge, target)| self.run_on(worker, edge, target, |_, _| {}))
    }

    fn unfold(&self, worker: &mut Worker, state: &[u32], index: usize) -> Result<Path, StopReason> {
        let mut path = self.inner.unfold(worker, state, index)?;
        if let Some((_, mut target)) = path.last().cloned() {
            self.run_on(worker, index, &mut target, |action, state| {
                path.push((action, state.to_vec()))
            })?;
        }
        Ok(path)
    }
}

impl Chains<'_> {
    /// Moves the target of an inner edge on, for as long as some ample set has a single successor.
    #[inline]
    fn run_on(
        &self,
        worker: &mut Worker,
        edge: usize,
        state: &mut [u32],
        mut each: impl FnMut(ActionId, &[u32]),
    ) -> Step {
        let network = self.ample.0;
        // Looking for a chain costs as much as an edge, so look only where one may have opened.
        if worker.wakes.get(edge) == Some(&false) || network.alarmed(state) {
            return Ok(());
        }
        let mut resume = None;
        for _ in 0..network.budget.tuning.longest_chain {
            // Where messages take no time many wait at once, and a chain as a rule needs a busy place.
            match resume {
                Some(_) => {}
                None if network.layout.instant_replies && !network.has_clocks() => {
                    network.busy_inputs(state, &mut worker.inputs)
                }
                None => network.inputs(state, &mut worker.inputs),
            }
            let Some(set) = self.ample.first_set(worker, state, resume.unwrap_or(0), true)? else {
                break;
            };
            let (at, input) = (set.inputs.start, worker.inputs[set.inputs.start]);
            let moves = network.locals.moves(network.moves_for(&mut worker.plain, state, input)?);
            let next = &moves.list[set.moves.map_or(0, |only| only.start)];
            resume = network.update_inputs(state, &mut worker.inputs, (at, next)).then_some(at);
            network.make_only(&mut worker.plain, state, (input, next))?;
            each(next.action, state);
        }
        Ok(())
    }
}
