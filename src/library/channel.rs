//! `Channel` and `BoundedChannel`.
//!
//! With an empty buffer the queue holds readers. Otherwise it holds the writers of the items beyond
//! the bound. The one watcher is a `close` that waits for the buffer to drain.

use super::object::{Access, Consequence, Consequences, DONE, Kind, Object, Response, Signature};
use crate::value::Value;

pub fn signature(kind: Kind, method: &str) -> Option<Signature> {
    Some(match (method, kind) {
        ("put", _) => (1, Access::Put),
        ("get", _) => (0, Access::Take),
        // Closing puts an end mark after the items, which a taker meets in either order.
        ("close" | "closeD", _) => (0, Access::Put),
        ("getD" | "getAll", _) => (0, Access::Write),
        ("isClosed", _) | ("getOpen" | "getBound", Kind::BoundedChannel) => (0, Access::Read),
        ("putD", Kind::BoundedChannel) => (1, Access::Write),
        _ => return None,
    })
}

pub fn call<W>(
    channel: &mut Object<W>,
    method: &str,
    args: &[Value],
    then: &mut Consequences<W>,
) -> Response {
    let held = channel.items.len();
    let room = if channel.kind == Kind::Channel { i64::MAX } else { channel.count - held as i64 };
    match method {
        "put" | "putD" if channel.closed => Response::Halt,
        "put" | "putD" if held == 0 && !channel.queue.is_empty() => {
            channel.hand_over(Some(args[0].clone()), then);
            DONE
        }
        "putD" if room <= 0 => Response::Halt,
        "put" | "putD" => {
            channel.items.push_back(args[0].clone());
            then.push(Consequence::Supply);
            if room > 0 { DONE } else { Response::Queued }
        }
        "get" if held == 0 && !channel.closed => Response::Queued,
        "get" | "getD" => dequeue(channel, then).map_or(Response::Halt, Response::Value),
        "getAll" => {
            let items: Vec<Value> = std::iter::from_fn(|| dequeue(channel, then)).collect();
            Response::Value(Value::list(items))
        }
        "close" | "closeD" => close(channel, method == "close", then),
        "isClosed" => Response::Value(Value::Bool(channel.closed)),
        "getOpen" => Response::Value(Value::Int(room.max(0))),
        _ => Response::Value(Value::Int(channel.count)),
    }
}

fn dequeue<W>(channel: &mut Object<W>, then: &mut Consequences<W>) -> Option<Value> {
    let held = channel.items.len();
    let item = channel.items.pop_front()?;
    then.extend(channel.queue.pop_front().map(|writer| Consequence::Wake(writer, Value::Signal)));
    if held == 1 {
        channel.wake_watchers(&Value::Signal, then);
    }
    then.push(Consequence::Consume(held));
    Some(item)
}

fn close<W>(channel: &mut Object<W>, until_empty: bool, then: &mut Consequences<W>) -> Response {
    channel.closed = true;
    if channel.items.is_empty() {
        then.extend(channel.queue.drain(..).map(|reader| Consequence::HandOver(reader, None)));
        return DONE;
    }
    if !until_empty {
        return DONE;
    }
    // Orc's quirk: a channel remembers one closer, so a second strands the first.
    then.extend(channel.watchers.drain(..).map(Consequence::Strand));
    Response::Watching
}
