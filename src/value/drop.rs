//! Dropping values without overflowing the stack. Flat values pay one scan of their parts.

use std::mem::replace;
use std::sync::Arc;

use super::{Cons, Items, Member, Record, Value};
use crate::stack::deep;

/// Whether dropping `value` may drop further values.
#[inline]
fn nests(value: &Value) -> bool {
    use Value::*;
    matches!(
        value,
        Tuple(_)
            | Set(_)
            | Map(_)
            | Cons(_)
            | Record(_)
            | Tagged(_)
            | Closure(_)
            | Member(_)
            | Place(_)
    )
}

#[inline]
fn release(value: &mut Value) {
    if nests(value) {
        deep(|| *value = Value::Nil);
    }
}

impl Drop for Items {
    fn drop(&mut self) {
        if self.0.iter().any(nests) {
            deep(|| self.0.clear());
        }
    }
}

impl Drop for Record {
    fn drop(&mut self) {
        if self.0.iter().any(|(_, value)| nests(value)) {
            deep(|| self.0.clear());
        }
    }
}

impl Drop for Member {
    fn drop(&mut self) {
        release(&mut self.receiver);
    }
}

impl Drop for Cons {
    fn drop(&mut self) {
        release(&mut self.head);
        let mut rest = replace(&mut self.tail, Value::Nil);
        while let Value::Cons(cell) = rest {
            let Some(mut cell) = Arc::into_inner(cell) else { break };
            rest = replace(&mut cell.tail, Value::Nil);
        }
    }
}
