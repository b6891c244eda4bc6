//! `Ref`, and `Cell`, which is written once. Reading an empty one waits for a write.

use super::object::{Access, Consequence, Consequences, DONE, Kind, Object, Response, Signature};
use crate::value::Value;

pub fn signature(kind: Kind, method: &str) -> Option<Signature> {
    match (kind, method) {
        (_, "read" | "readD") => Some((0, Access::Read)),
        (Kind::Ref | Kind::BadSlot, "write") => Some((1, Access::Write)),
        (Kind::Cell, "write") => Some((1, Access::Put)),
        _ => None,
    }
}

pub fn call<W>(
    cell: &mut Object<W>,
    method: &str,
    args: &[Value],
    then: &mut Consequences<W>,
) -> Response {
    match (method, cell.items.front()) {
        ("read" | "readD", Some(value)) => Response::Value(value.clone()),
        ("read", None) => Response::Watching,
        ("readD", None) => Response::Halt,
        (_, Some(_)) if cell.kind == Kind::Cell => Response::Halt,
        _ => {
            cell.items.clear();
            cell.items.push_back(args[0].clone());
            then.extend((cell.kind == Kind::Cell).then_some(Consequence::Supply));
            cell.wake_watchers(&args[0], then);
            DONE
        }
    }
}
