//! Calls of other places. Only data crosses the network.

use std::sync::Arc;

use super::flow::{Flow, Rule};
use super::operation;
use super::prop::peek;
use crate::library::{Failure, RuntimeError, arity};
use crate::rewrite::canon;
use crate::rewrite::effect::{CallId, Effect, Request};
use crate::rewrite::image::Pc;
use crate::rewrite::machine::Machine;
use crate::rewrite::term::{Action, Status};
use crate::syntax::ast::PlaceKind;
use crate::value::{PlaceName, Text, Value};

/// Rule `connect`: a call opens its own connection. If that is refused, the call halts at once.
/// A `Send` publishes at once either way.
/// Calls that are alike get different ids if their `caller`s differ.
pub fn connect(
    machine: &mut Machine,
    pc: Pc,
    request: Request,
    caller: u32,
    refused: bool,
) -> Flow {
    let at_once = if request.one_way { Flow::Publish(Value::Signal) } else { Flow::Halt };
    if refused {
        let down = machine.context.down.contains(&request.site);
        machine
            .emit(pc, if down { Effect::Unavailable(request) } else { Effect::Refused(request) });
        return at_once;
    }
    if request.one_way {
        machine.emit(pc, Effect::Send(CallId::ONE_WAY, request));
        return at_once;
    }
    let (site, from) = (request.site, pc.shown());
    let mut call =
        CallId { from, hash: canon::fingerprint(machine.context.image, &request) ^ caller };
    while machine.index.calls.contains_key(&call) {
        call.hash = call.hash.wrapping_add(1);
    }
    machine.emit(pc, Effect::Send(call, request));
    Flow::Suspend(Status::Remote(site, call))
}

/// `Place.name`. It is `None` when a prop reads a place that is not in view.
pub fn member(
    machine: &mut Machine,
    place: &Arc<PlaceName>,
    name: &Text,
) -> Result<Option<Value>, Failure> {
    let code = machine.context.image.declaration(place)?;
    match code.slot(name) {
        Some(slot) if code.slots[slot].serve.is_none() => peek(machine, place, slot, name),
        Some(_) => Ok(Some(Value::member(Value::Place(place.clone()), name.clone()))),
        None => Err(no_such_member(machine, place, name)?.into()),
    }
}

fn no_such_member(
    machine: &Machine,
    place: &PlaceName,
    name: &str,
) -> Result<RuntimeError, RuntimeError> {
    let code = machine.context.image.declaration(place)?;
    let in_prop = machine.reader.is_some();
    let fitting = code.slots.iter().filter(|slot| slot.serve.is_none() == in_prop);
    let known: Vec<&str> = fitting.map(|slot| &*slot.name.text).collect();
    let (place, what) = (&place.name, if in_prop { "leading val" } else { "method" });
    Ok(RuntimeError::other(match code.kind {
        PlaceKind::Node if !in_prop => {
            format!("{place} is a node, and only sites can be called")
        }
        _ if known.is_empty() => format!("{place} has no {what} `{}`", name.escape_debug()),
        _ => {
            format!("{place} has no {what} `{}`; it has: {}", name.escape_debug(), known.join(", "))
        }
    }))
}

/// `Send(Site.method, args...)`
pub fn send(machine: &mut Machine, args: &[Value]) -> Rule {
    let wrong = |got| RuntimeError::argument(0, "a site's method, as in Send(Log.add, 1)", got);
    let (target, args) = args.split_first().ok_or_else(|| RuntimeError::arity(1, 0))?;
    let (place, method) = match target {
        Value::Member(member) => (&member.receiver, Some(&member.name)),
        place => (place, None),
    };
    let Value::Place(place) = place else { return Err(wrong(target).into()) };
    if machine.context.image.spec(place).is_some() {
        return Err(wrong(target).into());
    }
    machine.context.image.find(place)?;
    let mut flow = call(machine, place, method, args)?;
    if let Flow::Suspend(Status::Enabled(action)) = &mut flow
        && let Action::Send(request) = &mut **action
    {
        request.one_way = true;
    }
    Ok(flow)
}

/// Picks a member of a family, or starts a remote call or an operation.
pub fn call(
    machine: &mut Machine,
    place: &PlaceName,
    method: Option<&Text>,
    mut args: &[Value],
) -> Rule {
    let image = machine.context.image;
    let code = image.declaration(place)?;
    if code.family.is_some() && place.index.is_none() && method.is_none() {
        arity(args, 1)?;
        let index = args.first().filter(|it| it.is_data()).cloned();
        let index = index
            .ok_or_else(|| RuntimeError::other("the members of a family are named by data"))?;
        let member = PlaceName { name: place.name.clone(), index: Some(index) };
        return Ok(Flow::Publish(Value::Place(Arc::new(member))));
    }
    let name = match (method, args.first()) {
        (Some(name), _) => &**name,
        (None, Some(Value::String(name)))
            if code.method(name).is_some() || code.method("apply").is_none() =>
        {
            args = &args[1..];
            &**name
        }
        (None, _) => "apply",
    };
    let Some(method) = code.method(name) else {
        return Err(no_such_member(machine, place, name)?.into());
    };
    if let Some(value) = args.iter().find(|value| !value.is_data()) {
        return Err(not_data(&format!("an argument of {}.{name}", place.name), value).into());
    }
    if code.kind == PlaceKind::Spec
        && let Some(spec) = machine.context.image.spec(place)
    {
        return operation::call(machine, (spec, method), args.to_vec());
    }
    Ok(Flow::enable(Action::Send(Request {
        site: machine.context.image.find(place)?,
        method,
        args: args.to_vec(),
        one_way: false,
    })))
}

pub fn not_data(what: &str, value: &Value) -> RuntimeError {
    RuntimeError::other(format_args!(
        "{what} is {}, but only data and site names cross the network, not a closure or a local site such as a Ref",
        value.brief(40)
    ))
}
