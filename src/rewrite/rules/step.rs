//! Takes one thread through its code, by the rules that have no effect, until it waits or ends.

use std::sync::atomic::Ordering::Relaxed;

use super::call::{call, member};
use super::combinator::{otherwise, parallel, prune, sequence};
use super::flow::{Flow, Futures, Rule, Values, strict};
use super::pattern::all_fit;
use super::prop::doubt_pattern;
use super::publish::{halt, publish};
use super::variable::{force, force_operand, jump, operand, operands};
use super::virtual_clock;
use crate::budget::Stretch;
use crate::compile::{CodeId, Op};
use crate::library::Failure;
use crate::rewrite::machine::{GREW, Machine, Step};
use crate::rewrite::term::{Action, Status, TermId, Thread};
use crate::value::Value;

pub fn run_ready(machine: &mut Machine) -> Step {
    while let Some(next) = machine.index.ready.pop() {
        let Some(mut thread) = machine.state.terms.take(next) else { continue };
        let flow = match std::mem::replace(&mut thread.status, Status::Ready) {
            Status::Returning(Some(value)) => Flow::Publish(value),
            Status::Returning(None) => Flow::Halt,
            _ => Flow::Next,
        };
        run(machine, next.id, thread, flow)?;
    }
    Ok(())
}

pub fn run(machine: &mut Machine, id: TermId, mut thread: Thread, mut flow: Flow) -> Step {
    loop {
        let pace = &mut machine.pace;
        pace.steps = pace.steps.wrapping_add(1);
        if pace.steps.is_multiple_of(Stretch::STRIDE) {
            pace.stretch.advance(Stretch::STRIDE, machine.context.budget, GREW)?;
        }
        flow = match flow {
            Flow::Next => match step(machine, id, &mut thread) {
                Ok(flow) => flow,
                Err(Failure::Halt) => Flow::Halt,
                Err(Failure::Error(error)) => Flow::enable(Action::Fail(error)),
                Err(Failure::Stop(reason)) => return Err(reason),
            },
            Flow::Publish(value) => publish(machine, id, &mut thread, value),
            Flow::Halt => {
                halt(machine, id);
                return Ok(());
            }
            Flow::Wait(futures) => {
                let this = machine
                    .suspend(id, Thread { status: Status::Waiting(futures.len()), ..thread });
                futures.iter().for_each(|&it| machine.state.future_mut(it).waiters.push(this));
                return Ok(());
            }
            Flow::Suspend(status) => {
                machine.suspend(id, Thread { status, ..thread });
                return Ok(());
            }
            Flow::Gone => return Ok(()),
        };
    }
}

fn step(machine: &mut Machine, id: TermId, thread: &mut Thread) -> Rule {
    let image = machine.context.image;
    if let Some(reached) = machine.context.coverage {
        reached[thread.pc.code.0 as usize].store(true, Relaxed);
    }
    Ok(match &image.program.at(thread.pc.code).op {
        Op::Stop => Flow::Halt,
        Op::Publish(value) => {
            Flow::Publish(strict!(force_operand(machine, id, value, &thread.env)))
        }
        Op::Parallel(branches) => parallel(machine, id, thread, branches),
        Op::Sequence { left, right } => sequence(machine, id, thread, left, right),
        Op::Prune { left, rights } => prune(machine, id, thread, left, rights),
        Op::Otherwise { left, right } => otherwise(machine, id, thread, left, right),
        Op::Call { target, member, args, .. } => {
            let (target, mut args) =
                (operand(machine, target, &thread.env), operands(machine, args, &thread.env));
            return call(machine, id, thread, target, member.as_ref(), &mut args);
        }
        Op::Field { target, name } => {
            let target = strict!(force_operand(machine, id, target, &thread.env));
            match member(machine, &target, name)? {
                // A prop may name a `val` that is not bound yet.
                Some(mut field) => {
                    strict!(force(machine, id, std::slice::from_mut(&mut field)));
                    Flow::Publish(field)
                }
                None => Flow::Suspend(Status::Stuck),
            }
        }
        Op::Record { names, values } => {
            let mut values = operands(machine, values, &thread.env);
            strict!(force(machine, id, &mut values));
            Flow::Publish(Value::record(names.iter().cloned().zip(values).collect()))
        }
        Op::Match { subjects, shapes, then, otherwise } => {
            let mut values = operands(machine, subjects, &thread.env);
            let forced = force(machine, id, &mut values);
            if forced.is_ok() && otherwise.to == CodeId::STOP {
                doubt_pattern(machine, thread.pc, shapes, &values);
            }
            let mut bound = Values::new();
            match forced {
                Ok(()) if all_fit(image, shapes, &values, &mut bound) => {
                    jump(machine, id, thread, then, &bound)
                }
                Ok(()) | Err(Flow::Halt) => jump(machine, id, thread, otherwise, &[]),
                Err(wait) => wait,
            }
        }
        Op::If { condition, then, otherwise, neither, stopped } => {
            let branch = match force_operand(machine, id, condition, &thread.env) {
                Ok(Value::Bool(true)) => then,
                Ok(Value::Bool(false)) => otherwise,
                Ok(_) => neither,
                Err(Flow::Halt) => stopped,
                Err(wait) => return Ok(wait),
            };
            jump(machine, id, thread, branch, &[])
        }
        Op::Clock { order, body } => {
            let order = strict!(force_operand(machine, id, order, &thread.env));
            virtual_clock::start(machine, id, thread, &order)?;
            jump(machine, id, thread, body, &[])
        }
        Op::Name { slot, value, next } => {
            declare(machine, *slot, operand(machine, value, &thread.env));
            jump(machine, id, thread, next, &[])
        }
        Op::Serve { slot } => return serve(machine, id, thread, *slot),
    })
}

/// A leading `val` or a method is declared, and the requests that came too early try again.
fn declare(machine: &mut Machine, slot: usize, value: Value) {
    if let Some(slot) = machine.state.slots.get_mut(slot) {
        // A durable one may be there already.
        slot.get_or_insert(value);
        for request in std::mem::take(&mut machine.index.early) {
            machine.wake(request, Status::Ready);
        }
    }
}

/// A handler calls its method, once that is declared.
fn serve(machine: &mut Machine, id: TermId, thread: &mut Thread, slot: usize) -> Rule {
    let Some(method) = machine.state.slots[slot].clone() else {
        machine.index.early.push(machine.state.terms.reference(id));
        return Ok(Flow::Wait(Futures::new()));
    };
    let mut args = Values::from_iter(thread.env.iter().cloned());
    call(machine, id, thread, method, None, &mut args)
}
