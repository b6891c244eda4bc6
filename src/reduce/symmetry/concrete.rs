//! Turns a run of renamed states into a run of the model.
//!
//! Each renaming on the way is undone in all that follows it. A loop closes only up to a renaming, so
//! it is gone round until it does close.

use super::orbit::Symmetry;
use crate::budget::StopReason;
use crate::reduce::edges::{Edges, Path, Unfolded};
use crate::reduce::worker::{Permutation, Worker};
use crate::search::{Ending, Run, Successors};

/// A run so far, and what turns the state that the search has stored for its end into that end.
struct Progress {
    run: Unfolded,
    undo: Permutation,
}

impl Symmetry<'_> {
    /// Two states that are the same may differ in their forms, if rarely, and then this may fail.
    pub fn concrete(
        &self,
        worker: &mut Worker,
        inner: &dyn Edges,
        run: &Run,
    ) -> Result<Unfolded, StopReason> {
        let first =
            Unfolded { states: vec![run.states[0].clone()], paths: Vec::new(), ending: run.ending };
        let mut progress = Progress { run: first, undo: self.identity() };
        let edges = || run.states.iter().zip(&run.choices);
        let from = if let Ending::Loop { from } = run.ending { from } else { run.choices.len() };
        edges().take(from).try_for_each(|edge| self.follow(worker, inner, &mut progress, edge))?;
        let at_first = progress.undo.clone();
        loop {
            edges()
                .skip(from)
                .try_for_each(|edge| self.follow(worker, inner, &mut progress, edge))?;
            if progress.run.states.last() == progress.run.states.get(from) {
                return Ok(progress.run);
            }
            if progress.undo == at_first {
                return Err(StopReason::NoConcreteRun);
            }
        }
    }

    fn follow(
        &self,
        worker: &mut Worker,
        inner: &dyn Edges,
        Progress { run, undo }: &mut Progress,
        (stored, &choice): (&Vec<u32>, &usize),
    ) -> Result<(), StopReason> {
        let network = self.network;
        network.budget.poll("the steps of a trace")?;
        let (mut here, mut path) = (run.states[run.paths.len()].clone(), Path::new());
        for (_, mut target) in inner.unfold(worker, stored, choice)? {
            self.rename(worker, &mut target, undo)?;
            let enabled = network.transitions(&mut worker.plain, &here)?.0;
            let same = enabled.into_iter().find(|it| it.target == target);
            path.push((same.ok_or(StopReason::NoConcreteRun)?.action, target.clone()));
            here = target;
        }
        let mut out = Successors::default();
        inner.edges(worker, stored, &mut out)?;
        let target = &mut out.words[choice * stored.len()..][..stored.len()];
        let sorting = self.sorting(worker, target)?;
        self.rename(worker, target, undo)?;
        run.states.push(target.to_vec());
        run.paths.push(path);
        for (&sorted, concrete) in sorting.iter().zip(undo.clone()) {
            undo[usize::from(sorted)] = concrete;
        }
        Ok(())
    }
}
