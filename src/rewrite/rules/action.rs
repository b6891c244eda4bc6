//! The steps that have an effect, or several possible results. The driver decides their order.

use super::call::spawn_body;
use super::flow::Flow;
use super::local;
use super::operation;
use super::publish::deliver;
use super::remote::connect;
use super::step::run;
use super::timer::draw_timer;
use super::variable::operand;
use crate::compile::Op;
use crate::rewrite::canon;
use crate::rewrite::effect::{Effect, Note};
use crate::rewrite::image::Pc;
use crate::rewrite::lineage::Ancestor;
use crate::rewrite::machine::{Machine, Step};
use crate::rewrite::names::named;
use crate::rewrite::term::{Action, Role, Status, TermId, Thread};
use crate::rewrite::tracer::Report;
use crate::rewrite::tree::ThreadRef;
use crate::syntax::ast::Fairness;
use crate::value::Value;

/// Takes an enabled thread's action. It was `chosen` by the driver, or else it was no choice.
pub fn act(machine: &mut Machine, enabled: ThreadRef, variant: u64, chosen: bool) -> Step {
    let caller = caller_of(machine, enabled);
    let Some(mut thread) = machine.take(enabled) else { return Ok(()) };
    let (id, pc) = (enabled.id, thread.pc);
    let Status::Enabled(action) = std::mem::replace(&mut thread.status, Status::Ready) else {
        unreachable!("a choice is an enabled thread")
    };
    if machine.context.narrate && matches!(*action, Action::Fail(_)) {
        record_operation(machine, &mut thread);
    }
    thread.env.clear();
    if chosen {
        machine.log.acting = thread.lineage.clone();
        machine.report(Report::Acts { thread: id });
    }
    let flow = match *action {
        Action::Local { object, method, args, access } => {
            local::act(machine, id, &mut thread, (object, access), method, args)?
        }
        Action::Send(request) => connect(machine, pc, request, caller, variant == 1),
        Action::Start(mark) => operation::start(machine, pc, *mark),
        Action::Print(text) => {
            output(machine, id, pc, Effect::Print(text));
            Flow::Publish(Value::Signal)
        }
        Action::Fail(error) | Action::Failed(error) => {
            output(machine, id, pc, Effect::Error(error));
            Flow::Halt
        }
        Action::Publish(value) => match machine.state.terms.around(id).role {
            Role::Root => {
                let line = value.render(false, machine.context.budget)?;
                output(machine, id, pc, Effect::Publish(value, line));
                Flow::Halt
            }
            Role::Spent => Flow::Halt,
            _ => {
                if chosen {
                    machine.note(pc, || Note::Wins(value.clone()));
                }
                deliver(machine, id, pc, value);
                Flow::Gone
            }
        },
        Action::Draw(draw) => {
            machine.note(pc, || Note::Draw(draw.value(variant)));
            Flow::Publish(draw.value(variant))
        }
        Action::DrawTimer(least, most) => draw_timer(machine, (least, most), variant)?,
        Action::Timer(_) => {
            machine.note(pc, || Note::Timer);
            Flow::Publish(Value::Signal)
        }
        Action::Spawn(site, args) => {
            if chosen {
                machine.note(pc, || Note::Spawn);
                machine.report(Report::Spawns { thread: id, pc });
            }
            spawn_body(machine, id, &thread, &site, &args)
        }
    };
    run(machine, id, thread, flow)
}

/// Strong fairness counts the messages of each thread by themselves, so there a call is also named
/// after its caller.
fn caller_of(machine: &Machine, thread: ThreadRef) -> u32 {
    let counts = machine.context.fairness == Fairness::Strong
        && matches!(machine.state.terms.action(thread), Some(Action::Send(_)));
    if counts { canon::hash_of(canon::identity(machine, thread.id)) as u32 } else { 0 }
}

/// Adds the call that has failed to the thread's lineage, with its operands.
fn record_operation(machine: &Machine, thread: &mut Thread) {
    let value = |it| named(machine, &operand(machine, it, &thread.env));
    if let Op::Call { target, member, args, .. } =
        &machine.context.image.program.at(thread.pc.code).op
    {
        let (target, args) = (value(target), args.iter().map(value).collect());
        let operation = Ancestor::Operation { target, member: member.clone(), args };
        thread.lineage = thread.lineage.then(operation);
    }
}

fn output(machine: &mut Machine, thread: TermId, pc: Pc, effect: Effect) {
    machine.log.printed += match &effect {
        Effect::Print(text) | Effect::Publish(_, text) => text.len(),
        _ => 1,
    };
    machine.report(Report::Outputs { thread, pc });
    machine.emit(pc, effect);
}
