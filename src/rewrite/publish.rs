//! The rules for a thread that publishes or halts, and for what that does to the groups around it.

use std::sync::Arc;

use super::action::Action;
use super::effect::{Effect, Ticket};
use super::journal::Cause;
use super::machine::{Flow, Machine};
use super::term::{Frame, Frames, Group, Node, Pc, ROOT, Role, State, TermId, Thread};
use crate::compile::{CodeId, Op, Operand};
use crate::library::RuntimeError;
use crate::value::{FutureId, Value};

impl Machine<'_> {
    /// Hands a publication to the nearest `>x>`, or else to the thread's group.
    pub(super) fn publish(&mut self, id: TermId, thread: &mut Thread, value: Value) -> Flow {
        if let Some(mut frame) = thread.frames.take() {
            (thread.pc, thread.frames) = (frame.pc, frame.next.clone());
            if self.narrate {
                thread.lineage = thread.lineage.back_to(&frame.lineage);
            }
            thread.env = match Arc::get_mut(&mut frame) {
                Some(only_user) => std::mem::take(&mut only_user.env),
                None => frame.env.clone(),
            };
            if let Some(slot) = frame.slot {
                thread.env[slot as usize] = value;
            }
            return Flow::Next;
        }
        let parent = self.terms.parent(id);
        let group = self.terms.group_mut(parent);
        match group.role {
            Role::Otherwise(..) | Role::Clock { .. } | Role::Spent => {
                if matches!(group.role, Role::Otherwise(..)) {
                    group.role = Role::Spent;
                }
                thread.frames = group.frames.clone();
                self.terms.move_to(id, self.terms.parent(parent));
                self.departed(parent, thread.cause);
                Flow::Publish(value)
            }
            Role::Prune(_) | Role::Body(_) | Role::Handler(..) if group.size == 1 => {
                self.deliver(id, thread.pc, value, thread.cause);
                Flow::Gone
            }
            _ => {
                thread.env.clear();
                Flow::poise(Action::Publish(value))
            }
        }
    }

    /// The first publication of a group: it binds and prunes, or it is the reply.
    pub(super) fn deliver(&mut self, id: TermId, pc: Pc, value: Value, cause: Cause) {
        let group = self.terms.parent(id);
        match self.terms.group(group).role {
            Role::Prune(future) => {
                if self.narrate {
                    self.name_sites(&value, &self.terms.group(group).lineage.clone());
                }
                let killed = self.terms.descendants(group);
                self.audit_kill(group, &killed, cause);
                killed.into_iter().rev().for_each(|term| self.kill(term));
                self.bind(future, value, cause);
                self.halt(group, cause);
                return;
            }
            Role::Body(future) => self.bind(future, value, cause),
            Role::Handler(ticket, _) if value.is_data() => self.reply(pc, ticket, Some(value)),
            // An error even if nobody waits, so that replying and pruning commute.
            Role::Handler(ticket, _) => {
                self.emit(pc, Effect::Error(not_data("the reply", &value)));
                self.reply(pc, ticket, None);
            }
            _ => unreachable!("only these groups keep a publication"),
        }
        self.spend(group);
        self.halt(id, cause);
    }

    fn reply(&mut self, pc: Pc, ticket: Option<Ticket>, value: Option<Value>) {
        if let Some(ticket) = ticket {
            self.emit(pc, Effect::Reply(ticket, value));
        }
    }

    /// From now on, a body's or a handler's publications are dropped.
    pub(super) fn spend(&mut self, id: TermId) {
        let group = self.terms.group_mut(id);
        (group.role, group.frames) = (Role::Spent, Frame::silence());
        self.reconsider(id, usize::MAX);
    }

    /// Pruning kills the caller only: a local site keeps its waiter, a remote one its request.
    fn kill(&mut self, id: TermId) {
        match self.terms.remove(id) {
            Node::Thread(Thread { state: State::Poised(_), .. }) => self.poised_count -= 1,
            Node::Thread(Thread { state: State::Remote(site, call), pc, .. }) => {
                self.calls.remove(&call);
                self.emit(pc, Effect::Abandon(call, site));
            }
            Node::Group(group) if group.clock == id => self.clocks.retain(|&clock| clock != id),
            _ => {}
        }
    }

    pub(super) fn halt(&mut self, id: TermId, cause: Cause) {
        let parent = self.terms.parent(id);
        self.terms.remove(id);
        self.departed(parent, cause);
    }

    /// A member has left `id`. A group with none left is finished, and so maybe is its parent.
    fn departed(&mut self, mut id: TermId, mut cause: Cause) {
        while id != ROOT {
            cause = self.join(self.terms.group(id).cause, cause);
            let group = self.terms.group_mut(id);
            if group.size > 0 {
                group.cause = cause;
                return self.reconsider(id, self.budget.tuning.small_group);
            }
            let parent = self.terms.parent(id);
            self.audit_finish(id);
            let Node::Group(group) = self.terms.remove(id) else {
                unreachable!("a parent is a group")
            };
            match group.role {
                Role::Otherwise(pc, env) => {
                    return self
                        .spawn(parent, Thread::new(pc, env, group.frames, cause, group.lineage));
                }
                Role::Prune(future) | Role::Body(future) => {
                    self.bind(future, Value::Stopped, cause)
                }
                Role::Handler(ticket, pc) => self.reply(pc, ticket, None),
                Role::Clock { .. } => self.clocks.retain(|&clock| clock != id),
                Role::Root | Role::Spent => {}
            }
            id = parent;
        }
    }

    /// In a group of at most `size` members, a poised publication may have lost its rivals.
    fn reconsider(&mut self, group: TermId, size: usize) {
        if self.terms.group(group).size <= size {
            let poised = |id: &TermId| {
                matches!(self.terms.node(*id), Node::Thread(Thread { state: State::Poised(_), .. }))
            };
            self.doubtful.extend(
                self.terms.members(group).filter(poised).map(|id| self.terms.reference(id)),
            );
        }
    }

    fn bind(&mut self, future: FutureId, value: Value, cause: Cause) {
        let stopped = matches!(value, Value::Stopped);
        let future = &mut self.futures[future.0 as usize];
        (future.value, future.cause, future.producer) = (Some(value.clone()), cause, ROOT);
        for waiter in std::mem::take(&mut future.waiters) {
            match self.terms.waiting_mut(waiter).map(|thread| &mut thread.state) {
                Some(State::Waiting(missing)) if *missing > 1 && !stopped => *missing -= 1,
                Some(State::Waiting(_)) => self.wake(waiter, State::Ready, Cause::NONE),
                Some(_) => self.resume(waiter, (!stopped).then(|| value.clone()), cause),
                None => {}
            }
        }
    }

    /// Whether a poised publication comes first whatever else happens, and kills nothing that could
    /// still act in this instant.
    pub(super) fn unrivalled(&self, id: TermId) -> bool {
        let group = self.terms.parent(id);
        let mut others = self.terms.members(group).filter(|&other| other != id);
        match self.terms.group(group).role {
            Role::Prune(_) => others.all(|other| {
                matches!(
                    self.terms.node(other),
                    Node::Thread(Thread { state: State::Sleeping(_), .. })
                )
            }),
            Role::Body(_) | Role::Handler(..) => !others.any(|other| self.may_publish(other, None)),
            Role::Spent => true,
            _ => false,
        }
    }

    /// Whether `group` is a pruning that a publication is about to win, and whose other members can
    /// do nothing before it but publish too. A timeout comes to this.
    pub(super) fn is_closed_race(&self, group: TermId) -> bool {
        let (around, mut poised) = (self.terms.group(group), false);
        let closed = |id| match self.terms.node(id) {
            Node::Thread(thread) => match &thread.state {
                State::Sleeping(_) | State::Remote(..) | State::Stuck => true,
                State::Poised(action) => {
                    poised |= matches!(**action, Action::Publish(_));
                    matches!(**action, Action::Publish(_) | Action::Timer { .. })
                }
                _ => false,
            },
            _ => false,
        };
        matches!(around.role, Role::Prune(_))
            && around.size <= self.glance()
            && self.terms.members(group).all(closed)
            && poised
    }

    /// Whether another thread could prune `id` while `id` does not move.
    pub(super) fn may_be_pruned(&self, id: TermId) -> bool {
        // `awaited` is the future that `child` will bind, which stays unbound while `id` stands still.
        let (mut child, mut awaited) = (id, self.binds(id));
        for _ in 0..self.glance() {
            let parent = self.terms.parent(child);
            let group = self.terms.group(parent);
            if group.scope == ROOT {
                return false;
            }
            let mut others = self.terms.members(parent).filter(|&other| other != child);
            if group.size > self.glance() || others.any(|other| self.may_publish(other, awaited)) {
                return true;
            }
            (child, awaited) = (parent, self.binds(parent));
        }
        true
    }

    /// How many siblings, ancestors or frames are looked at before assuming the worst.
    fn glance(&self) -> usize {
        if self.is_thorough() { usize::MAX } else { self.budget.tuning.glance }
    }

    /// Whether a publication to these frames is sure to go no further.
    pub(super) fn is_silent(&self, frames: &Frames) -> bool {
        Frame::chain(frames).take(self.glance()).any(|frame| frame.pc.code == CodeId::STOP)
    }

    fn binds(&self, id: TermId) -> Option<FutureId> {
        match self.terms.node(id) {
            Node::Group(Group { role: Role::Prune(future), .. }) => Some(*future),
            _ => None,
        }
    }

    /// Whether a member could publish to its group before the place takes another input.
    fn may_publish(&self, id: TermId, unbound: Option<FutureId>) -> bool {
        let silent = |frames| self.is_silent(frames);
        match self.terms.node(id) {
            Node::Group(group) => !matches!(group.role, Role::Prune(_)) && !silent(&group.frames),
            Node::Thread(thread) => match thread.state {
                State::Sleeping(_) | State::Remote(..) => false,
                // A prop is stuck only at a place that is out of view, and that hides a rival.
                State::Stuck if self.reader.is_none() => false,
                State::Waiting(_) if unbound.is_some_and(|future| self.needs(thread, future)) => {
                    false
                }
                _ => !silent(&thread.frames),
            },
            Node::Empty => true,
        }
    }

    /// Whether a waiting thread can only halt for as long as `future` is unbound.
    pub(super) fn needs(&self, thread: &Thread, future: FutureId) -> bool {
        let is_it = |operand: &Operand| matches!(operand, Operand::Var(at) if matches!(thread.env[*at as usize], Value::Future(f) if f == future));
        let is_site = |operand: &Operand| matches!(operand, Operand::Constant(id) if matches!(self.image.constants[id.0 as usize], Value::Builtin(_)));
        match &self.image.program.at(thread.pc.code).op {
            Op::Publish(operand) | Op::If { condition: operand, .. } => is_it(operand),
            Op::Call { target, args, .. } => {
                is_it(target) || is_site(target) && args.iter().any(is_it)
            }
            _ => false,
        }
    }
}

pub fn not_data(what: &str, value: &Value) -> RuntimeError {
    RuntimeError::other(format_args!(
        "{what} is {}, but only data and site names cross the network, not a closure or a local site such as a Ref",
        value.brief(40)
    ))
}
