//! The rules that take one thread one step through its code. None of them has an effect.
//!
//! A rule that cannot go on leaves the thread as it was, so running it again later, or after the
//! state was stored and loaded, gives the same answer.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use smallvec::SmallVec;

use super::journal::Cause;
use super::lineage::{Ancestor, Lineage};
use super::machine::{Flow, Machine};
use super::term::{Frame, Role, State, TermId, Thread};
use crate::compile::{CodeId, Jump, Op, Operand, Shape};
use crate::library;
use crate::library::Failure;
use crate::stack::deep;
use crate::value::{Closure, FutureId, Value};

pub type Values = SmallVec<[Value; 4]>;
pub type Rule = Result<Flow, Failure>;

/// Waits until all the values are bound, and halts as soon as one is stopped.
macro_rules! strict {
    ($machine:ident, $thread:ident, $values:expr) => {
        match $machine.force(&mut $thread.cause, $values) {
            Ok(values) => values,
            Err(flow) => return Ok(flow),
        }
    };
}
pub(super) use strict;

impl Machine<'_> {
    pub(super) fn step(&mut self, id: TermId, thread: &mut Thread) -> Rule {
        let image = self.image;
        if let Some(reached) = self.coverage {
            reached[thread.pc.code.0 as usize].store(true, Relaxed);
        }
        match &image.program.at(thread.pc.code).op {
            Op::Stop => Ok(Flow::Halt),
            Op::Publish(operand) => {
                let value = self.operands(std::slice::from_ref(operand), &thread.env);
                Ok(Flow::Publish(strict!(self, thread, value).swap_remove(0)))
            }
            Op::Call { target, member, args, .. } => {
                let (target, args) =
                    (self.operand(target, &thread.env), self.operands(args, &thread.env));
                self.call(id, thread, target, member.as_ref(), args)
            }
            Op::Field { target, name } => {
                let target = self.operands(std::slice::from_ref(target), &thread.env);
                let target = strict!(self, thread, target).swap_remove(0);
                let Some(member) = self.member(&target, name)? else {
                    return Ok(Flow::Suspend(State::Stuck));
                };
                // A prop may name a `val` that is not bound yet.
                Ok(Flow::Publish(strict!(self, thread, smallvec::smallvec![member]).swap_remove(0)))
            }
            Op::Record { names, values } => {
                let values = self.operands(values, &thread.env);
                let fields = names.iter().cloned().zip(strict!(self, thread, values));
                Ok(Flow::Publish(Value::record(fields.collect())))
            }
            Op::Parallel(branches) => Ok(self.parallel(id, thread, branches)),
            Op::Sequence { left, right } => Ok(self.sequence(thread, left, right)),
            Op::Prune { left, rights } => Ok(self.prune(id, thread, left, rights)),
            Op::Otherwise { left, right } => {
                let right =
                    Role::Otherwise(thread.pc.then(right.to), self.pick(right, thread, &[]));
                self.open(id, thread, right);
                Ok(self.jump(thread, left, &[]))
            }
            Op::Match { subjects, shapes, then, otherwise } => {
                let (subjects, mut bound) = (self.operands(subjects, &thread.env), Values::new());
                let subjects = self.force(&mut thread.cause, subjects);
                if let (Ok(values), CodeId::STOP) = (&subjects, otherwise.to) {
                    self.doubt_pattern(thread.pc, shapes, values);
                }
                Ok(match subjects {
                    Ok(values) if self.all_fit(shapes, &values, &mut bound) => {
                        self.jump(thread, then, &bound)
                    }
                    Ok(_) | Err(Flow::Halt) => self.jump(thread, otherwise, &[]),
                    Err(wait) => wait,
                })
            }
            Op::If { condition, then, otherwise, neither, stopped } => {
                let condition = self.operands(std::slice::from_ref(condition), &thread.env);
                let branch = match self.force(&mut thread.cause, condition) {
                    Ok(value) => match value[0] {
                        Value::Bool(true) => then,
                        Value::Bool(false) => otherwise,
                        _ => neither,
                    },
                    Err(Flow::Halt) => stopped,
                    Err(wait) => return Ok(wait),
                };
                Ok(self.jump(thread, branch, &[]))
            }
            Op::Clock { order, body } => {
                let order = self.operands(std::slice::from_ref(order), &thread.env);
                let order = strict!(self, thread, order).swap_remove(0);
                self.start_clock(id, thread, &order)?;
                Ok(self.jump(thread, body, &[]))
            }
            Op::Name { slot, value, next } => {
                if *slot < self.slots.len() {
                    self.slots[*slot] = Some(self.operand(value, &thread.env));
                    for request in std::mem::take(&mut self.early) {
                        self.wake(request, State::Ready, Cause::NONE);
                    }
                }
                Ok(self.jump(thread, next, &[]))
            }
            Op::Serve { slot } => match self.slots[*slot].clone() {
                Some(method) => {
                    let args = thread.env.iter().cloned().collect();
                    self.call(id, thread, method, None, args)
                }
                None => {
                    self.early.push(self.terms.reference(id));
                    Ok(Flow::Wait(Vec::new()))
                }
            },
        }
    }

    /// `f | g`: both run, and publish to the same place.
    fn parallel(&mut self, id: TermId, thread: &mut Thread, branches: &[Jump]) -> Flow {
        let Some((first, others)) = branches.split_first() else { return Flow::Halt };
        if self.narrate {
            thread.lineage = thread.lineage.forked();
        }
        for branch in others.iter().rev() {
            let (pc, env) = (thread.pc.then(branch.to), self.pick(branch, thread, &[]));
            let (frames, lineage) = (thread.frames.clone(), thread.lineage.clone());
            self.spawn(self.terms.parent(id), Thread::new(pc, env, frames, thread.cause, lineage));
        }
        self.jump(thread, first, &[])
    }

    /// `f >x> g`: each publication of f starts a copy of g.
    fn sequence(&mut self, thread: &mut Thread, left: &Jump, right: &Jump) -> Flow {
        if let Some(value) = self.inline(left, &thread.env, &[], self.budget.tuning.inline_depth) {
            return self.jump(thread, right, &[value]);
        }
        let slot =
            right.vars.iter().position(|&at| at as usize == thread.env.len()).map(|at| at as u32);
        let (pc, env) = (thread.pc.then(right.to), self.pick(right, thread, &[Value::Signal]));
        let (next, lineage) = (thread.frames.take(), thread.lineage.clone());
        thread.frames = Some(Arc::new(Frame { pc, env, slot, next, lineage }));
        self.jump(thread, left, &[])
    }

    /// `f <x< g`: both start, and x is a future that g's group will bind.
    fn prune(&mut self, id: TermId, thread: &mut Thread, left: &Jump, rights: &[Jump]) -> Flow {
        let (mut bound, waiting) = (Values::new(), self.ready.len());
        for right in rights {
            bound.push(
                self.inline(right, &thread.env, &[], self.budget.tuning.inline_depth)
                    .unwrap_or_else(|| {
                        let future = self.new_future();
                        let group =
                            self.terms.add_group(self.terms.parent(id), Role::Prune(future), None);
                        self.futures[future.0 as usize].producer = group;
                        let (pc, env) = (thread.pc.then(right.to), self.pick(right, thread, &[]));
                        let lineage = self.lineage_of_right_side(thread, right, rights.len());
                        if lineage.name().is_some()
                            && self.image.program.val_names.contains_key(&right.to)
                        {
                            self.terms.group_mut(group).lineage = lineage.clone();
                        }
                        self.spawn(group, Thread::new(pc, env, None, thread.cause, lineage));
                        Value::Future(future)
                    }),
            );
        }
        self.jump(thread, left, &bound);
        if self.ready.len() == waiting {
            return Flow::Next;
        }
        // The right sides run first, so that the left mostly finds its variables bound.
        let (env, frames) = (std::mem::take(&mut thread.env), thread.frames.take());
        let lineage = std::mem::take(&mut thread.lineage);
        self.suspend(id, Thread::new(thread.pc, env, frames, thread.cause, lineage));
        self.ready[waiting..].reverse();
        Flow::Gone
    }

    fn lineage_of_right_side(&self, thread: &Thread, right: &Jump, rights: usize) -> Lineage {
        if !self.narrate {
            return Lineage::NONE;
        }
        let program = &self.image.program;
        match program.val_names.get(&right.to).filter(|_| !program.in_prelude(right.to)) {
            Some(name) => thread.lineage.then(Ancestor::Val(name.clone())),
            None if rights > 1 => thread.lineage.forked(),
            None => thread.lineage.clone(),
        }
    }

    /// Moves the thread into a new group, whose publications go where the thread's went.
    pub(super) fn open(&mut self, id: TermId, thread: &mut Thread, role: Role) -> TermId {
        let group = self.terms.add_group(self.terms.parent(id), role, thread.frames.take());
        self.terms.group_mut(group).lineage = thread.lineage.clone();
        self.terms.move_to(id, group);
        group
    }

    /// The value of code that only applies pure sites to values at hand.
    fn inline(&self, jump: &Jump, env: &[Value], bound: &[Value], depth: u32) -> Option<Value> {
        let var = |at: u32| {
            let at = jump.vars[at as usize] as usize;
            env.get(at).unwrap_or_else(|| &bound[at - env.len()])
        };
        let at_hand = |operand: &Operand| match operand {
            Operand::Var(at) => match self.shortcut(var(*at), Cause::NONE) {
                Value::Future(_) | Value::Stopped | Value::Closure(_) => None,
                value => Some(value.clone()),
            },
            Operand::Constant(id) => Some(self.image.constants[id.0 as usize].clone()),
            Operand::Def(..) => None,
        };
        match &self.image.program.at(jump.to).op {
            _ if self.coverage.is_some() => None,
            Op::Publish(operand) => at_hand(operand),
            Op::Call { target: target @ Operand::Constant(_), member: None, args, .. } => {
                let Value::Builtin(site) = at_hand(target)? else { return None };
                let args = site
                    .is_pure()
                    .then(|| args.iter().map(at_hand).collect::<Option<Values>>())??;
                if self.compares_site(site, &args) {
                    return None;
                }
                library::call(site, &args, self.budget)
                    .ok()
                    .filter(|value| library::array_items(value).is_none())
            }
            Op::Prune { left, rights } if depth > 0 => {
                let env: Values = (0..jump.vars.len() as u32).map(|at| var(at).clone()).collect();
                let values = rights.iter().map(|right| self.inline(right, &env, &[], depth - 1));
                self.inline(left, &env, &values.collect::<Option<Values>>()?, depth - 1)
            }
            _ => None,
        }
    }

    fn jump(&self, thread: &mut Thread, jump: &Jump, bound: &[Value]) -> Flow {
        thread.env = self.pick(jump, thread, bound);
        thread.pc.code = jump.to;
        Flow::Next
    }

    fn pick(&self, jump: &Jump, thread: &Thread, bound: &[Value]) -> Vec<Value> {
        self.carry(jump, &thread.env, bound, thread.cause)
    }

    /// The variables that a jump carries over from `env` followed by `bound`.
    pub(super) fn carry(
        &self,
        jump: &Jump,
        env: &[Value],
        bound: &[Value],
        cause: Cause,
    ) -> Vec<Value> {
        let var = |at: usize| env.get(at).unwrap_or_else(|| &bound[at - env.len()]);
        jump.vars.iter().map(|&at| self.shortcut(var(at as usize), cause).clone()).collect()
    }

    /// Replaces a bound future by its value, unless that would lose what the value had to wait for.
    fn shortcut<'v>(&'v self, value: &'v Value, cause: Cause) -> &'v Value {
        let Value::Future(future) = value else { return value };
        let future = &self.futures[future.0 as usize];
        future
            .value
            .as_ref()
            .filter(|_| future.cause == Cause::NONE || future.cause == cause)
            .unwrap_or(value)
    }

    pub(super) fn operand(&self, operand: &Operand, env: &[Value]) -> Value {
        match operand {
            Operand::Var(at) => env[*at as usize].clone(),
            Operand::Constant(id) => self.image.constants[id.0 as usize].clone(),
            Operand::Def(function, vars) => {
                let captured =
                    vars.iter().map(|&at| self.shortcut(&env[at as usize], Cause::NONE).clone());
                Value::Closure(Arc::new(Closure::new(*function, captured.collect(), false)))
            }
        }
    }

    fn operands(&self, operands: &[Operand], env: &[Value]) -> Values {
        operands.iter().map(|operand| self.operand(operand, env)).collect()
    }

    /// Makes values fit to be given to a site: bound, and for a closure, with nothing left unbound.
    pub(super) fn force(&mut self, cause: &mut Cause, mut values: Values) -> Result<Values, Flow> {
        let (mut missing, mut stops, mut waited) =
            (Vec::new(), SmallVec::<[Cause; 2]>::new(), *cause);
        for value in &mut values {
            let mut this = Cause::NONE;
            self.fill_in(value, &mut this, &mut missing);
            match value {
                Value::Stopped => stops.push(this),
                _ => waited = self.join(waited, this),
            }
        }
        match stops[..] {
            [] if missing.is_empty() => *cause = waited,
            [] => return Err(Flow::Wait(missing)),
            // Any one stop is enough to halt, so it is a cause only if no other could have come first.
            [only] if missing.is_empty() => *cause = self.join(*cause, only),
            _ => {}
        }
        if stops.is_empty() { Ok(values) } else { Err(Flow::Halt) }
    }

    fn fill_in(&mut self, value: &mut Value, cause: &mut Cause, missing: &mut Vec<FutureId>) {
        match value {
            Value::Future(future) => match self.bound(*future, cause) {
                Some(bound) => *value = bound,
                None => missing.push(*future),
            },
            Value::Closure(closure) if closure.open => {
                let mut captured = closure.captured.0.clone();
                deep(|| captured.iter_mut().for_each(|inner| self.fill_in(inner, cause, missing)));
                *closure = Arc::new(Closure::new(closure.function, captured, closure.site));
            }
            _ => {}
        }
    }

    pub(super) fn bound(&mut self, future: FutureId, cause: &mut Cause) -> Option<Value> {
        let future = &self.futures[future.0 as usize];
        let (value, after) = (future.value.clone()?, future.cause);
        *cause = self.join(*cause, after);
        Some(value)
    }

    fn all_fit(&self, shapes: &[Shape], values: &[Value], bound: &mut Values) -> bool {
        shapes.len() == values.len()
            && deep(|| {
                shapes.iter().zip(values).all(|(shape, value)| self.fits(shape, value, bound))
            })
    }

    fn fits(&self, shape: &Shape, value: &Value, bound: &mut Values) -> bool {
        let constant = |id: &crate::compile::ConstantId| &self.image.constants[id.0 as usize];
        match (shape, value) {
            (Shape::Any, _) => true,
            (Shape::Bind(inner), _) => {
                bound.push(value.clone());
                self.fits(inner, value, bound)
            }
            (Shape::Equal(literal), _) => constant(literal).equals(value),
            (Shape::Tuple(shapes), Value::Tuple(items)) => self.all_fit(shapes, &items.0, bound),
            (Shape::List(heads, tail), Value::Nil | Value::Cons(_)) => {
                let mut rest = value;
                for shape in heads {
                    let Value::Cons(cons) = rest else { return false };
                    // Orc's quirk: a null head never matches.
                    if matches!(cons.head, Value::Null)
                        || !deep(|| self.fits(shape, &cons.head, bound))
                    {
                        return false;
                    }
                    rest = &cons.tail;
                }
                tail.as_ref()
                    .map_or(matches!(rest, Value::Nil), |tail| self.fits(tail, rest, bound))
            }
            (Shape::Record(fields), Value::Record(record)) => fields.iter().all(|(name, shape)| {
                record.get(name).is_some_and(|field| deep(|| self.fits(shape, field, bound)))
            }),
            (Shape::Tagged(constructor, shapes), Value::Tagged(tagged)) => {
                // The same quirk holds for the content of `Some`.
                let null_option =
                    tagged.tag.declaration == 0 && matches!(tagged.items.0[..], [Value::Null]);
                matches!(constant(constructor), Value::Constructor(tag) if *tag == tagged.tag)
                    && !null_option
                    && self.all_fit(shapes, &tagged.items.0, bound)
            }
            _ => false,
        }
    }
}
