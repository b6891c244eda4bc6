//! Orc's `<:`, which here also orders tuples and lists.

use std::cmp::Ordering;

use super::error::RuntimeError;
use super::ids::no_order;
use crate::value::{Operands, Value};

/// `None` when a number is NaN. Of two sequences the first items that differ decide, or else the
/// shorter comes first.
pub fn order([a, b]: &[Value; 2]) -> Result<Option<Ordering>, RuntimeError> {
    match a {
        Value::Tuple(_) | Value::Nil | Value::Cons(_) => {
            a.first_difference(b).map(Some).or_else(|(a, b)| plain_order(a, b))
        }
        _ => plain_order(a, b),
    }
}

fn plain_order(a: &Value, b: &Value) -> Result<Option<Ordering>, RuntimeError> {
    match (a, b) {
        (Value::Id(_), _) | (_, Value::Id(_)) => Err(no_order()),
        (Value::String(a), Value::String(b)) => Ok(Some(a.encode_utf16().cmp(b.encode_utf16()))),
        (Value::String(_), other) => Err(RuntimeError::argument(1, "a string", other)),
        (Value::Bool(a), Value::Bool(b)) => Ok(Some(a.cmp(b))),
        (Value::Bool(_), other) => Err(RuntimeError::argument(1, "a boolean", other)),
        (Value::Tuple(_), other) => Err(RuntimeError::argument(1, "a tuple", other)),
        (Value::Nil | Value::Cons(_), other) => Err(RuntimeError::argument(1, "a list", other)),
        _ if a.is_number() => {
            Ok(Operands::of(a, b).ok_or_else(|| RuntimeError::argument(1, "a number", b))?.order())
        }
        _ => Err(RuntimeError::argument(0, "a number, a string or a boolean", a)),
    }
}
