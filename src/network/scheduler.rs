//! Which of a place's choices are tried. [`Everything`] is the meaning of a model; a reduction wraps
//! it, and leaves some out.

use crate::rewrite::inspect::TermId;
use crate::rewrite::{self, Choice, Machine};

pub trait Scheduler: Sync {
    /// What a site or a prop tries next, on its way to rest.
    fn actions(&self, machine: &mut Machine) -> Vec<Choice>;

    /// What a place can do as a transition of its own.
    fn steps(&self, machine: &mut Machine) -> Steps;
}

pub enum Steps {
    /// Each choice is a transition. Those of one group commute with all others of their place.
    Each(Vec<(Choice, Option<Group>)>),
    /// There is one transition, which takes all of these.
    Together(Vec<Choice>),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Group(pub TermId);

pub struct Everything;

impl Scheduler for Everything {
    fn actions(&self, machine: &mut Machine) -> Vec<Choice> {
        rewrite::internal_actions(machine)
    }

    fn steps(&self, machine: &mut Machine) -> Steps {
        Steps::Each(rewrite::choices(machine).into_iter().map(|choice| (choice, None)).collect())
    }
}
