//! What the threads of a place that cannot move are waiting for.

use super::effect::CallId;
use super::image::PlaceId;
use super::lineage::Lineage;
use super::machine::Machine;
use super::object::Kind;
use super::term::{Pc, State};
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

impl Machine<'_> {
    /// A thread that waits for a part of its own expression is left out, as that part is listed.
    pub fn waiters(&self) -> Vec<Waiter> {
        let waiters = self.terms.threads().filter_map(|thread| {
            let awaited = match &thread.state {
                State::Queued(id) | State::Watching(id) => {
                    let object = &self.objects[id.0 as usize];
                    let contents = match object.kind {
                        Kind::Semaphore | Kind::Counter => format!("at {}", object.count),
                        _ if object.items.is_empty() => "empty".into(),
                        _ if matches!(thread.state, State::Queued(_)) => "full".into(),
                        _ => "not empty".into(),
                    };
                    Awaited::Site { name: object.name.name().cloned(), kind: object.kind, contents }
                }
                State::Remote(site, call) => Awaited::Reply(*site, *call),
                State::Awaiting(time) => Awaited::VirtualTime(time.clone()),
                State::Waiting(0) | State::Stuck => Awaited::Nothing,
                State::Waiting(_) => {
                    Awaited::Val(self.awaited_by(thread).iter().find_map(|future| {
                        let producer = self.futures[future.0 as usize].producer;
                        self.terms.group(producer).lineage.name().cloned()
                    })?)
                }
                _ => return None,
            };
            Some(Waiter { pc: thread.pc, lineage: thread.lineage.clone(), awaited })
        });
        waiters.collect()
    }
}
