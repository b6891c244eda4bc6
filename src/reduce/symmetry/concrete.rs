//! Turns a run of renamed states into a run of the model.
//!
//! Each renaming on the way is undone in all that follows it. A loop closes only up to a renaming, so
//! it is gone round until it does close.

use super::orbit::Symmetry;
use crate::budget::StopReason;
use crate::reduce::edges::{Edges, Path, Unfolded};
use crate::reduce::worker::{Permutation, Worker};
use crate::search::{ActionId, Ending, Run, Successors};

struct Retracer<'r> {
    symmetry: &'r Symmetry<'r>,
    inner: &'r dyn Edges,
    worker: &'r mut Worker,
    run: Unfolded,
    /// It turns the state that the search has stored for the end of `run` into that end.
    undo: Permutation,
}

impl Symmetry<'_> {
    /// This fails if one state has two forms that stay apart however often they are written, which
    /// takes threads that are alike as far as they are sorted, or a runtime error that names an id.
    pub fn concrete(
        &self,
        worker: &mut Worker,
        inner: &dyn Edges,
        stored: &Run,
    ) -> Result<Unfolded, StopReason> {
        let run = Unfolded {
            states: vec![stored.states[0].clone()],
            paths: Vec::new(),
            ending: stored.ending,
        };
        let mut it = Retracer { symmetry: self, inner, worker, run, undo: self.identity() };
        let edges = || stored.states.iter().zip(&stored.choices);
        let Ending::Loop { from } = stored.ending else {
            return edges()
                .try_for_each(|(state, &choice)| it.follow(state, choice))
                .map(|()| it.run);
        };
        edges().take(from).try_for_each(|(state, &choice)| it.follow(state, choice))?;
        loop {
            edges().skip(from).try_for_each(|(state, &choice)| it.follow(state, choice))?;
            let (states, end) = (&it.run.states, it.run.paths.len());
            let mut rounds = (from..end).step_by(stored.choices.len() - from);
            if let Some(from) = rounds.find(|&start| states[start] == states[end]) {
                return Ok(Unfolded { ending: Ending::Loop { from }, ..it.run });
            }
        }
    }
}

impl Retracer<'_> {
    fn follow(&mut self, stored: &[u32], choice: usize) -> Result<(), StopReason> {
        let Retracer { symmetry, inner, .. } = *self;
        symmetry.network.budget.poll("the steps of a trace")?;
        let (mut here, mut path) = (self.run.states[self.run.paths.len()].clone(), Path::new());
        for (_, mut target) in inner.unfold(self.worker, stored, choice)? {
            symmetry.rewrite(self.worker, &mut target, &self.undo)?;
            path.push(self.transition(&here, &target)?);
            here.clone_from(&path[path.len() - 1].1);
        }
        let mut out = Successors::default();
        inner.edges(self.worker, stored, &mut out)?;
        let target = &mut out.words[choice * stored.len()..][..stored.len()];
        let sorting = symmetry.sorting(self.worker, target)?;
        // An edge finishes the zone that its last transition has left.
        if let Some(word) = symmetry.network.layout.clocks {
            symmetry.rewrite(self.worker, target, &self.undo)?;
            here[word] = target[word];
        }
        self.run.states.push(here);
        self.run.paths.push(path);
        for (&sorted, concrete) in sorting.iter().zip(self.undo.clone()) {
            self.undo[usize::from(sorted)] = concrete;
        }
        Ok(())
    }

    /// The action and the target of the transition that leads to `wanted`, once it is written afresh.
    fn transition(
        &mut self,
        from: &[u32],
        wanted: &[u32],
    ) -> Result<(ActionId, Vec<u32>), StopReason> {
        for next in self.symmetry.network.transitions(&mut self.worker.plain, from)?.0 {
            let mut afresh = next.target.clone();
            self.symmetry.rewrite(self.worker, &mut afresh, &self.symmetry.identity())?;
            if afresh == wanted {
                return Ok((next.action, next.target));
            }
        }
        Err(StopReason::NoConcreteRun)
    }
}
