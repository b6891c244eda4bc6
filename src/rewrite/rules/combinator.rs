//! The four combinators, as a thread enters them. `publish.rs` has how they are left.

use std::sync::Arc;

use super::at_once::{AtOnce, value_at_once};
use super::flow::{Flow, Values};
use super::variable::{carry, jump};
use crate::compile::Jump;
use crate::rewrite::lineage::{Ancestor, Lineage};
use crate::rewrite::machine::Machine;
use crate::rewrite::term::{Frame, Role, TermId, Thread};
use crate::value::Value;

/// `f | g`: both run, and publish to the same place.
pub fn parallel(machine: &mut Machine, id: TermId, thread: &mut Thread, branches: &[Jump]) -> Flow {
    let Some((first, others)) = branches.split_first() else { return Flow::Halt };
    if machine.context.narrate {
        thread.lineage = thread.lineage.forked();
    }
    for branch in others.iter().rev() {
        let (pc, env) = (thread.pc.then(branch.to), carry(machine, id, branch, &thread.env, &[]));
        let sibling = Thread::new(pc, env, thread.frames.clone(), thread.lineage.clone());
        machine.spawn(machine.state.terms.parent(id), sibling, Some(id));
    }
    jump(machine, id, thread, first, &[])
}

/// `f >x> g`: each publication of f starts a copy of g.
pub fn sequence(
    machine: &Machine,
    id: TermId,
    thread: &mut Thread,
    left: &Jump,
    right: &Jump,
) -> Flow {
    match value_at_once(machine, left, &thread.env) {
        AtOnce::Value(value) => return jump(machine, id, thread, right, &[value]),
        AtOnce::Halts => return Flow::Halt,
        AtOnce::Cannot => {}
    }
    let slot =
        right.vars.iter().position(|&at| at as usize == thread.env.len()).map(|at| at as u32);
    let env = carry(machine, id, right, &thread.env, &[Value::Signal]);
    let (next, lineage) = (thread.frames.take(), thread.lineage.clone());
    thread.frames =
        Some(Arc::new(Frame { pc: thread.pc.then(right.to), env, slot, next, lineage }));
    jump(machine, id, thread, left, &[])
}

/// `f <x< g`: both start, and x is a future that g's group will bind.
pub fn prune(
    machine: &mut Machine,
    id: TermId,
    thread: &mut Thread,
    left: &Jump,
    rights: &[Jump],
) -> Flow {
    let (mut bound, waiting) = (Values::new(), machine.index.ready.len());
    for right in rights {
        bound.push(match value_at_once(machine, right, &thread.env) {
            AtOnce::Value(value) => value,
            _ => start_right_side(machine, id, thread, right, rights.len()),
        });
    }
    jump(machine, id, thread, left, &bound);
    if machine.index.ready.len() == waiting {
        return Flow::Next;
    }
    // The right sides run first, so that the left mostly finds its variables bound.
    let (env, frames) = (std::mem::take(&mut thread.env), thread.frames.take());
    machine.suspend(id, Thread::new(thread.pc, env, frames, std::mem::take(&mut thread.lineage)));
    machine.index.ready[waiting..].reverse();
    Flow::Gone
}

/// `f ; g`: f runs in a group that starts g if it ends without having published.
pub fn otherwise(
    machine: &mut Machine,
    id: TermId,
    thread: &mut Thread,
    left: &Jump,
    right: &Jump,
) -> Flow {
    let env = carry(machine, id, right, &thread.env, &[]);
    enclose(machine, id, thread, Role::Otherwise(thread.pc.then(right.to), env));
    jump(machine, id, thread, left, &[])
}

/// Moves the thread into a new group, whose publications go where the thread's went.
pub fn enclose(machine: &mut Machine, id: TermId, thread: &mut Thread, role: Role) -> TermId {
    let group = machine.add_group(machine.state.terms.parent(id), role, thread.frames.take());
    machine.state.terms.group_mut(group).lineage = thread.lineage.clone();
    machine.state.terms.move_to(id, group);
    group
}

/// Starts one of `sides` right sides of a pruning, and gives its future.
fn start_right_side(
    machine: &mut Machine,
    id: TermId,
    thread: &Thread,
    right: &Jump,
    sides: usize,
) -> Value {
    let (future, program) = (machine.state.new_future(), &machine.context.image.program);
    let group = machine.add_group(machine.state.terms.parent(id), Role::Prune(future), None);
    let mut lineage = Lineage::NONE;
    if machine.context.narrate {
        let val = program.val_names.get(&right.to);
        lineage = match val.filter(|_| !program.in_prelude(right.to)) {
            Some(name) => thread.lineage.then(Ancestor::Val(name.clone())),
            None if sides > 1 => thread.lineage.forked(),
            None => thread.lineage.clone(),
        };
        if val.is_some() && lineage.name().is_some() {
            machine.state.terms.group_mut(group).lineage = lineage.clone();
        }
    }
    let env = carry(machine, id, right, &thread.env, &[]);
    machine.spawn(group, Thread::new(thread.pc.then(right.to), env, None, lineage), Some(id));
    Value::Future(future)
}
