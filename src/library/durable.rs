//! What a `durable val` may be: a `Ref`, a `Cell` or an `Array`, which holds only data from then on.

use super::error::RuntimeError;
use super::object::{Heap, Kind, Object};
use crate::value::Value;

/// The `count` of a `Ref` or a `Cell` that is on disk.
const ON_DISK: i64 = 1;

pub fn make_durable<W>(heap: &mut Heap<W>, value: &Value) -> Result<(), RuntimeError> {
    let wrong = |what: String| {
        RuntimeError::other(format_args!(
            "a durable val must be a Ref, a Cell or an Array of data, not {what}"
        ))
    };
    let &Value::Object(id) = value else { return Err(wrong(describe(heap, value))) };
    let cells = match heap[id].kind {
        Kind::Ref | Kind::Cell => vec![value.clone()],
        Kind::Array => heap[id].items.iter().cloned().collect(),
        _ => return Err(wrong(describe(heap, value))),
    };
    for cell in cells {
        let Value::Object(cell) = cell else { continue };
        heap[cell].count = ON_DISK;
        heap[cell].items.iter().try_for_each(|held| admit(heap, &heap[cell], held))?;
    }
    Ok(())
}

/// A `Ref` or a `Cell` that was read from a real disk.
pub fn add_durable<W>(heap: &mut Heap<W>, kind: Kind, contents: Vec<Value>) -> Value {
    Value::Object(heap.add(kind, ON_DISK, contents))
}

pub fn is_durable<W>(site: &Object<W>) -> bool {
    site.count == ON_DISK && matches!(site.kind, Kind::Ref | Kind::Cell)
}

/// Whether a site may come to hold a value.
pub fn admit<W>(heap: &Heap<W>, site: &Object<W>, value: &Value) -> Result<(), RuntimeError> {
    if is_durable(site) && !value.is_data() {
        let what = describe(heap, value);
        return Err(RuntimeError::other(format_args!("a durable val holds only data, not {what}")));
    }
    Ok(())
}

fn describe<W>(heap: &Heap<W>, value: &Value) -> String {
    let found = value.walk().find_map(|part| match part {
        Value::Object(id) => Some(format!("a {:?}", heap[*id].kind)),
        Value::Closure(_) => Some("a closure".into()),
        _ => None,
    });
    found.unwrap_or_else(|| value.brief(40))
}
