//! A goal with very many publications at hand takes them in one transition. Storing a state after
//! each would take quadratic time.
//!
//! **Why it is sound.** A goal's publication only ends its thread, and nothing can disable it, so it
//! commutes with every other step. It is invisible unless the check sees the output, the value, or
//! which move is the last; then there is no batch. The term shrinks, so no cycle is made of batches.

use crate::network::Watch;
use crate::network::parts::{Scheduler, Steps};
use crate::rewrite::canon::pack;
use crate::rewrite::inspect::{Action, ROOT};
use crate::rewrite::{Choice, Machine};
use crate::value::Value;

pub struct Batch<'a> {
    pub inner: Box<dyn Scheduler + 'a>,
    pub watch: &'a Watch,
}

impl Scheduler for Batch<'_> {
    fn actions(&self, machine: &mut Machine) -> Vec<Choice> {
        self.inner.actions(machine)
    }

    fn steps(&self, machine: &mut Machine) -> Steps {
        let unseen = |value: &Value| !self.watch.awaits(value);
        let hidden = !self.watch.output && !self.watch.sees_last_move();
        match hidden.then(|| batch(machine, unseen)).flatten() {
            Some(batch) => Steps::Together(batch),
            None => self.inner.steps(machine),
        }
    }
}

/// For one who sees the output: the batch, if it is all that the place can do and its values are the
/// same. Then every order prints the same.
pub fn uniform_batch(machine: &Machine) -> Option<Vec<Choice>> {
    let form = |value: &Value| value.is_data().then(|| pack(std::slice::from_ref(value)));
    let mut first = None;
    let like_the_first = |value: &Value| {
        let form = form(value);
        form.is_some() && *first.get_or_insert_with(|| form.clone()) == form
    };
    let index = machine.index();
    batch(machine, like_the_first)
        .filter(|it| it.len() == index.enabled_count && index.spinning.is_empty())
}

/// The goal's `wanted` publications, if they are many. While a computation may add more there is no
/// batch, so that their growth is seen.
fn batch(machine: &Machine, mut wanted: impl FnMut(&Value) -> bool) -> Option<Vec<Choice>> {
    let (terms, index, least) =
        (&machine.state().terms, machine.index(), machine.context.budget.tuning.batch);
    if index.enabled_count < least
        || !index.parked.is_empty()
        || machine.context.image.has_virtual_clocks
    {
        return None;
    }
    let at_top = index.enabled.iter().copied().filter(|thread| terms.parent(thread.id) == ROOT);
    let publishing = at_top
        .filter(|&it| matches!(terms.action(it), Some(Action::Publish(value)) if wanted(value)));
    Some(Vec::from_iter(publishing.map(Choice::Thread))).filter(|batch| batch.len() >= least)
}
