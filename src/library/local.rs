//! Finds the family of a local site: to make one, to look up a member, and to call a method.

use std::sync::Arc;

use super::args::arity;
use super::error::{Failure, RuntimeError};
use super::java::{Collection, CollectionKind};
use super::object::{Access, Consequences, Heap, Kind, Object, Response};
use super::{array, channel, counter, durable, operation, reference, semaphore};
use crate::budget::{Budget, Stretch};
use crate::compile::Builtin;
use crate::value::{ObjectId, Tag, Text, Value};

/// Calls a constructor.
pub fn create<W>(
    heap: &mut Heap<W>,
    site: Builtin,
    args: &[Value],
    budget: &Budget,
    work: &mut Stretch,
) -> Result<Value, Failure> {
    let (kind, count) = match (site, args) {
        (Builtin::Ref, [] | [_]) => {
            return Ok(Value::Object(heap.add(Kind::Ref, 0, args.first().cloned())));
        }
        (Builtin::Ref, _) => return Err(RuntimeError::arity(1, args.len()).into()),
        (Builtin::Array, _) => return array::create(heap, args, budget, work),
        (Builtin::NewTag, [Value::Constructor(tag)]) => {
            let fresh = Some(heap.add(Kind::Tag, 0, []));
            return Ok(Value::Constructor(Arc::new(Tag { fresh, ..Tag::clone(tag) })));
        }
        (Builtin::Semaphore, _) => (Kind::Semaphore, count("Semaphore", args)?),
        (Builtin::BoundedChannel, _) => (Kind::BoundedChannel, count("BoundedChannel", args)?),
        (Builtin::Counter, []) => (Kind::Counter, 0),
        (Builtin::Counter, _) => (Kind::Counter, count("Counter", args)?),
        (Builtin::Cell, []) => (Kind::Cell, 0),
        (Builtin::Channel, []) => (Kind::Channel, 0),
        (Builtin::Dictionary, []) => (Kind::Dictionary, 0),
        // Java's collections may be given a capacity, which changes nothing.
        (Builtin::HashMap, [] | [Value::Int(_)]) => (Kind::HashMap, 0),
        (Builtin::HashSet, [] | [Value::Int(_)]) => (Kind::HashSet, 0),
        (Builtin::LinkedList, []) => (Kind::LinkedList, 0),
        _ => return Err(RuntimeError::arity(0, args.len()).into()),
    };
    Ok(Value::Object(heap.add(kind, count, [])))
}

fn count(site: &str, args: &[Value]) -> Result<i64, RuntimeError> {
    arity(args, 1)?;
    match args[0].to_i64() {
        Some(count @ 0..) => Ok(count),
        Some(_) => Err(RuntimeError::java(
            "java.lang.IllegalArgumentException",
            format_args!("{site} requires a non-negative argument"),
        )),
        None => Err(RuntimeError::argument(0, "an integer", &args[0])),
    }
}

/// `site.name`
pub fn local_member<W>(
    heap: &mut Heap<W>,
    id: ObjectId,
    name: &Text,
) -> Result<Value, RuntimeError> {
    match heap[id].kind {
        Kind::Dictionary => Ok(array::entry(heap, id, name)),
        Kind::Array if &**name == "length" => {
            let length = Value::Int(heap[id].items.len() as i64);
            Ok(Value::Object(heap.add(Kind::Length, 0, [length])))
        }
        kind if signature(kind, name).is_some() => {
            Ok(Value::member(Value::Object(id), name.clone()))
        }
        kind => Err(RuntimeError::no_member(&Value::string(format!("a {kind:?}")), name)),
    }
}

/// How a call will touch its site, unless it is in error whatever the site holds.
pub fn access<W>(
    heap: &Heap<W>,
    id: ObjectId,
    method: &str,
    args: &[Value],
) -> Result<Access, RuntimeError> {
    let unknown = || RuntimeError::no_member(&Value::Object(id), method);
    let (expected, access) = signature(heap[id].kind, method).ok_or_else(unknown)?;
    arity(args, expected.unwrap_or(args.len()))?;
    match heap[id].kind {
        Kind::BadSlot => {
            Err(RuntimeError::java("java.lang.ArrayIndexOutOfBoundsException", heap[id].count))
        }
        _ => args.iter().try_for_each(|arg| durable::admit(heap, &heap[id], arg)).map(|()| access),
    }
}

/// Calls a method for which [`access`] gives no error.
pub fn call_method<W>(
    object: &mut Object<W>,
    method: &str,
    args: &[Value],
    then: &mut Consequences<W>,
) -> Result<Response, Failure> {
    Ok(match object.kind {
        Kind::Semaphore => semaphore::call(object, method, then),
        Kind::Channel | Kind::BoundedChannel => channel::call(object, method, args, then),
        Kind::Operation => operation::returns(object, &args[0])?,
        Kind::Counter => counter::call(object, method, then),
        kind if let Some(kind) = collection(kind) => {
            let mut collection =
                Collection { kind, items: std::mem::take(&mut object.items).into() };
            let result = collection.call(method, args);
            object.items = collection.items.into();
            Response::Value(result?)
        }
        _ => reference::call(object, method, args, then),
    })
}

/// A method's number of arguments, if it is fixed, and how it touches the site.
pub fn signature(kind: Kind, method: &str) -> Option<(Option<usize>, Access)> {
    let (arity, access) = match kind {
        Kind::Ref | Kind::Cell | Kind::Length | Kind::BadSlot => reference::signature(kind, method),
        Kind::Semaphore => semaphore::signature(method),
        Kind::Channel | Kind::BoundedChannel => channel::signature(kind, method),
        Kind::Operation => operation::signature(method),
        Kind::Counter => counter::signature(method),
        Kind::Dictionary | Kind::Array | Kind::Tag => None,
        Kind::HashMap | Kind::HashSet | Kind::LinkedList => {
            let reads = collection(kind)?.reads_only(method)?;
            return Some((None, if reads { Access::Read } else { Access::Write }));
        }
    }?;
    Some((Some(arity), access))
}

fn collection(kind: Kind) -> Option<CollectionKind> {
    match kind {
        Kind::HashMap => Some(CollectionKind::HashMap),
        Kind::HashSet => Some(CollectionKind::HashSet),
        Kind::LinkedList => Some(CollectionKind::LinkedList),
        _ => None,
    }
}
