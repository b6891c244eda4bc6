//! When a publication or a `MakeSite` call is no choice, because nothing could come before it.
//!
//! Such a step counts as having no effect. Each test errs towards "it has rivals".

use crate::compile::{CodeId, Op, Operand};
use crate::rewrite::machine::Machine;
use crate::rewrite::term::{
    Action, Frame, Frames, Group, Node, ROOT, Role, Status, TermId, Thread,
};
use crate::rewrite::tree::{Terms, ThreadRef};
use crate::value::{FutureId, Value};

pub fn is_no_choice(machine: &Machine, thread: ThreadRef) -> bool {
    match machine.state.terms.action(thread) {
        Some(Action::Publish(_)) => is_unrivalled(machine, thread.id),
        Some(Action::Spawn(..)) => !may_be_pruned(machine, thread.id),
        _ => false,
    }
}

/// Whether an enabled publication comes first whatever else happens, and kills nothing that could
/// still act in this instant.
fn is_unrivalled(machine: &Machine, id: TermId) -> bool {
    let terms = &machine.state.terms;
    let mut others = terms.members(terms.parent(id)).filter(|&other| other != id);
    let sleeps = |thread: &Thread| matches!(thread.status, Status::Sleeping(_));
    match terms.around(id).role {
        Role::Prune(_) => others.all(|other| terms.thread(other).is_some_and(sleeps)),
        Role::Body(_) | Role::Handler(..) => !others.any(|other| may_publish(machine, other, None)),
        Role::Spent => true,
        _ => false,
    }
}

/// Whether another thread could prune `id` while `id` does not move.
pub fn may_be_pruned(machine: &Machine, id: TermId) -> bool {
    let terms = &machine.state.terms;
    // `awaited` is the future that `child` will bind, which stays unbound while `id` stands still.
    let (mut child, mut awaited) = (id, binds(terms, id));
    for _ in 0..glance(machine) {
        let (parent, group) = (terms.parent(child), terms.around(child));
        if group.scope == ROOT {
            return false;
        }
        let mut others = terms.members(parent).filter(|&other| other != child);
        if group.size > glance(machine) || others.any(|other| may_publish(machine, other, awaited))
        {
            return true;
        }
        (child, awaited) = (parent, binds(terms, parent));
    }
    true
}

/// How many siblings, ancestors or frames are looked at before assuming the worst.
pub fn glance(machine: &Machine) -> usize {
    if machine.is_thorough() { usize::MAX } else { machine.context.budget.tuning.glance }
}

/// Whether a publication to these frames is sure to go no further.
pub fn is_silent(machine: &Machine, frames: &Frames) -> bool {
    Frame::chain(frames).take(glance(machine)).any(|frame| frame.pc.code == CodeId::STOP)
}

fn binds(terms: &Terms, id: TermId) -> Option<FutureId> {
    match terms.node(id) {
        Node::Group(Group { role: Role::Prune(future), .. }) => Some(*future),
        _ => None,
    }
}

/// Whether a member could publish to its group before the place takes another input.
fn may_publish(machine: &Machine, id: TermId, unbound: Option<FutureId>) -> bool {
    match machine.state.terms.node(id) {
        Node::Group(group) => {
            !matches!(group.role, Role::Prune(_)) && !is_silent(machine, &group.frames)
        }
        Node::Thread(thread) => match thread.status {
            Status::Sleeping(_) | Status::Remote(..) => false,
            // A prop is stuck only at a place that is out of view, and that hides a rival.
            Status::Stuck if machine.reader.is_none() => false,
            Status::Waiting(_) if unbound.is_some_and(|it| needs(machine, thread, it)) => false,
            _ => !is_silent(machine, &thread.frames),
        },
        Node::Empty => true,
    }
}

/// Whether a waiting thread can only halt for as long as `future` is unbound.
pub fn needs(machine: &Machine, thread: &Thread, future: FutureId) -> bool {
    let image = machine.context.image;
    let is_it = |operand: &Operand| match *operand {
        Operand::Var(at) => matches!(thread.env[at as usize], Value::Future(it) if it == future),
        _ => false,
    };
    let is_site = |operand: &Operand| match operand {
        Operand::Constant(id) => matches!(image.constants[id.0 as usize], Value::Builtin(_)),
        _ => false,
    };
    match &image.program.at(thread.pc.code).op {
        Op::Publish(operand) | Op::If { condition: operand, .. } => is_it(operand),
        Op::Call { target, args, .. } => is_it(target) || is_site(target) && args.iter().any(is_it),
        _ => false,
    }
}
