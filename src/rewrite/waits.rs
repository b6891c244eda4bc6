//! What the threads of a place that cannot move are waiting for.

use super::effect::CallId;
use super::image::{Pc, PlaceId};
use super::lineage::Lineage;
use super::machine::Machine;
use super::names::name_of;
use super::rules::awaited_by;
use super::term::Status;
use crate::library::Kind;
use crate::value::{Text, Value};

pub struct Waiter {
    pub pc: Pc,
    pub lineage: Lineage,
    pub awaited: Awaited,
}

pub enum Awaited {
    /// A local site: its name if it has one, and its state in a word or two.
    Site {
        name: Option<Text>,
        kind: Kind,
        contents: String,
    },
    Reply(PlaceId, CallId),
    Val(Text),
    VirtualTime(Value),
    /// A method that its site has yet to declare, or a channel that has forgotten its closer.
    Nothing,
}

/// A thread that waits for a part of its own expression is left out, as that part is listed.
pub fn waiters(machine: &Machine) -> Vec<Waiter> {
    let waiters = machine.state.terms.threads().filter_map(|thread| {
        let awaited = match &thread.status {
            Status::Queued(id) | Status::Watching(id) => {
                let object = &machine.state.objects[*id];
                let contents = match object.kind {
                    Kind::Semaphore | Kind::Counter => format!("at {}", object.count),
                    _ if object.items.is_empty() => "empty".into(),
                    _ if matches!(thread.status, Status::Queued(_)) => "full".into(),
                    _ => "not empty".into(),
                };
                Awaited::Site { name: name_of(machine, *id).cloned(), kind: object.kind, contents }
            }
            Status::Remote(site, call) => Awaited::Reply(*site, *call),
            Status::Awaiting(time) => Awaited::VirtualTime(time.clone()),
            Status::Waiting(0) | Status::Stuck => Awaited::Nothing,
            Status::Waiting(_) => {
                Awaited::Val(awaited_by(machine, thread).iter().find_map(|future| {
                    let producer = machine.state.future(*future).producer;
                    machine.state.terms.group(producer).lineage.name().cloned()
                })?)
            }
            _ => return None,
        };
        Some(Waiter { pc: thread.pc, lineage: thread.lineage.clone(), awaited })
    });
    waiters.collect()
}
