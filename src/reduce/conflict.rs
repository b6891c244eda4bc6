//! Which calls of a local site do not commute. `eager/tests.rs` runs every pair in both orders.

use crate::library::{Access, Kind};
use crate::rewrite::inspect::State;
use crate::value::{ObjectId, Value};

/// In the order of their numbers.
pub const ACCESSES: [Access; 5] =
    [Access::Read, Access::Write, Access::Put, Access::Take, Access::Add];

pub fn conflict(a: Access, b: Access) -> bool {
    use Access::*;
    !matches!((a, b), (Read, Read) | (Add, Add) | (Put, Take) | (Take, Put))
}

/// How a call touches a site in its present state, given how the method does as a rule.
pub fn access_now(
    state: &State,
    id: ObjectId,
    method: &str,
    args: &[Value],
    usual: Access,
) -> Access {
    let object = &state.objects[id];
    let is_dead = |&waiter| state.terms.waiting(waiter).is_none();
    match (usual, args, object.items.front()) {
        // A put and a take commute, but not once the taker is killed: then their order loses an item.
        (Access::Put, ..) if object.queue.front().is_some_and(is_dead) => Access::Write,
        // A snooper is woken only by an acquire that has to wait, so only if that comes first.
        (Access::Put | Access::Take, ..)
            if object.kind == Kind::Semaphore && !object.watchers.iter().all(is_dead) =>
        {
            Access::Write
        }
        // Whether a second `close` strands the first depends on the takes before it.
        (Access::Put, ..) if object.closed && method == "close" => Access::Write,
        // Writing what is there already changes nothing, as when a slot is swapped with itself.
        (Access::Write, [new], Some(old)) if object.kind == Kind::Ref && is_same(new, old) => {
            Access::Read
        }
        _ => usual,
    }
}

/// Whether no program could tell the two apart. It may say no when in doubt: `1 = 1.0` is not enough.
fn is_same(a: &Value, b: &Value) -> bool {
    use Value::*;
    matches!((a, b), (Int(_), Int(_)) | (Signal | Null | Bool(_) | String(_) | Nil | Object(_), _))
        && a.equals(b)
}
