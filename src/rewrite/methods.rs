//! What the methods of the local sites do. Each call is atomic, and queues hand over directly.

use std::sync::Arc;

use super::action::Action;
use super::effect::{LocalCall, Note, Response};
use super::journal::{Access, Cause, Location};
use super::lineage::Ancestor;
use super::machine::{Flow, Machine, Step};
use super::object::{Kind, Object};
use super::term::{Pc, State, TermId, Thread};
use crate::library::Collection;
use crate::library::Failure;
use crate::value::{Number, ObjectId, Text, Value};

const DONE: Response = Response::Value(Value::Signal);

impl Machine<'_> {
    pub(super) fn act_on_object(
        &mut self,
        id: TermId,
        mut thread: Thread,
        object: ObjectId,
        method: Text,
        args: Vec<Value>,
        access: Access,
    ) -> Step {
        let access = self.access_now(object, &method, &args, access);
        self.audit(&thread, Location::Object(object), access);
        let event = thread.cause;
        let flow = match self.respond(object, &method, &args, &mut thread.cause) {
            Ok(result) => {
                // A take that waits has changed nothing that matters yet; `hand_over` audits it.
                if access != Access::Read
                    && !(access == Access::Take && matches!(result, Response::Queued))
                {
                    self.audit_effect(id, thread.pc, event);
                }
                if self.narrate {
                    self.note_call(
                        thread.pc,
                        object,
                        LocalCall { method, args, result: result.clone() },
                    );
                }
                self.after(id, object, result)
            }
            Err(Failure::Halt) => Flow::Halt,
            Err(Failure::Stop(reason)) => return Err(reason),
            Err(Failure::Error(fault)) => {
                if self.narrate {
                    let target = self.named(&Value::Object(object));
                    let args = args.iter().map(|arg| self.named(arg)).collect();
                    let operation = Ancestor::Operation { target, member: Some(method), args };
                    thread.lineage = thread.lineage.then(operation);
                }
                Flow::poise(Action::Failed(fault))
            }
        };
        self.run(id, thread, flow)
    }

    fn note_call(&mut self, pc: Pc, object: ObjectId, call: LocalCall) {
        let named = self.objects[object.0 as usize].name.name().map(|name| {
            let result = match &call.result {
                Response::Value(value) => Response::Value(self.named(value)),
                other => other.clone(),
            };
            let args = call.args.iter().map(|arg| self.named(arg)).collect();
            (name.clone(), LocalCall { method: call.method.clone(), args, result })
        });
        self.note(pc, || Note::Local { call, named });
    }

    /// How a call touches a site in its present state, given how the method does as a rule.
    pub(super) fn access_now(
        &self,
        id: ObjectId,
        method: &str,
        args: &[Value],
        usual: Access,
    ) -> Access {
        let object = &self.objects[id.0 as usize];
        let is_dead = |&waiter| self.terms.waiting(waiter).is_none();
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

    pub(super) fn after(&mut self, id: TermId, object: ObjectId, result: Response) -> Flow {
        match result {
            Response::Value(value) => Flow::Publish(value),
            Response::Halt => Flow::Halt,
            Response::Watching => Flow::Suspend(State::Watching(object)),
            Response::Queued => {
                let this = self.terms.reference(id);
                self.object(object).queue.push_back(this);
                Flow::Suspend(State::Queued(object))
            }
        }
    }

    fn object(&mut self, id: ObjectId) -> &mut Object {
        &mut self.objects[id.0 as usize]
    }

    pub(super) fn respond(
        &mut self,
        id: ObjectId,
        method: &str,
        args: &[Value],
        cause: &mut Cause,
    ) -> Result<Response, Failure> {
        let object = self.object(id);
        if let Some(kind) = object.kind.collection() {
            let mut collection =
                Collection { kind, items: std::mem::take(&mut object.items).into() };
            let result = collection.call(method, args);
            object.items = collection.items.into();
            return result.map(Response::Value);
        }
        Ok(match object.kind {
            Kind::Semaphore => self.semaphore(id, method, cause),
            Kind::Channel | Kind::BoundedChannel => self.channel(id, method, args, cause),
            Kind::Counter => self.counter(id, method, *cause),
            _ => self.reference(id, method, args, *cause),
        })
    }

    fn reference(&mut self, id: ObjectId, method: &str, args: &[Value], cause: Cause) -> Response {
        let cell = self.object(id);
        match (method, cell.items.front()) {
            ("read" | "readD", Some(value)) => Response::Value(value.clone()),
            ("read", None) => Response::Watching,
            ("readD", None) => Response::Halt,
            (_, Some(_)) if cell.kind == Kind::Cell => Response::Halt,
            _ => {
                cell.items.clear();
                cell.items.push_back(args[0].clone());
                if cell.kind == Kind::Cell {
                    self.add_token(id, cause);
                }
                self.wake_watchers(id, &args[0], cause);
                DONE
            }
        }
    }

    fn semaphore(&mut self, id: ObjectId, method: &str, cause: &mut Cause) -> Response {
        let semaphore = self.object(id);
        match method {
            "acquire" | "acquireD" if semaphore.count > 0 => {
                let permits = semaphore.count as usize;
                semaphore.count -= 1;
                self.take_token(id, permits, cause);
                DONE
            }
            "acquire" => {
                self.wake_watchers(id, &Value::Signal, *cause);
                Response::Queued
            }
            "release" if semaphore.queue.is_empty() => {
                semaphore.count = semaphore.count.saturating_add(1);
                self.add_token(id, *cause);
                DONE
            }
            "release" => {
                self.hand_over(id, Some(Value::Signal), *cause);
                DONE
            }
            "snoop" | "snoopD" if !semaphore.queue.is_empty() => DONE,
            "snoop" => Response::Watching,
            _ => Response::Halt,
        }
    }

    /// With an empty buffer the queue holds readers. Otherwise it holds the writers of the items
    /// beyond the bound.
    fn channel(
        &mut self,
        id: ObjectId,
        method: &str,
        args: &[Value],
        cause: &mut Cause,
    ) -> Response {
        let channel = self.object(id);
        let held = channel.items.len();
        let room =
            if channel.kind == Kind::Channel { i64::MAX } else { channel.count - held as i64 };
        match method {
            "put" | "putD" if channel.closed => Response::Halt,
            "put" | "putD" if held == 0 && !channel.queue.is_empty() => {
                self.hand_over(id, Some(args[0].clone()), *cause);
                DONE
            }
            "putD" if room <= 0 => Response::Halt,
            "put" | "putD" => {
                channel.items.push_back(args[0].clone());
                self.add_token(id, *cause);
                if room > 0 { DONE } else { Response::Queued }
            }
            "get" if held == 0 && !channel.closed => Response::Queued,
            "get" | "getD" => self.dequeue(id, cause).map_or(Response::Halt, Response::Value),
            "getAll" => {
                let items: Vec<Value> = std::iter::from_fn(|| self.dequeue(id, cause)).collect();
                Response::Value(Value::list(items))
            }
            "close" | "closeD" => self.close(id, method == "close", *cause),
            "isClosed" => Response::Value(Value::Bool(channel.closed)),
            "getOpen" => Response::Value(Value::Int(room.max(0))),
            _ => Response::Value(Value::Int(channel.count)),
        }
    }

    fn dequeue(&mut self, id: ObjectId, cause: &mut Cause) -> Option<Value> {
        let channel = self.object(id);
        let (held, event) = (channel.items.len(), *cause);
        let item = channel.items.pop_front()?;
        if let Some(writer) = channel.queue.pop_front() {
            self.resume(writer, Some(Value::Signal), event);
        }
        self.take_token(id, held, cause);
        if held == 1 {
            self.wake_watchers(id, &Value::Signal, event);
        }
        Some(item)
    }

    fn close(&mut self, id: ObjectId, until_empty: bool, cause: Cause) -> Response {
        let channel = self.object(id);
        channel.closed = true;
        if channel.items.is_empty() {
            while !self.object(id).queue.is_empty() {
                self.hand_over(id, None, cause);
            }
            return DONE;
        }
        if !until_empty {
            return DONE;
        }
        // Orc's quirk: a channel remembers one closer, so a second strands the first.
        for earlier in std::mem::take(&mut channel.watchers) {
            self.wake(earlier, State::Stuck, Cause::NONE);
        }
        Response::Watching
    }

    fn counter(&mut self, id: ObjectId, method: &str, cause: Cause) -> Response {
        let counter = self.object(id);
        match (method, counter.count) {
            ("inc", count) => counter.count = count.saturating_add(1),
            ("dec", 0) => return Response::Halt,
            ("dec", count) => {
                counter.count -= 1;
                if count == 1 {
                    self.wake_watchers(id, &Value::Signal, cause);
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

    /// Ends the wait of the oldest taker, even if it has been killed.
    fn hand_over(&mut self, id: ObjectId, result: Option<Value>, cause: Cause) {
        if let Some(taker) = self.object(id).queue.pop_front() {
            let cause = self.audit_hand_over(id, taker, cause);
            self.resume(taker, result, cause);
        }
    }

    fn wake_watchers(&mut self, id: ObjectId, value: &Value, cause: Cause) {
        for watcher in std::mem::take(&mut self.object(id).watchers) {
            self.resume(watcher, Some(value.clone()), cause);
        }
    }
}

/// Whether no program could tell the two apart. It may say no when in doubt: `1 = 1.0` is not enough.
fn is_same(a: &Value, b: &Value) -> bool {
    use Value::*;
    matches!((a, b), (Int(_), Int(_)) | (Signal | Null | Bool(_) | String(_) | Nil | Object(_), _))
        && a.equals(b)
}
