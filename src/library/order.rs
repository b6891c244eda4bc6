//! Orc's `<:`, which here also orders tuples and lists.

use std::cmp::Ordering;

use super::error::RuntimeError;
use crate::value::{Operands, Value};

/// `None` when a number is NaN. Of two sequences the first items that differ decide, or else the
/// shorter comes first.
pub fn order([a, b]: &[Value; 2]) -> Result<Option<Ordering>, RuntimeError> {
    let (mut a, mut b) = (a, b);
    loop {
        let (left, right): (Vec<&Value>, Vec<&Value>) = match (a, b) {
            (Value::Tuple(a), Value::Tuple(b)) => (a.0.iter().collect(), b.0.iter().collect()),
            (Value::Tuple(_), other) => return Err(RuntimeError::argument(1, "a tuple", other)),
            _ => match (a.items(), b.items()) {
                (Some(a), Some(b)) => (a.collect(), b.collect()),
                (Some(_), None) => return Err(RuntimeError::argument(1, "a list", b)),
                (None, _) => return plain_order(a, b),
            },
        };
        match left.iter().zip(&right).find(|(a, b)| !a.equals(b)) {
            Some((&first, &second)) => (a, b) = (first, second),
            None => return Ok(Some(left.len().cmp(&right.len()))),
        }
    }
}

fn plain_order(a: &Value, b: &Value) -> Result<Option<Ordering>, RuntimeError> {
    match (a, b) {
        (Value::String(a), Value::String(b)) => Ok(Some(a.encode_utf16().cmp(b.encode_utf16()))),
        (Value::String(_), other) => Err(RuntimeError::argument(1, "a string", other)),
        (Value::Bool(a), Value::Bool(b)) => Ok(Some(a.cmp(b))),
        (Value::Bool(_), other) => Err(RuntimeError::argument(1, "a boolean", other)),
        _ if a.is_number() => {
            Ok(Operands::of(a, b).ok_or_else(|| RuntimeError::argument(1, "a number", b))?.order())
        }
        _ => Err(RuntimeError::argument(0, "a number, a string or a boolean", a)),
    }
}
