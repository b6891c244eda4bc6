//! What is different in a machine that evaluates a prop: it may read the leading `val`s of any place,
//! may change nothing, and notes what looks like a mistake.

use super::variable::operand;
use crate::compile::{Builtin, Op, Operand, Shape};
use crate::library::{Failure, RuntimeError};
use crate::rewrite::canon;
use crate::rewrite::effect::{Doubt, Effect};
use crate::rewrite::image::{Pc, PlaceId};
use crate::rewrite::machine::Machine;
use crate::rewrite::names::named;
use crate::rewrite::term::Status;
use crate::value::{PlaceName, Value};

pub fn forbidden(what: &str) -> RuntimeError {
    RuntimeError::other(format_args!("a prop only reads the state, so it may not {what}"))
}

pub fn forbid_in_props(machine: &Machine, what: &str) -> Result<(), RuntimeError> {
    if machine.reader.is_some() { Err(forbidden(what)) } else { Ok(()) }
}

/// `Place.name`, for a leading `val`. It is `None` if the place is not in view.
pub fn peek(
    machine: &mut Machine,
    place: &PlaceName,
    slot: usize,
    name: &str,
) -> Result<Option<Value>, Failure> {
    if machine.reader.is_none() {
        let place = &place.name;
        let message = format_args!(
            "`{name}` is a val of {place}, which only a prop may read; give {place} a method for it"
        );
        return Err(RuntimeError::other(message).into());
    }
    let place = machine.context.image.find(place)?;
    Ok(in_view(machine, place, slot))
}

/// A slot of another place. One that is not declared yet, or not in view, is never bound.
pub fn import(machine: &mut Machine, place: PlaceId, slot: usize) -> Value {
    in_view(machine, place, slot).unwrap_or_else(|| Value::Future(machine.state.new_future()))
}

fn in_view(machine: &mut Machine, place: PlaceId, slot: usize) -> Option<Value> {
    let reader = machine.reader.as_ref()?;
    if !reader.imported.contains_key(&place) {
        let view = (reader.views)(place)?;
        let slots = canon::adopt(machine, view);
        machine.reader.as_mut()?.imported.insert(place, slots);
    }
    let found = machine.reader.as_ref()?.imported[&place].get(slot).cloned().flatten();
    Some(found.unwrap_or_else(|| Value::Future(machine.state.new_future())))
}

/// Whether this is a prop that asks if a local site equals data, which it never does.
#[inline]
pub fn compares_site(machine: &Machine, site: Builtin, args: &[Value]) -> bool {
    machine.reader.is_some()
        && matches!(site, Builtin::Equal | Builtin::Unequal)
        && matches!(args, [a, b] if a.sets_site_against_data(b))
}

/// A pattern that has no alternative compares too.
pub fn doubt_pattern(machine: &mut Machine, pc: Pc, shapes: &[Shape], values: &[Value]) {
    if machine.reader.is_some() && asks_data_of_a_site(shapes, values.iter()) {
        machine.emit(pc, Effect::Doubt(Doubt::ComparedSite));
    }
}

fn asks_data_of_a_site<'v>(shapes: &[Shape], values: impl Iterator<Item = &'v Value>) -> bool {
    let inside = |shapes, values: Vec<&Value>| {
        crate::stack::deep(|| asks_data_of_a_site(shapes, values.into_iter()))
    };
    shapes.iter().zip(values).any(|(shape, value)| match (shape, value) {
        (Shape::Any, _) => false,
        (Shape::Bind(inner), _) => inside(std::slice::from_ref(inner), vec![value]),
        (_, Value::Object(_)) => true,
        (Shape::Tuple(shapes), Value::Tuple(items)) => inside(shapes, items.0.iter().collect()),
        (Shape::Tagged(_, shapes), Value::Tagged(it)) => {
            inside(shapes, it.items.0.iter().collect())
        }
        (Shape::List(shapes, _), _) => {
            inside(shapes, value.items().into_iter().flatten().take(shapes.len()).collect())
        }
        (Shape::Record(fields), Value::Record(record)) => fields.iter().any(|(name, shape)| {
            inside(std::slice::from_ref(shape), record.get(name).into_iter().collect())
        }),
        _ => false,
    })
}

/// Where a thread waits at an `||` of which one operand is true.
pub fn blocked_disjunctions(machine: &Machine) -> impl Iterator<Item = Pc> {
    let blocked = machine.state.terms.threads().filter(|thread| {
        let Op::Call { target, args, .. } = &machine.context.image.program.at(thread.pc.code).op
        else {
            return false;
        };
        let value = |it: &Operand| named(machine, &operand(machine, it, &thread.env));
        matches!(thread.status, Status::Waiting(_))
            && matches!(value(target), Value::Builtin(Builtin::Or))
            && args.iter().any(|arg| matches!(value(arg), Value::Bool(true)))
    });
    blocked.map(|thread| thread.pc)
}
