//! Calls of local sites. `library/` says what each method does; here that reaches the threads.

use super::flow::{Flow, Rule};
use super::operation::mark_return;
use super::prop::forbidden;
use crate::budget::StopReason;
use crate::library::{
    self, Access, Consequence, Consequences, Failure, Kind, Response, RuntimeError,
};
use crate::rewrite::effect::{LocalCall, Note};
use crate::rewrite::image::Pc;
use crate::rewrite::lineage::Ancestor;
use crate::rewrite::machine::Machine;
use crate::rewrite::names::{name_of, name_sites, named};
use crate::rewrite::term::{Action, Status, TermId, Thread};
use crate::rewrite::tracer::{Report, Subject};
use crate::value::{ObjectId, Text, Value};

/// `site.name`
pub fn member(machine: &mut Machine, site: ObjectId, name: &Text) -> Result<Value, RuntimeError> {
    let known = machine.state.objects.len();
    let member = library::local_member(&mut machine.state.objects, site, name)?;
    let objects = &machine.state.objects;
    if objects.len() > known
        && objects[site].kind == Kind::Dictionary
        && let Some(own) = name_of(machine, site)
    {
        let entry = machine.names[&site].then(Ancestor::Val(format!("{own}.{name}").into()));
        name_sites(machine, &member, &entry);
    }
    Ok(member)
}

/// A call of a method is an action, since other threads may use the site too.
pub fn call(
    machine: &mut Machine,
    id: TermId,
    thread: &mut Thread,
    object: ObjectId,
    method: &Text,
    args: &[Value],
) -> Rule {
    let access = library::access(&machine.state.objects, object, method, args)?;
    let site = &machine.state.objects[object];
    match (site.kind, &**method, site.items.front()) {
        // A cell gives the same value whenever it is read, so reading it is no choice.
        (Kind::Length, _, Some(value)) | (Kind::Cell, "read", Some(value)) => {
            let value = value.clone();
            machine.report(Report::ReadsFinal { thread: id, object });
            Ok(Flow::Publish(value))
        }
        (Kind::Cell, "read", None) => {
            thread.env.clear();
            Ok(Flow::Suspend(Status::Watching(object)))
        }
        _ if machine.reader.is_none() => {
            let (method, args) = (method.clone(), args.to_vec());
            Ok(Flow::enable(Action::Local { object, method, args, access }))
        }
        // Nothing changes under a prop, so its reads are no choices.
        _ if access == Access::Read => {
            let response = respond(machine, id, object, method, args)?;
            let flow = go_on(machine, id, object, response);
            if matches!(flow, Flow::Suspend(_)) {
                thread.env.clear();
            }
            Ok(flow)
        }
        _ => Err(forbidden(&format!("call `{method}`")).into()),
    }
}

/// The action itself: the call happens atomically.
pub fn act(
    machine: &mut Machine,
    id: TermId,
    thread: &mut Thread,
    (object, access): (ObjectId, Access),
    method: Text,
    args: Vec<Value>,
) -> Result<Flow, StopReason> {
    let (pc, narrate) = (thread.pc, machine.context.narrate);
    machine.report(Report::Calls { thread: id, pc, object, method: &method, args: &args, access });
    Ok(match respond(machine, id, object, &method, &args) {
        Ok(result) => {
            machine.report(Report::Returns {
                thread: id,
                pc,
                queued: matches!(result, Response::Queued),
            });
            if !mark_return(machine, pc, object, &args) && narrate {
                note_call(machine, pc, object, LocalCall { method, args, result: result.clone() });
            }
            go_on(machine, id, object, result)
        }
        Err(Failure::Halt) => Flow::Halt,
        Err(Failure::Stop(reason)) => return Err(reason),
        Err(Failure::Error(error)) => {
            if narrate {
                let target = named(machine, &Value::Object(object));
                let args = args.iter().map(|arg| named(machine, arg)).collect();
                let operation = Ancestor::Operation { target, member: Some(method), args };
                thread.lineage = thread.lineage.then(operation);
            }
            Flow::enable(Action::Failed(error))
        }
    })
}

/// Calls the method, and does what that means for other threads.
fn respond(
    machine: &mut Machine,
    thread: TermId,
    object: ObjectId,
    method: &str,
    args: &[Value],
) -> Result<Response, Failure> {
    let mut consequences = Consequences::new();
    let site = &mut machine.state.objects[object];
    let response = library::call_method(site, method, args, &mut consequences);
    if machine.context.journal && library::is_durable(site) && method == "write" {
        machine.log.written.push(object);
    }
    for consequence in consequences {
        match consequence {
            Consequence::HandOver(taker, result) => {
                machine.report(Report::HandsOver { thread, object, taker });
                machine.resume(taker, result, None);
            }
            Consequence::Wake(waiter, value) => {
                machine.resume(waiter, Some(value), Some(Subject::Term(thread)))
            }
            Consequence::Strand(waiter) => _ = machine.wake(waiter, Status::Stuck),
            Consequence::Supply => machine.report(Report::Supplies { thread, object }),
            Consequence::Consume(held) => machine.report(Report::Consumes { thread, object, held }),
        }
    }
    response
}

fn go_on(machine: &mut Machine, id: TermId, object: ObjectId, response: Response) -> Flow {
    match response {
        Response::Value(value) => Flow::Publish(value),
        Response::Halt => Flow::Halt,
        Response::Watching => Flow::Suspend(Status::Watching(object)),
        Response::Queued => {
            let this = machine.state.terms.reference(id);
            machine.state.objects[object].queue.push_back(this);
            Flow::Suspend(Status::Queued(object))
        }
    }
}

fn note_call(machine: &mut Machine, pc: Pc, object: ObjectId, call: LocalCall) {
    let named = name_of(machine, object).map(|name| {
        let result = match &call.result {
            Response::Value(value) => Response::Value(named(machine, value)),
            other => other.clone(),
        };
        let args = call.args.iter().map(|arg| named(machine, arg)).collect();
        (name.clone(), LocalCall { method: call.method.clone(), args, result })
    });
    machine.note(pc, || Note::Local { call, named });
}
