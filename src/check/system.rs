//! The network as the search sees it: for a check, and for a second look at the same model.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use crate::budget::StopReason;
use crate::logic::Atom;
use crate::network::{Covered, Network, Worker};
use crate::search::{
    self, ActionId, Answer, Config, Duties, Edge, Question, Reading, Successors, System,
};

pub struct Transitions<'n>(pub &'n Network<'n>);

impl System for Transitions<'_> {
    type Worker = Worker;

    fn worker(&self) -> Worker {
        self.0.new_worker()
    }

    fn width(&self) -> usize {
        self.0.start_states()[0].len()
    }

    fn initial(&self) -> Vec<Vec<u32>> {
        self.0.start_states().to_vec()
    }

    fn successors(
        &self,
        worker: &mut Worker,
        state: &[u32],
        out: &mut Successors,
    ) -> Result<(), StopReason> {
        out.cut = self.0.edges(worker, state, &mut |delay, action, target: &[u32]| {
            if out.words.len() + target.len() > out.words.capacity() {
                // The search keeps a few copies of these words.
                self.0
                    .budget()
                    .reserve(32 * out.words.len() as u64, "the transitions of one state")?;
            }
            out.push(Edge { delay, action: ActionId(action) }, target);
            Ok(())
        })?;
        Ok(())
    }

    fn read(&self, worker: &mut Worker, state: &[u32]) -> Result<Reading, StopReason> {
        self.0.reading(worker, state).map(|(atoms, alarm)| Reading { atoms, alarm })
    }

    fn duties(&self, action: ActionId) -> Duties {
        self.0.duties(action.0)
    }
}

/// A further search of a model, under the limits of its check. A runtime error does not end it.
pub struct SecondLook<'n> {
    inner: Transitions<'n>,
    pub most_states: u64,
    /// Every state that the reduced system passes is stored.
    pub single_moves: bool,
    /// The code that runs reach is marked.
    pub covering: bool,
    /// No atom is true, so that no question is settled.
    blind: bool,
    read: AtomicU64,
}

impl<'n> SecondLook<'n> {
    pub fn at(network: &'n Network<'n>, most_states: u64) -> SecondLook<'n> {
        network.budget().renew();
        let (inner, read) = (Transitions(network), AtomicU64::new(0));
        SecondLook { inner, most_states, single_moves: false, covering: false, blind: false, read }
    }

    pub fn visit_every_state(mut self, config: Config) -> Result<(), StopReason> {
        self.blind = true;
        match search::answer(&self, &Question::Earliest(Atom(0)), config).0 {
            Answer::Stopped(reason) => Err(reason),
            _ => Ok(()),
        }
    }
}

impl System for SecondLook<'_> {
    type Worker = (Worker, Covered);

    fn worker(&self) -> Self::Worker {
        let mut worker = self.inner.worker();
        worker.single_moves = self.single_moves || self.covering;
        (worker, Covered::default())
    }

    fn width(&self) -> usize {
        self.inner.width()
    }

    fn initial(&self) -> Vec<Vec<u32>> {
        self.inner.initial()
    }

    fn successors(
        &self,
        (worker, covered): &mut Self::Worker,
        state: &[u32],
        out: &mut Successors,
    ) -> Result<(), StopReason> {
        if self.covering {
            self.inner.0.cover(covered, state)?;
        }
        self.inner.successors(worker, state, out)
    }

    fn read(&self, (worker, _): &mut Self::Worker, state: &[u32]) -> Result<Reading, StopReason> {
        if self.most_states < u64::MAX && self.read.fetch_add(1, Relaxed) >= self.most_states {
            return Err(StopReason::States(self.most_states));
        }
        let atoms = self.inner.read(worker, state)?.atoms;
        Ok(Reading { atoms: if self.blind { 0 } else { atoms }, alarm: false })
    }

    fn duties(&self, action: ActionId) -> Duties {
        self.inner.duties(action)
    }
}
