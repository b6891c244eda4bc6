//! A goal with very many publications at hand. Storing a state after each would take quadratic
//! time, so drivers that cannot tell their orders apart take them in one go.

use super::action::{Action, Choice};
use super::canon::pack;
use super::machine::{Machine, Step};
use super::term::ROOT;
use crate::value::Value;

impl Machine<'_> {
    /// The goal's `wanted` publications if they are many, and otherwise none. Each only ends its
    /// thread. While a computation may add more there are none, so that their growth is seen.
    pub fn crowd(&self, wanted: impl Fn(&Value) -> bool) -> Vec<Choice> {
        if self.poised_count < self.budget.tuning.crowd
            || !self.parked.is_empty()
            || self.image.has_virtual_clocks
        {
            return Vec::new();
        }
        let at_top = self.poised.iter().filter(|thread| self.terms.parent(thread.id) == ROOT);
        let publishes = |&choice: &Choice| matches!(self.action(choice), Some(Action::Publish(value)) if wanted(value));
        let crowd: Vec<_> =
            at_top.map(|&thread| Choice::Thread(thread)).filter(publishes).collect();
        if crowd.len() < self.budget.tuning.crowd { Vec::new() } else { crowd }
    }

    /// The crowd, if it is all that the place can do and its values are the same: then every order
    /// prints the same.
    pub(super) fn uniform_crowd(&self) -> Vec<Choice> {
        let form = |value: &Value| value.is_data().then(|| pack(std::slice::from_ref(value)));
        let first = std::cell::OnceCell::new();
        let crowd = self.crowd(|value| {
            first
                .get_or_init(|| form(value))
                .as_ref()
                .is_some_and(|first| form(value).as_ref() == Some(first))
        });
        if crowd.len() == self.poised_count && self.spinning.is_empty() {
            crowd
        } else {
            Vec::new()
        }
    }

    pub fn publish_all(&mut self, crowd: &[Choice]) -> Step {
        crowd.iter().try_for_each(|&choice| self.choose(choice, 0))
    }
}
