//! Rebuilds a machine from its canonical form. The bytes come from `write/`, never from a user.

use std::sync::Arc;

use bigdecimal::BigDecimal;
use num_bigint::BigInt;
use num_rational::BigRational;

use super::format::{SHARED_FROM, Timers, term_tag as term, value_tag as tag};
use crate::compile::{Builtin, CodeId, FunctionId};
use crate::library::{Kind, RuntimeError};
use crate::rewrite::effect::{CallId, Ticket};
use crate::rewrite::image::{Pc, PlaceId};
use crate::rewrite::lineage::Lineage;
use crate::rewrite::machine::Machine;
use crate::rewrite::renaming::Renaming;
use crate::rewrite::term::{
    Action, Frame, Frames, ROOT, Role, Sleep, Status, TermId, Thread, Timer,
};
use crate::rewrite::tracer::{Location, Marks};
use crate::rewrite::tree::ThreadRef;
use crate::stack::deep;
use crate::time::{Time, Window};
use crate::value::{
    Closure, FutureId, Id, Items, Number, ObjectId, PlaceName, Record, Tag, Tagged, Text, Value,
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
    renaming: Option<&'b Renaming>,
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
            renaming: None,
        }
    }

    /// Ids are renamed as they are read, and so are the places and calls that are known by them.
    pub fn renaming(self, by: &'b Renaming) -> Self {
        Reader { renaming: Some(by), ..self }
    }

    pub fn machine(&mut self, machine: &mut Machine, lineages: &'b [Lineage]) {
        (self.timers, self.lineages) = (self.timers(), lineages.iter());
        let flags = self.byte();
        (machine.state.divergent, machine.state.down) = (flags & 1 != 0, flags & 2 != 0);
        machine.state.slots = self.slots(machine);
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
        self.marks(machine, Location::Output);
        for (id, thread, position) in self.waiters.drain(..) {
            let queued =
                if let Status::Queued(object) = thread.status { Some(object) } else { None };
            let this = machine.suspend(id, thread);
            queued
                .into_iter()
                .for_each(|object| machine.state.objects[object].queue[position] = this);
        }
    }

    pub fn timers(&mut self) -> Timers {
        let mut timers = Timers::new();
        for _ in 0..self.size() {
            timers.push(Time::in_lowest_terms(self.number() as i64, self.number() as i64));
        }
        timers
    }

    fn window(&mut self) -> Window {
        let ends = self.timers();
        Window { least: ends[0], most: ends.get(1).copied() }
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
        while machine.state.objects.len() < self.objects.end {
            let (head, count, waiting) = (self.byte(), self.signed(), self.size());
            let id =
                machine.state.objects.add(Kind::ALL[usize::from(head >> 1)], count, self.values());
            let object = &mut machine.state.objects[id];
            object.closed = head & 1 == 1;
            object.queue.resize(waiting, ThreadRef::DEAD);
            let name = self.lineage();
            if name.name().is_some() {
                machine.names.insert(id, name);
            }
            self.marks(machine, Location::Object(id));
        }
        self.make_futures(machine);
    }

    #[inline]
    fn make_futures(&mut self, machine: &mut Machine) {
        while machine.state.futures.len() < self.futures.end {
            machine.state.new_future();
        }
    }

    fn marks(&mut self, machine: &mut Machine, location: Location) {
        if let Some(tracer) = &mut machine.tracer {
            tracer.restore(location, &(0..self.size()).map(|_| self.id()).collect::<Marks>());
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
            let id = machine.state.terms.add(group);
            self.thread(machine, id, head);
            let form = &self.bytes[start..self.at];
            if std::mem::replace(&mut previous, form) == form {
                machine.index.duplicates.push(id);
            }
        }
    }

    fn group(&mut self, machine: &mut Machine, parent: TermId, head: u8) {
        let (role, frames) = match head {
            term::PRUNE => (Role::Prune(self.future()), None),
            term::BODY => (Role::Body(self.future()), None),
            term::HANDLER => {
                let caller = self.id().checked_sub(1).map(|number| self.place(number));
                let ticket = caller.map(|caller| Ticket { caller, call: self.call() });
                (Role::Handler(ticket, self.pc()), None)
            }
            term::OTHERWISE => (Role::Otherwise(self.pc(), self.values()), self.frames()),
            _ => (Role::Clock { order: self.value(), now: self.optional() }, self.frames()),
        };
        self.make_futures(machine);
        let id = machine.add_group(parent, role, frames);
        machine.state.terms.group_mut(id).lineage = self.lineage();
        machine.index.clocks.extend((head == term::CLOCK).then_some(id));
        self.marks(machine, Location::Scope(id));
        self.members(machine, id);
    }

    fn thread(&mut self, machine: &mut Machine, id: TermId, head: u8) {
        let mut position = 0;
        let (head, owed) = (head & !term::OWED, head & term::OWED != 0);
        let status = match head {
            term::AT_CODE => Status::Ready,
            term::PARKED => Status::Parked,
            term::SPINNING => Status::Spinning,
            term::STUCK => Status::Stuck,
            term::PUBLISHING => Status::enabled(Action::Publish(self.value())),
            term::FAILED => Status::enabled(Action::Failed(RuntimeError::from_parts(
                std::array::from_fn(|_| self.text().to_string()),
            ))),
            term::DUE => Status::enabled(Action::Timer(Timer::Due)),
            term::IMMEDIATE => Status::enabled(Action::Timer(Timer::Immediate)),
            term::STARTED => Status::enabled(Action::Timer(Timer::Started(self.window()))),
            term::ON_A_CLOCK => Status::enabled(Action::Timer(Timer::Clock(self.id()))),
            term::SLEEPING_FOR => Status::Sleeping(Sleep::For(self.window())),
            term::QUEUED => {
                let object = self.object();
                position = self.size();
                Status::Queued(object)
            }
            term::WATCHING => Status::Watching(self.object()),
            term::SLEEPING => {
                let rank = self.size();
                Status::Sleeping(Sleep::Until(self.timers[rank]))
            }
            term::AWAITING => Status::Awaiting(self.value()),
            term::REMOTE => {
                let site = self.id();
                Status::Remote(self.place(site), self.call())
            }
            _ => Status::Called(self.future()),
        };
        let thread = Thread {
            status,
            pc: self.pc(),
            env: self.values(),
            frames: self.frames(),

            lineage: self.lineage(),
            owed,
        };
        self.make_futures(machine);
        match thread.status {
            Status::Queued(_) | Status::Watching(_) => self.waiters.push((id, thread, position)),
            _ => _ = machine.suspend(id, thread),
        }
    }

    fn frames(&mut self) -> Frames {
        let mut first = None;
        let mut end = &mut first;
        while let Some(slot) = self.id().checked_sub(1) {
            let frame = end.insert(Arc::new(Frame {
                slot: slot.checked_sub(1),
                pc: self.pc(),
                env: self.values(),
                next: None,
                lineage: self.lineage(),
            }));
            end = &mut Arc::get_mut(frame).expect("a new frame is not shared").next;
        }
        first
    }

    #[inline]
    fn lineage(&mut self) -> Lineage {
        self.lineages.next().cloned().unwrap_or_default()
    }

    #[inline]
    fn pc(&mut self) -> Pc {
        Pc { code: CodeId(self.id()), caller: CodeId(self.id()) }
    }

    fn call(&mut self) -> CallId {
        let call = CallId { from: CodeId(self.id()), hash: self.id() };
        self.renaming.map_or(call, |by| by.call(call))
    }

    fn place(&self, number: u32) -> PlaceId {
        self.renaming.map_or(PlaceId(number), |by| by.place(PlaceId(number)))
    }

    /// The members of a set, or the pairs of a map.
    fn sorted(&mut self) -> Arc<Items> {
        let mut items = self.values();
        if self.renaming.is_some() {
            items.sort_by(Value::structural_order);
        }
        Arc::new(Items(items))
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
        let count = self.size();
        let mut values = Vec::with_capacity(count);
        values.extend((0..count).map(|_| self.value()));
        values
    }

    fn optional(&mut self) -> Option<Value> {
        if self.bytes[self.at] == tag::ABSENT {
            self.at += 1;
            return None;
        }
        Some(self.value())
    }

    #[inline(always)]
    fn value(&mut self) -> Value {
        match self.byte() {
            tag::INT => Value::Int(self.signed()),
            tag::SIGNAL => Value::Signal,
            head => self.other_value(head),
        }
    }

    fn other_value(&mut self, head: u8) -> Value {
        let start = self.at - 1;
        match head {
            tag::NULL => Value::Null,
            tag::STOPPED => Value::Stopped,
            tag::FALSE => Value::Bool(false),
            tag::TRUE => Value::Bool(true),
            tag::BUILTIN => Value::Builtin(self.builtin()),
            tag::OBJECT => Value::Object(self.object()),
            tag::FUTURE => Value::Future(self.future()),
            tag::ID => {
                let id = Id { count: self.id(), index: self.id() };
                Value::Id(self.renaming.map_or(id, |by| by.id(id)))
            }
            tag::SHARED => {
                let index = self.size();
                self.shared[index].clone()
            }
            head => {
                let is_flat = (tag::BIG..=tag::STRING).contains(&head);
                let value =
                    if is_flat { self.compound(head) } else { deep(|| self.compound(head)) };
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
            tag::SET => Value::Set(self.sorted()),
            tag::MAP => Value::Map(self.sorted()),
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

    #[inline]
    fn signed(&mut self) -> i64 {
        let number = self.number();
        (number >> 1) as i64 ^ -((number & 1) as i64)
    }

    #[inline]
    fn id(&mut self) -> u32 {
        self.number() as u32
    }

    #[inline]
    fn size(&mut self) -> usize {
        self.number() as usize
    }

    #[inline(always)]
    fn number(&mut self) -> u64 {
        match self.byte() {
            small @ ..0x80 => small.into(),
            first => self.long_number(first),
        }
    }

    fn long_number(&mut self, first: u8) -> u64 {
        let (mut number, mut shift) = (u64::from(first & 0x7f), 7);
        loop {
            let byte = self.byte();
            number |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return number;
            }
            shift += 7;
        }
    }

    #[inline]
    fn byte(&mut self) -> u8 {
        self.at += 1;
        self.bytes[self.at - 1]
    }
}
