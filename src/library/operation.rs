//! What `Spec.m(a)` gives: an operation that has started, and may return once.

use super::error::RuntimeError;
use super::object::{Access, Object, Response, Signature};
use crate::value::Value;

pub fn signature(method: &str) -> Option<Signature> {
    (method == "returns").then_some((1, Access::Write))
}

pub fn returns<W>(operation: &mut Object<W>, result: &Value) -> Result<Response, RuntimeError> {
    if !result.is_data() {
        let result = result.brief(40);
        return Err(RuntimeError::other(format_args!(
            "an operation returns data, unlike {result}"
        )));
    }
    if std::mem::replace(&mut operation.closed, true) {
        return Err(RuntimeError::other("this operation has returned already, and can only once"));
    }
    Ok(Response::Value(result.clone()))
}
