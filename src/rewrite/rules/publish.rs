//! The rules for a thread that publishes or halts, and for what that does to the groups around it.

use std::sync::Arc;

use super::flow::Flow;
use super::remote::not_data;
use crate::rewrite::effect::{Effect, Ticket};
use crate::rewrite::image::Pc;
use crate::rewrite::machine::Machine;
use crate::rewrite::names::name_sites;
use crate::rewrite::term::{Action, Frame, Node, ROOT, Role, Status, TermId, Thread};
use crate::rewrite::tracer::{Report, Subject};
use crate::value::{FutureId, Value};

/// A publication goes to the nearest `>x>`, or else to the thread's group. The left side of `;` and
/// a virtual clock let it through. Any other group keeps it, which is an action if it has rivals.
pub fn publish(machine: &mut Machine, id: TermId, thread: &mut Thread, value: Value) -> Flow {
    if let Some(mut frame) = thread.frames.take() {
        (thread.pc, thread.frames) = (frame.pc, frame.next.clone());
        if machine.context.narrate {
            thread.lineage = thread.lineage.back_to(&frame.lineage);
        }
        match Arc::get_mut(&mut frame) {
            Some(only_user) => std::mem::swap(&mut thread.env, &mut only_user.env),
            None => thread.env.clone_from(&frame.env),
        }
        if let Some(slot) = frame.slot {
            thread.env[slot as usize] = value;
        }
        return Flow::Next;
    }
    let terms = &mut machine.state.terms;
    let parent = terms.parent(id);
    let group = terms.group_mut(parent);
    match group.role {
        Role::Otherwise(..) | Role::Clock { .. } | Role::Spent => {
            if matches!(group.role, Role::Otherwise(..)) {
                group.role = Role::Spent;
            }
            thread.frames = group.frames.clone();
            terms.move_to(id, terms.parent(parent));
            leave(machine, parent, id);
            Flow::Publish(value)
        }
        Role::Prune(_) | Role::Body(_) | Role::Handler(..) if group.size == 1 => {
            deliver(machine, id, thread.pc, value);
            Flow::Gone
        }
        _ => {
            thread.env.clear();
            Flow::enable(Action::Publish(value))
        }
    }
}

/// The first publication of a group binds its variable and kills the rest, or it is the reply.
pub fn deliver(machine: &mut Machine, id: TermId, pc: Pc, value: Value) {
    let group = machine.state.terms.parent(id);
    match machine.state.terms.group(group).role {
        Role::Prune(future) => {
            if machine.context.narrate {
                name_sites(machine, &value, &machine.state.terms.group(group).lineage.clone());
            }
            let killed = machine.state.terms.descendants(group);
            machine.report(Report::Prunes { thread: id, killed: &killed });
            killed.into_iter().rev().for_each(|term| kill(machine, term));
            bind(machine, future, value, id);
            let parent = machine.state.terms.parent(group);
            machine.state.terms.remove(group);
            return leave(machine, parent, id);
        }
        Role::Body(future) => bind(machine, future, value, id),
        Role::Handler(ticket, _) if value.is_data() => reply(machine, pc, ticket, Some(value)),
        // An error even if nobody waits, so that replying and pruning commute.
        Role::Handler(ticket, _) => {
            machine.emit(pc, Effect::Error(not_data("the reply", &value)));
            reply(machine, pc, ticket, None);
        }
        _ => unreachable!("only these groups keep a publication"),
    }
    // From now on, its publications are dropped.
    let spent = machine.state.terms.group_mut(group);
    (spent.role, spent.frames) = (Role::Spent, Frame::silence());
    review(machine, group, usize::MAX);
    halt(machine, id);
}

/// A thread that halts leaves its group.
pub fn halt(machine: &mut Machine, id: TermId) {
    let parent = machine.state.terms.parent(id);
    machine.state.terms.remove(id);
    leave(machine, parent, id);
}

/// Rule `exchange`, at the site: the handler's result goes back, if the caller still waits.
fn reply(machine: &mut Machine, pc: Pc, ticket: Option<Ticket>, value: Option<Value>) {
    if let Some(ticket) = ticket {
        machine.emit(pc, Effect::Reply(ticket, value));
    }
}

/// Pruning kills the caller only: a local site keeps its waiter, a remote one its request.
fn kill(machine: &mut Machine, id: TermId) {
    match machine.state.terms.remove(id) {
        Node::Thread(Thread { status: Status::Enabled(_), .. }) => machine.index.enabled_count -= 1,
        Node::Thread(Thread { status: Status::Remote(site, call), pc, .. }) => {
            machine.index.calls.remove(&call);
            machine.emit(pc, Effect::Abandon(call, site));
        }
        Node::Group(group) if group.clock == id => machine.index.clocks.retain(|&it| it != id),
        _ => {}
    }
}

/// A member has left the group `id`. A group with none left has halted: `;` starts its right side,
/// a variable is stopped, a caller is told. Its parent may then halt too.
fn leave(machine: &mut Machine, mut id: TermId, mut member: TermId) {
    while id != ROOT {
        machine.report(Report::Follows { later: id, earlier: Subject::Term(member) });
        if machine.state.terms.group(id).size > 0 {
            return review(machine, id, machine.context.budget.tuning.small_group);
        }
        let parent = machine.state.terms.parent(id);
        machine.report(Report::Finishes { group: id });
        let Node::Group(group) = machine.state.terms.remove(id) else {
            unreachable!("a parent is a group")
        };
        match group.role {
            Role::Otherwise(pc, env) => {
                let right = Thread::new(pc, env, group.frames, group.lineage);
                return machine.spawn(parent, right, Some(id));
            }
            Role::Prune(future) | Role::Body(future) => bind(machine, future, Value::Stopped, id),
            Role::Handler(ticket, pc) => reply(machine, pc, ticket, None),
            Role::Clock { .. } => machine.index.clocks.retain(|&clock| clock != id),
            Role::Root | Role::Spent => {}
        }
        (id, member) = (parent, id);
    }
}

/// In a group of at most `size` members, an enabled publication may have lost its rivals.
fn review(machine: &mut Machine, group: TermId, size: usize) {
    let terms = &machine.state.terms;
    if terms.group(group).size <= size {
        let members = terms.members(group).map(|id| terms.reference(id));
        machine.index.to_review.extend(members.filter(|&it| terms.action(it).is_some()));
    }
}

/// A variable gets its value from the thread or group `by`, and those who wait for it go on.
fn bind(machine: &mut Machine, id: FutureId, value: Value, by: TermId) {
    machine.report(Report::Starts { new: Subject::Future(id), by: Some(by) });
    let (stopped, future) = (matches!(value, Value::Stopped), machine.state.future_mut(id));
    (future.value, future.producer) = (Some(value.clone()), ROOT);
    for waiter in std::mem::take(&mut future.waiters) {
        match machine.state.terms.waiting_mut(waiter).map(|thread| &mut thread.status) {
            Some(Status::Waiting(missing)) if *missing > 1 && !stopped => *missing -= 1,
            Some(Status::Waiting(_)) => _ = machine.wake(waiter, Status::Ready),
            Some(_) => {
                machine.resume(waiter, (!stopped).then(|| value.clone()), Some(Subject::Future(id)))
            }
            None => {}
        }
    }
}
