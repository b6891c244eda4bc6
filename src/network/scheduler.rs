//! Which of a place's choices are tried. [`Everything`] is the meaning of a model; a reduction wraps
//! it, and leaves some out. A [`Pacer`] may also make one transition of several steps of a node.

use crate::budget::StopReason;
use crate::rewrite::inspect::TermId;
use crate::rewrite::{self, Choice, Machine, PlaceId, Step};

pub trait Scheduler: Sync {
    /// What a site or a prop tries next, on its way to rest.
    fn actions(&self, machine: &mut Machine) -> Vec<Choice>;

    /// What a place can do as a transition of its own.
    fn steps(&self, machine: &mut Machine) -> Steps;
}

/// Without one, a node takes one action or input in each transition.
pub trait Pacer: Sync {
    /// Leaves out some of the scheduler's steps, given a node and the slots that a prop may read.
    fn narrow(
        &self,
        node: (PlaceId, &[bool]),
        machine: &Machine,
        steps: &mut Vec<(Choice, Option<Group>)>,
    );

    /// The node at the end of the transition.
    fn transition<'a>(&self, turn: &Turn<'_, 'a>) -> Result<Machine<'a>, StopReason>;
}

/// A transition that a node is about to make.
pub struct Turn<'t, 'a> {
    pub place: PlaceId,
    /// The slots that a prop may read.
    pub seen: &'t [bool],
    /// What it begins with, unless that is a message.
    pub choice: Option<Choice>,
    /// The node before it. It may be asked twice.
    pub load: &'t dyn Fn() -> Result<Machine<'a>, StopReason>,
    /// Takes the choice or the message.
    pub begin: &'t dyn Fn(&mut Machine<'a>) -> Step,
    /// Takes a further choice that has one result, as a transition of its own would.
    pub perform: &'t dyn Fn(&mut Machine<'a>, Choice) -> Step,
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
