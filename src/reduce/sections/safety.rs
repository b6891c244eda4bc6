//! Which steps of a node need no other order tried.

use super::lookahead::may_interfere;
use super::sight::Sight;
use super::touches::clash;
use super::waits::postponed;
use crate::library::Access;
use crate::reduce::conflict::access_now;
use crate::rewrite::inspect::{Action, ThreadRef, may_be_pruned};
use crate::rewrite::{Choice, Machine};
use crate::value::ObjectId;

/// Both rules, for one node.
#[derive(Clone, Copy)]
pub struct Judge<'j> {
    pub sight: &'j Sight<'j>,
    /// The slots that a prop may read.
    pub seen: &'j [bool],
}

impl Judge<'_> {
    /// Whether the rules may be used in this state. Without a local site there is nothing to gain.
    pub fn applies(self, machine: &Machine) -> bool {
        let (state, index) = (machine.state(), machine.index());
        let mut computing = index.parked.iter().chain(&index.spinning);
        !state.objects.is_empty()
            && !machine.context.image.has_virtual_clocks
            && !state.shows_unbound(self.seen)
            && computing.all(|&thread| state.terms.waiting(thread).is_none())
    }

    /// Rule 1: those of the `enabled` threads whose actions have to be tried, in the same order.
    pub fn needed(self, machine: &Machine, enabled: &[ThreadRef]) -> Vec<ThreadRef> {
        let mut postponed = postponed(machine, self.sight, enabled).into_iter().peekable();
        enabled.iter().copied().filter(|thread| postponed.next_if_eq(thread).is_none()).collect()
    }

    pub(super) fn hides(self, machine: &Machine, thread: ThreadRef) -> bool {
        self.sight.hides(machine.state(), self.seen, thread)
    }

    /// Rule 2: the first of the `candidates` that is hidden, and that no other thread can interfere
    /// with. `enabled` are the threads that are needed.
    pub fn first_safe(
        self,
        machine: &Machine,
        enabled: &[ThreadRef],
        candidates: impl Iterator<Item = ThreadRef>,
    ) -> Option<ThreadRef> {
        let mut tries = machine.context.budget.tuning.section_tries;
        for thread in candidates {
            match Choice::Thread(thread).action(machine) {
                Some(Action::Local { object, method, args, access }) => {
                    let call =
                        (*object, access_now(machine.state(), *object, method, args, *access));
                    if races_now(machine, enabled, thread, call) || !self.hides(machine, thread) {
                        continue;
                    }
                    if !may_interfere(machine, thread.id, call) {
                        return Some(thread);
                    }
                    tries = tries.checked_sub(1)?;
                }
                Some(Action::Publish(_) | Action::Print(_))
                    if self.hides(machine, thread) && !may_be_pruned(machine, thread.id) =>
                {
                    return Some(thread);
                }
                _ => {}
            }
        }
        None
    }
}

/// Whether the very next step of another thread conflicts with a call, which saves looking ahead.
fn races_now(
    machine: &Machine,
    enabled: &[ThreadRef],
    thread: ThreadRef,
    (site, access): (ObjectId, Access),
) -> bool {
    let state = machine.state();
    let kind = state.objects[site].kind;
    enabled.iter().filter(|&&other| other != thread).any(|&other| {
        matches!(state.terms.action(other), Some(&Action::Local { object, access: theirs, .. })
            if object == site && clash(kind, access, theirs))
    })
}
