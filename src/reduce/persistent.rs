//! Persistent sets inside one place: a few of its choices that commute with all the others.
//!
//! A site or a prop on its way to rest tries only the first such set. For a node, the sets are only
//! named, and `ample.rs` may then take one by itself, under its own conditions.
//!
//! **Why it is sound.** A set is a single send, draw or unwatched output that nothing can prune, or
//! all the publications of a race that nothing else can join. No other step of the place can disable
//! one of them or tell when it was taken, so every end is still reached, with the same effects, and
//! a cycle is still found if there is one. What a cycle passes is not kept, so a site that has one is
//! run again in every order. So is a site under strong fairness, which counts what was enabled.
//! Where messages keep their order, sends and replies do not commute, and this reduction is off.

use crate::network::parts::{Group, Scheduler, Steps};
use crate::rewrite::inspect::{Action, ROOT, Role, Status, TermId, Thread, glance, may_be_pruned};
use crate::rewrite::{Choice, Machine};
use crate::syntax::ast::Fairness;

pub struct Persistent<'a> {
    pub inner: Box<dyn Scheduler + 'a>,
    pub output_matters: bool,
}

impl Scheduler for Persistent<'_> {
    fn actions(&self, machine: &mut Machine) -> Vec<Choice> {
        let mut choices = self.inner.actions(machine);
        if choices.len() > 1
            && machine.context.fairness != Fairness::Strong
            && let first @ Some(_) = choices.iter().find_map(|&choice| self.group(machine, choice))
        {
            choices.retain(|&choice| self.group(machine, choice) == first);
        }
        choices
    }

    fn steps(&self, machine: &mut Machine) -> Steps {
        let mut steps = self.inner.steps(machine);
        if let Steps::Each(steps) = &mut steps {
            steps.iter_mut().for_each(|(choice, group)| *group = self.group(machine, *choice));
        }
        steps
    }
}

impl Persistent<'_> {
    /// The persistent set that a choice belongs to, if any. Each has an internal action.
    fn group(&self, machine: &Machine, choice: Choice) -> Option<Group> {
        let Choice::Thread(thread) = choice else { return None };
        let parent = machine.state().terms.parent(thread.id);
        let id = match choice.action(machine)? {
            Action::Send(_) | Action::Draw(_) => thread.id,
            Action::Print(_) | Action::Fail(_) | Action::Failed(_) if !self.output_matters => {
                thread.id
            }
            Action::Publish(_) if parent == ROOT && !self.output_matters => thread.id,
            Action::Publish(_) | Action::Timer(_) if is_closed_race(machine, parent) => parent,
            _ => return None,
        };
        (!machine.context.image.has_virtual_clocks && !may_be_pruned(machine, id))
            .then_some(Group(id))
    }
}

/// Whether `group` is a pruning that a publication is about to win, and whose other members can do
/// nothing before it but publish too. A timeout comes to this.
fn is_closed_race(machine: &Machine, group: TermId) -> bool {
    let terms = &machine.state().terms;
    let members = || terms.members(group).map(|id| terms.thread(id));
    let publishes = |thread: &Thread| matches!(thread.action(), Some(Action::Publish(_)));
    let can_only_publish = |thread: &Thread| {
        matches!(thread.status, Status::Sleeping(_) | Status::Remote(..) | Status::Stuck)
            || matches!(thread.action(), Some(Action::Publish(_) | Action::Timer(_)))
    };
    matches!(terms.group(group).role, Role::Prune(_))
        && terms.group(group).size <= glance(machine)
        && members().all(|it| it.is_some_and(can_only_publish))
        && members().flatten().any(publishes)
}
