//! Rebuilds a machine from its canonical form. The bytes come from `write/`, never from a user.

use std::sync::Arc;

use bigdecimal::BigDecimal;
use num_bigint::BigInt;
use num_rational::BigRational;

use super::{SHARED_FROM, Timers, term_tag as term, value_tag as tag};
use crate::compile::{Builtin, CodeId, FunctionId};
use crate::library::RuntimeError;
use crate::rewrite::action::Action;
use crate::rewrite::effect::{CallId, Ticket};
use crate::rewrite::image::PlaceId;
use crate::rewrite::journal::{Access, Cause, Location};
use crate::rewrite::lineage::Lineage;
use crate::rewrite::machine::Machine;
use crate::rewrite::object::{Kind, Object};
use crate::rewrite::term::{Frame, Frames, Pc, ROOT, Role, State, TermId, Thread, ThreadRef};
use crate::stack::deep;
use crate::time::Time;
use crate::value::{
    Closure, FutureId, Items, Number, ObjectId, PlaceName, Record, Tag, Tagged, Text, Value,
};

pub struct Reader<'b> {
    bytes: &'b [u8],
    at: usize,
    /// The ids of the first local site and future, and one past the last that has been met.
    objects: std::ops::Range<usize>,
    futures: std::ops::Range<usize>,
    shared: Vec<Value>,
    timers: Timers,
    lineages: std::slice::Iter<'b, Lineage>,
    /// Threads that wait at a local site. They are put back once the site has been read.
    waiters: Vec<(TermId, Thread, usize)>,
}

impl<'b> Reader<'b> {
    pub fn new(bytes: &'b [u8], first_object: usize, first_future: usize) -> Self {
        let (objects, futures) = (first_object..first_object, first_future..first_future);
        Reader {
            bytes,
            at: 0,
            objects,
            futures,
            shared: Vec::new(),
            timers: Timers::new(),
            lineages: [].iter(),
            waiters: Vec::new(),
        }
    }

    pub fn machine(&mut self, machine: &mut Machine, lineages: &'b [Lineage]) {
        (self.timers, self.lineages) = (self.timers(), lineages.iter());
        machine.restless = self.byte() == 1;
        machine.slots = self.slots(machine);
        if machine.reader.is_some() {
            for _ in 0..self.size() {
                let (place, slots) = (PlaceId(self.id()), self.slots(machine));
                machine
                    .reader
                    .iter_mut()
                    .for_each(|it| _ = it.imported.insert(place, slots.clone()));
            }
        }
        self.members(machine, ROOT);
        self.objects(machine);
        self.frozen(machine, Location::Output);
        for (id, thread, position) in self.waiters.drain(..) {
            let queued = if let State::Queued(object) = thread.state { Some(object) } else { None };
            let this = machine.suspend(id, thread);
            queued
                .into_iter()
                .for_each(|object| machine.objects[object.0 as usize].queue[position] = this);
        }
    }

    pub fn timers(&mut self) -> Timers {
        (0..self.size())
            .filter_map(|_| Time::new(self.number() as i64, self.number() as i64))
            .collect()
    }

    pub fn rest(&self) -> &'b [u8] {
        &self.bytes[self.at..]
    }

    pub fn slots(&mut self, machine: &mut Machine) -> Vec<Option<Value>> {
        let slots = (0..self.size()).map(|_| self.optional()).collect();
        self.objects(machine);
        slots
    }

    fn objects(&mut self, machine: &mut Machine) {
        while machine.objects.len() < self.objects.end {
            let (head, count, waiting) = (self.byte(), self.signed(), self.size());
            let mut object = Object::new(Kind::ALL[usize::from(head >> 1)], count, self.values());
            (object.closed, object.name) = (head & 1 == 1, self.lineage());
            object.queue.resize(waiting, ThreadRef::DEAD);
            self.frozen(machine, Location::Object(ObjectId(machine.objects.len() as u32)));
            machine.objects.push(object);
        }
        self.make_futures(machine);
    }

    fn make_futures(&mut self, machine: &mut Machine) {
        while machine.futures.len() < self.futures.end {
            machine.new_future();
        }
    }

    fn frozen(&mut self, machine: &mut Machine, location: Location) {
        let Some(journal) = &mut machine.journal else { return };
        while let Some(access) = self.byte().checked_sub(1) {
            journal.thaw(location, Access::ALL[usize::from(access)], self.pc());
        }
    }

    fn members(&mut self, machine: &mut Machine, group: TermId) {
        let mut previous: &[u8] = &[];
        for _ in 0..self.size() {
            let (start, head) = (self.at, self.byte());
            if head & !term::OWED >= term::PRUNE {
                deep(|| self.group(machine, group, head));
                continue;
            }
            let id = machine.terms.add(group);
            self.thread(machine, id, head);
            let form = &self.bytes[start..self.at];
            if std::mem::replace(&mut previous, form) == form {
                machine.twins.push(id);
            }
        }
    }

    fn group(&mut self, machine: &mut Machine, parent: TermId, head: u8) {
        let (role, frames) = match head {
            term::PRUNE => (Role::Prune(self.future()), None),
            term::BODY => (Role::Body(self.future()), None),
            term::HANDLER => {
                let caller = self.id().checked_sub(1).map(PlaceId);
                let ticket = caller.map(|caller| Ticket { caller, call: self.call() });
                (Role::Handler(ticket, self.pc()), None)
            }
            term::OTHERWISE => (Role::Otherwise(self.pc(), self.values()), self.frames()),
            _ => (Role::Clock { order: self.value(), now: self.optional() }, self.frames()),
        };
        let binds =
            if let Role::Prune(future) | Role::Body(future) = role { Some(future) } else { None };
        let id = machine.terms.add_group(parent, role, frames);
        machine.terms.group_mut(id).lineage = self.lineage();
        self.make_futures(machine);
        binds.into_iter().for_each(|future| machine.futures[future.0 as usize].producer = id);
        machine.clocks.extend((head == term::CLOCK).then_some(id));
        self.frozen(machine, Location::Scope(id));
        self.members(machine, id);
    }

    fn thread(&mut self, machine: &mut Machine, id: TermId, head: u8) {
        let (poised, mut position) = (|action| State::Poised(Box::new(action)), 0);
        let (head, owed) = (head & !term::OWED, head & term::OWED != 0);
        let state = match head {
            term::AT_CODE => State::Ready,
            term::PARKED => State::Parked,
            term::SPINNING => State::Spinning,
            term::STUCK => State::Stuck,
            term::PUBLISHING => poised(Action::Publish(self.value())),
            term::FAILED => {
                poised(Action::Failed(RuntimeError::from_parts(std::array::from_fn(|_| {
                    self.text().to_string()
                }))))
            }
            term::DUE | term::IMMEDIATE => {
                poised(Action::Timer { immediate: head == term::IMMEDIATE })
            }
            term::QUEUED => {
                let object = self.object();
                position = self.size();
                State::Queued(object)
            }
            term::WATCHING => State::Watching(self.object()),
            term::SLEEPING => {
                let rank = self.size();
                State::Sleeping(self.timers[rank])
            }
            term::AWAITING => State::Awaiting(self.value()),
            term::REMOTE => State::Remote(PlaceId(self.id()), self.call()),
            _ => State::Called(self.future()),
        };
        let thread = Thread {
            state,
            pc: self.pc(),
            env: self.values(),
            frames: self.frames(),
            cause: Cause::NONE,
            lineage: self.lineage(),
            owed,
        };
        self.make_futures(machine);
        match thread.state {
            State::Queued(_) | State::Watching(_) => self.waiters.push((id, thread, position)),
            _ => _ = machine.suspend(id, thread),
        }
    }

    fn frames(&mut self) -> Frames {
        let mut frames = smallvec::SmallVec::<[Frame; 4]>::new();
        while let Some(slot) = self.id().checked_sub(1) {
            frames.push(Frame {
                slot: slot.checked_sub(1),
                pc: self.pc(),
                env: self.values(),
                next: None,
                lineage: self.lineage(),
            });
        }
        frames.into_iter().rev().fold(None, |next, mut frame| {
            frame.next = next;
            Some(Arc::new(frame))
        })
    }

    fn lineage(&mut self) -> Lineage {
        self.lineages.next().cloned().unwrap_or_default()
    }

    fn pc(&mut self) -> Pc {
        Pc { code: CodeId(self.id()), caller: CodeId(self.id()) }
    }

    fn call(&mut self) -> CallId {
        CallId { from: CodeId(self.id()), hash: self.id() }
    }

    fn object(&mut self) -> ObjectId {
        let id = self.objects.start + self.size();
        self.objects.end = self.objects.end.max(id + 1);
        ObjectId(id as u32)
    }

    fn future(&mut self) -> FutureId {
        let id = self.futures.start + self.size();
        self.futures.end = self.futures.end.max(id + 1);
        FutureId(id as u32)
    }

    pub fn values(&mut self) -> Vec<Value> {
        (0..self.size()).map(|_| self.value()).collect()
    }

    fn optional(&mut self) -> Option<Value> {
        if self.bytes[self.at] == tag::ABSENT {
            self.at += 1;
            return None;
        }
        Some(self.value())
    }

    fn value(&mut self) -> Value {
        let start = self.at;
        match self.byte() {
            tag::SIGNAL => Value::Signal,
            tag::NULL => Value::Null,
            tag::STOPPED => Value::Stopped,
            tag::FALSE => Value::Bool(false),
            tag::TRUE => Value::Bool(true),
            tag::INT => Value::Int(self.signed()),
            tag::BUILTIN => Value::Builtin(self.builtin()),
            tag::OBJECT => Value::Object(self.object()),
            tag::FUTURE => Value::Future(self.future()),
            tag::SHARED => {
                let index = self.size();
                self.shared[index].clone()
            }
            head => {
                let value = deep(|| self.compound(head));
                if self.at - start > SHARED_FROM {
                    self.shared.push(value.clone());
                }
                value
            }
        }
    }

    fn compound(&mut self, head: u8) -> Value {
        let number = |number| Value::Number(Arc::new(number));
        match head {
            tag::BIG => number(Number::Big(self.big())),
            tag::DECIMAL => number(Number::Decimal(BigDecimal::new(self.big(), self.signed()))),
            tag::DOUBLE => number(Number::Double(f64::from_bits(self.number()))),
            tag::EXACT => number(Number::Exact(BigRational::new_raw(self.big(), self.big()))),
            tag::STRING => Value::String(self.text()),
            tag::TUPLE => Value::Tuple(Arc::new(Items(self.values()))),
            tag::LIST => Value::list(self.values()),
            tag::RECORD => Value::Record(Arc::new(Record(
                (0..self.size()).map(|_| (self.text(), self.value())).collect(),
            ))),
            tag::TAGGED => Value::Tagged(Arc::new(Tagged {
                tag: self.constructor(),
                items: Items(self.values()),
            })),
            tag::CONSTRUCTOR => Value::Constructor(self.constructor()),
            tag::CLOSURE => {
                let head = self.number();
                Value::Closure(Arc::new(Closure::new(
                    FunctionId((head >> 1) as u32),
                    self.values(),
                    head & 1 == 1,
                )))
            }
            tag::MEMBER => {
                let name = self.text();
                Value::member(self.value(), name)
            }
            _ => Value::Place(Arc::new(PlaceName { name: self.text(), index: self.optional() })),
        }
    }

    fn constructor(&mut self) -> Arc<Tag> {
        let (name, arity, declaration) = (self.text(), self.id(), self.id());
        Arc::new(Tag { name, arity, declaration, fresh: (self.id() == 1).then(|| self.object()) })
    }

    fn builtin(&mut self) -> Builtin {
        Builtin::ALL[usize::from(self.byte())]
    }

    fn big(&mut self) -> BigInt {
        match self.slice() {
            [] => self.signed().into(),
            bytes => BigInt::from_signed_bytes_le(bytes),
        }
    }

    fn text(&mut self) -> Text {
        std::str::from_utf8(self.slice()).unwrap_or_default().into()
    }

    fn slice(&mut self) -> &'b [u8] {
        let length = self.size();
        self.at += length;
        &self.bytes[self.at - length..self.at]
    }

    fn signed(&mut self) -> i64 {
        let number = self.number();
        (number >> 1) as i64 ^ -((number & 1) as i64)
    }

    fn id(&mut self) -> u32 {
        self.number() as u32
    }

    fn size(&mut self) -> usize {
        self.number() as usize
    }

    fn number(&mut self) -> u64 {
        let (mut number, mut shift) = (0, 0);
        loop {
            let byte = self.byte();
            number |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return number;
            }
            shift += 7;
        }
    }

    fn byte(&mut self) -> u8 {
        self.at += 1;
        self.bytes[self.at - 1]
    }
}
