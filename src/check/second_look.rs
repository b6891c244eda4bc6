//! A second look at a model whose check has its answer.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use crate::budget::StopReason;
use crate::logic::Atom;
use crate::network::{Covered, Network};
use crate::reduce::{Reduced, Reductions, Worker};
use crate::search::zones::Inclusion;
use crate::search::{
    self, ActionId, Answer, Config, Duties, Question, Reading, Successors, System,
};

/// A further search of a model, under the limits of its check. A runtime error does not end it.
pub struct SecondLook<'n> {
    inner: Reduced<'n>,
    pub most_states: u64,
    /// The code that runs reach is marked.
    pub covering: bool,
    /// No atom is true, so that no question is settled.
    blind: bool,
    read: AtomicU64,
}

impl<'n> SecondLook<'n> {
    pub fn at(
        network: &'n Network<'n>,
        reductions: Reductions,
        most_states: u64,
    ) -> Result<SecondLook<'n>, StopReason> {
        network.budget.renew();
        let (inner, read) = (Reduced::new(network, reductions)?, AtomicU64::new(0));
        Ok(SecondLook { inner, most_states, covering: false, blind: false, read })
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
        (self.inner.worker(), Covered::default())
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
            self.inner.network.cover(covered, state)?;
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

    fn inclusion(&self) -> Option<&dyn Inclusion> {
        self.inner.inclusion()
    }
}
