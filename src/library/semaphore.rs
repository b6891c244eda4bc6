//! `Semaphore`. A release hands its permit straight to the oldest waiter.

use super::object::{Access, Consequence, Consequences, DONE, Object, Response, Signature};
use crate::value::Value;

pub fn signature(method: &str) -> Option<Signature> {
    let access = match method {
        "acquire" => Access::Take,
        "release" => Access::Put,
        "acquireD" => Access::Write,
        "snoop" | "snoopD" => Access::Read,
        _ => return None,
    };
    Some((0, access))
}

pub fn call<W>(semaphore: &mut Object<W>, method: &str, then: &mut Consequences<W>) -> Response {
    match method {
        "acquire" | "acquireD" if semaphore.count > 0 => {
            then.push(Consequence::Consume(semaphore.count as usize));
            semaphore.count -= 1;
            DONE
        }
        "acquire" => {
            semaphore.wake_watchers(&Value::Signal, then);
            Response::Queued
        }
        "release" if semaphore.queue.is_empty() => {
            semaphore.count = semaphore.count.saturating_add(1);
            then.push(Consequence::Supply);
            DONE
        }
        "release" => {
            semaphore.hand_over(Some(Value::Signal), then);
            DONE
        }
        "snoop" | "snoopD" if !semaphore.queue.is_empty() => DONE,
        "snoop" => Response::Watching,
        _ => Response::Halt,
    }
}
