//! Several places that each have an ample set move in one edge, in every combination, as long as
//! those are few. The states in between are not stored.
//!
//! **Why it is sound.** No message takes no time here, so one place's move gives no other a new input.
//! A place that had one input and was independent still is after it. Each edge is thus a run of the
//! ample reduction, and its states are left out as those of `chains.rs` are.

use super::ample::Ample;
use super::edges::{Edges, Path};
use super::hazards::Hazards;
use super::worker::Worker;
use crate::budget::StopReason;
use crate::network::Network;
use crate::network::parts::Input;
use crate::rewrite::Step;
use crate::search::Successors;

pub struct Together<'n> {
    /// The edges of `ample`, or of a reduction around it.
    pub inner: Box<dyn Edges + 'n>,
    pub ample: Ample<'n>,
}

/// For each edge: the inner one that it starts with, and the transitions after that.
type Origins = Vec<(usize, Path)>;

impl Edges for Together<'_> {
    fn edges(&self, worker: &mut Worker, state: &[u32], out: &mut Successors) -> Step {
        self.inner.edges(worker, state, out)?;
        self.combine(worker, state, out, None)
    }

    fn unfold(&self, worker: &mut Worker, state: &[u32], index: usize) -> Result<Path, StopReason> {
        let mut out = Successors::default();
        self.inner.edges(worker, state, &mut out)?;
        let mut origins = Origins::from_iter((0..out.edges.len()).map(|nth| (nth, Path::new())));
        self.combine(worker, state, &mut out, Some(&mut origins))?;
        let (first, rest) = origins.into_iter().nth(index).unwrap_or_default();
        let path = [self.inner.unfold(worker, state, first)?, rest].concat();
        // Whoever goes on from here reads `wakes`.
        self.edges(worker, state, &mut Successors::default()).map(|()| path)
    }
}

impl Together<'_> {
    pub fn suits(network: &Network) -> bool {
        let layout = &network.layout;
        !(layout.instant_replies || network.has_clocks() || layout.crashes.is_some())
    }

    #[inline]
    fn combine(
        &self,
        worker: &mut Worker,
        state: &[u32],
        out: &mut Successors,
        mut origins: Option<&mut Origins>,
    ) -> Step {
        let Some(mut at) = worker.ample_until else { return Ok(()) };
        let (network, binding) = (self.ample.0, Hazards::in_state(self.ample.0, state));
        while let Some(&input) = worker.inputs.get(at)
            && out.edges.len() < network.budget.tuning.edges_together
        {
            let count = worker.inputs[at..].iter().take_while(|it| it.place == input.place).count();
            if count == 1 {
                self.extend(worker, (input, binding), out, origins.as_deref_mut())?;
            }
            at += count;
        }
        Ok(())
    }

    /// Lets every edge go on by a place's one input, wherever its moves are ample.
    fn extend(
        &self,
        worker: &mut Worker,
        (input, binding): (Input, Hazards),
        out: &mut Successors,
        mut origins: Option<&mut Origins>,
    ) -> Step {
        let (network, Worker { plain, known, wakes, spare, .. }) = (self.ample.0, worker);
        let (earlier, mut woke) = (origins.as_deref_mut().map(std::mem::take), [true; 64]);
        woke.iter_mut().zip(&*wakes).for_each(|(copy, wakes)| *copy = *wakes);
        std::mem::swap(out, spare);
        out.clear();
        wakes.clear();
        for (nth, (&edge, target)) in spare.iter().enumerate() {
            let (start, woke) = (out.edges.len(), woke.get(nth) != Some(&false));
            // A request is known by another id once its caller is gone.
            let input =
                Some(network.input(target, input.place, input.message)).filter(Input::is_there);
            if let Some(input) = input {
                let (from, moves) = (
                    network.local_id(target, input.place),
                    network.moves_for(plain, target, input)?,
                );
                if !known
                    .summary(network, from, input.message.is_some(), moves)
                    .hazards
                    .meets(binding)
                {
                    for next in &network.locals.moves(moves).list {
                        network.push_move(plain, target, (input, next), out)?;
                        wakes.resize(out.edges.len(), woke || self.ample.wakes(next));
                    }
                }
            }
            if let Some((origins, earlier)) = origins.as_deref_mut().zip(earlier.as_ref()) {
                let (first, path) = &earlier[nth];
                let longer = out.iter().skip(start).map(|(edge, target)| {
                    (*first, [&path[..], &[(edge.action, target.to_vec())]].concat())
                });
                origins
                    .extend(longer.chain((out.edges.len() == start).then(|| earlier[nth].clone())));
            }
            if out.edges.len() == start {
                out.push(edge, target);
                wakes.push(woke);
            }
        }
        Ok(())
    }
}
