//! `Counter`, which never goes below zero.

use std::sync::Arc;

use super::object::{Access, Consequences, DONE, Object, Response, Signature};
use crate::value::{Number, Value};

pub fn signature(method: &str) -> Option<Signature> {
    match method {
        "inc" => Some((0, Access::Add)),
        "dec" => Some((0, Access::Write)),
        "onZero" | "value" => Some((0, Access::Read)),
        _ => None,
    }
}

pub fn call<W>(counter: &mut Object<W>, method: &str, then: &mut Consequences<W>) -> Response {
    match (method, counter.count) {
        ("inc", count) => counter.count = count.saturating_add(1),
        ("dec", 0) => return Response::Halt,
        ("dec", count) => {
            counter.count -= 1;
            if count == 1 {
                counter.wake_watchers(&Value::Signal, then);
            }
        }
        ("onZero", 0) => {}
        ("onZero", _) => return Response::Watching,
        (_, count) => {
            return Response::Value(Value::Number(Arc::new(Number::Decimal(count.into()))));
        }
    }
    DONE
}
