//! Variables. A thread holds just those that its code still uses, and one may be a future.

use std::sync::Arc;

use super::flow::{Flow, Futures, Values};
use crate::compile::{Jump, Operand};
use crate::rewrite::machine::Machine;
use crate::rewrite::state::State;
use crate::rewrite::term::{TermId, Thread};
use crate::rewrite::tracer::{Report, Subject};
use crate::stack::deep;
use crate::value::{Closure, FutureId, Value};

/// Room for the variables that a thread binds next.
const SPARE_VARIABLES: usize = 2;

/// The thread goes on at other code, with these values newly bound.
pub fn jump(
    machine: &Machine,
    id: TermId,
    thread: &mut Thread,
    to: &Jump,
    bound: &[Value],
) -> Flow {
    thread.pc.code = to.to;
    if !to.vars.is_sorted() {
        thread.env = carry(machine, id, to, &thread.env, bound);
        return Flow::Next;
    }
    // Variables mostly keep their order, and then stay where they are.
    let (env, mut kept) = (&mut thread.env, 0);
    let held = env.len();
    while let Some(&at) = to.vars.get(kept).filter(|&&at| (at as usize) < held) {
        if at as usize != kept {
            env.swap(kept, at as usize);
        }
        if let Value::Future(_) = env[kept] {
            env[kept] = resolve(machine, Some(id), &env[kept]).clone();
        }
        kept += 1;
    }
    env.truncate(kept);
    for &at in &to.vars[kept..] {
        env.push(resolve(machine, Some(id), &bound[at as usize - held]).clone());
    }
    Flow::Next
}

/// The variables that a jump by thread `id` carries over from `env` followed by `bound`.
pub fn carry(
    machine: &Machine,
    id: TermId,
    jump: &Jump,
    env: &[Value],
    bound: &[Value],
) -> Vec<Value> {
    if jump.vars.is_empty() {
        return Vec::new();
    }
    let var = |at: usize| env.get(at).unwrap_or_else(|| &bound[at - env.len()]);
    let mut carried = Vec::with_capacity(jump.vars.len() + SPARE_VARIABLES);
    carried
        .extend(jump.vars.iter().map(|&at| resolve(machine, Some(id), var(at as usize)).clone()));
    carried
}

/// A bound future stands for its value.
#[inline]
pub fn resolve<'v>(machine: &'v Machine, thread: Option<TermId>, value: &'v Value) -> &'v Value {
    let Value::Future(future) = *value else { return value };
    let traced = || machine.tracer.as_ref().is_some_and(|it| it.needs_read_of(future, thread));
    machine.state.future(future).value.as_ref().filter(|_| !traced()).unwrap_or(value)
}

#[inline]
pub fn operand(machine: &Machine, operand: &Operand, env: &[Value]) -> Value {
    match operand {
        Operand::Var(at) => env[*at as usize].clone(),
        Operand::Constant(id) => machine.context.image.constants[id.0 as usize].clone(),
        Operand::Def(function, vars) => {
            let captured = vars.iter().map(|&at| resolve(machine, None, &env[at as usize]).clone());
            Value::Closure(Arc::new(Closure::new(*function, captured.collect(), false)))
        }
    }
}

#[inline]
pub fn operands(machine: &Machine, operands: &[Operand], env: &[Value]) -> Values {
    let mut values = Values::new();
    operands.iter().for_each(|it| values.push(operand(machine, it, env)));
    values
}

/// Sites are strict: a thread waits until the values are bound, and of a closure all that it has
/// captured. It halts as soon as one of them is stopped.
#[inline]
pub fn force(machine: &mut Machine, thread: TermId, values: &mut [Value]) -> Result<(), Flow> {
    machine.report(Report::Forces { thread, values });
    let (mut missing, mut is_stopped) = (Futures::new(), false);
    for value in values {
        if let Value::Future(_) | Value::Closure(_) = value {
            fill_in(&machine.state, value, &mut missing);
        }
        is_stopped |= matches!(value, Value::Stopped);
    }
    if is_stopped {
        Err(Flow::Halt)
    } else if missing.is_empty() {
        Ok(())
    } else {
        Err(Flow::Wait(missing))
    }
}

/// As `force`, for one operand.
pub fn force_operand(
    machine: &mut Machine,
    id: TermId,
    it: &Operand,
    env: &[Value],
) -> Result<Value, Flow> {
    let mut value = operand(machine, it, env);
    force(machine, id, std::slice::from_mut(&mut value)).map(|()| value)
}

fn fill_in(state: &State, value: &mut Value, missing: &mut Futures) {
    match value {
        Value::Future(future) => match &state.future(*future).value {
            Some(bound) => *value = bound.clone(),
            None => missing.push(*future),
        },
        Value::Closure(closure) if closure.open => {
            let mut captured = closure.captured.0.clone();
            deep(|| captured.iter_mut().for_each(|inner| fill_in(state, inner, missing)));
            *closure = Arc::new(Closure::new(closure.function, captured, closure.site));
        }
        _ => {}
    }
}

/// A thread reads a future, if that is bound.
pub fn read(machine: &mut Machine, thread: TermId, future: FutureId) -> Option<Value> {
    let value = machine.state.future(future).value.clone()?;
    machine.report(Report::Follows { later: thread, earlier: Subject::Future(future) });
    Some(value)
}

/// The unbound futures among the operands of a waiting thread.
pub fn awaited_by(machine: &Machine, thread: &Thread) -> Vec<FutureId> {
    let operands = machine.context.image.program.at(thread.pc.code).op.operands();
    let mut unbound = Vec::new();
    for value in operands.map(|it| operand(machine, it, &thread.env)) {
        // Only a closure that is open has futures inside it.
        let depth = if matches!(&value, Value::Closure(it) if it.open) { usize::MAX } else { 1 };
        unbound.extend(value.walk().take(depth).filter_map(|part| match *part {
            Value::Future(id) if machine.state.future(id).value.is_none() => Some(id),
            _ => None,
        }));
    }
    unbound
}
