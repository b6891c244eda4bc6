//! `Array` and `Dictionary`. Each slot is a `Ref` of its own, so steps on different slots commute.

use super::args::arity;
use super::error::{Failure, RuntimeError};
use super::object::{Heap, Kind, Object};
use super::pure;
use crate::budget::{Budget, StopReason, Stretch};
use crate::compile::Builtin;
use crate::value::{ObjectId, Text, Value};

/// `Array(length)`, or `Array(length, type)`.
pub fn create<W>(
    heap: &mut Heap<W>,
    args: &[Value],
    budget: &Budget,
    work: &mut Stretch,
) -> Result<Value, Failure> {
    let zero = match args {
        [_] => Value::Null,
        [_, Value::String(element)] => match &**element {
            "boolean" => Value::Bool(false),
            "char" => Value::string("\0"),
            "byte" | "short" | "int" | "long" => Value::Int(0),
            "float" | "double" => pure::call(Builtin::Read, &[Value::string("0.0")], budget)?,
            _ => {
                return Err(
                    RuntimeError::argument(1, "the name of a primitive type", &args[1]).into()
                );
            }
        },
        [_, other] => return Err(RuntimeError::argument(1, "a string", other).into()),
        _ => return Err(RuntimeError::arity(1, args.len()).into()),
    };
    let length = integer(args)?;
    let length = u32::try_from(length)
        .map_err(|_| RuntimeError::java("java.lang.NegativeArraySizeException", length))?;
    budget.reserve(u64::from(length) * 2 * size_of::<Object<W>>() as u64, "an array")?;
    Ok(array_of(heap, std::iter::repeat_n(zero, length as usize), budget, work)?)
}

pub fn array_of<W>(
    heap: &mut Heap<W>,
    items: impl Iterator<Item = Value>,
    budget: &Budget,
    work: &mut Stretch,
) -> Result<Value, StopReason> {
    let mut slots = Vec::new();
    for item in items {
        work.advance(3, budget, "an array")?;
        slots.push(Value::Object(heap.add(Kind::Ref, 0, [item])));
    }
    Ok(Value::Object(heap.add(Kind::Array, 0, slots)))
}

/// `array(i)`
pub fn index<W>(heap: &mut Heap<W>, id: ObjectId, args: &[Value]) -> Result<Value, RuntimeError> {
    let Object { kind, items, .. } = &heap[id];
    if *kind != Kind::Array {
        return Err(RuntimeError::other(format_args!(
            "a {kind:?} cannot be called; call one of its methods"
        )));
    }
    arity(args, 1)?;
    let index = integer(args)?;
    let slot = usize::try_from(index).ok().and_then(|index| items.get(index)).cloned();
    Ok(slot.unwrap_or_else(|| Value::Object(heap.add(Kind::BadSlot, index, []))))
}

/// `dictionary.name`. Whoever asks first makes the entry, and nobody can tell who that was.
pub fn entry<W>(heap: &mut Heap<W>, id: ObjectId, name: &Text) -> Value {
    let items = &heap[id].items;
    let before = |at: &usize| matches!(&items[*at], Value::String(other) if other < name);
    let at = 2 * (0..items.len()).step_by(2).take_while(before).count();
    if !matches!(items.get(at), Some(Value::String(other)) if other == name) {
        let entry = Value::Object(heap.add(Kind::Ref, 0, []));
        heap[id].items.insert(at, entry);
        heap[id].items.insert(at, Value::String(name.clone()));
    }
    heap[id].items[at + 1].clone()
}

fn integer(args: &[Value]) -> Result<i64, RuntimeError> {
    args[0].to_i64().ok_or_else(|| RuntimeError::argument(0, "an integer", &args[0]))
}
