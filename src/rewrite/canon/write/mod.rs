//! Writes a machine's canonical form. `read.rs` mirrors it.

mod identity;
mod values;

use hashbrown::HashMap;
use smallvec::SmallVec;

use super::order::Order;
use super::{Canonical, Timers, term_tag as term};
use crate::budget::StopReason;
use crate::compile::CodeId;
use crate::rewrite::action::Action;
use crate::rewrite::journal::Location;
use crate::rewrite::lineage::Lineage;
use crate::rewrite::machine::{GREW, Machine, Step};
use crate::rewrite::term::{Frame, Frames, Group, Node, Pc, ROOT, Role, State, TermId, Thread};
use crate::rewrite::time_overflow;
use crate::stack::deep;
use crate::time::Time;
use crate::value::{FutureId, ObjectId, Value};

/// The bytes written between two looks at the budget.
const STRIDE: usize = 256 << 10;

pub struct Writer<'m, 'a> {
    /// Data needs none.
    machine: Option<&'m Machine<'a>>,
    out: Vec<u8>,
    /// By id, each one's number from 1, or 0 if it has not been met.
    object_numbers: Vec<u32>,
    future_numbers: Vec<u32>,
    futures_met: u32,
    objects_met: Vec<ObjectId>,
    objects_written: usize,
    /// The long values written so far, by address.
    shared: HashMap<usize, usize>,
    /// A form repeats what threads share, so it can be far larger than its machine. The budget is
    /// asked again at this length, and once it has refused, the rest is skipped.
    next_poll: usize,
    stopped: Option<StopReason>,
    pub code: Option<Vec<CodeId>>,
    /// Those of the threads, frames, groups and local sites written, if the machine narrates.
    pub lineages: Vec<Lineage>,
    /// Set for an identity: local sites keep the numbers that they have, and futures get none.
    numbers_fixed: bool,
}

impl<'m, 'a> Writer<'m, 'a> {
    pub fn new(machine: Option<&'m Machine<'a>>) -> Self {
        Writer {
            machine,
            out: Vec::with_capacity(machine.map_or(32, |machine| machine.weight + 128)),
            object_numbers: vec![0; machine.map_or(0, |machine| machine.objects.len())],
            future_numbers: vec![0; machine.map_or(0, |machine| machine.futures.len())],
            futures_met: 0,
            objects_met: Vec::new(),
            objects_written: 0,
            shared: HashMap::new(),
            next_poll: usize::MAX,
            stopped: None,
            code: None,
            lineages: Vec::new(),
            numbers_fixed: false,
        }
    }

    pub fn finish(self) -> Canonical {
        self.out.as_slice().into()
    }

    pub fn is_closed(&self) -> bool {
        self.objects_met.is_empty() && self.futures_met == 0
    }

    fn owner(&self) -> &'m Machine<'a> {
        self.machine.expect("only a machine has threads, futures and local sites")
    }

    #[inline]
    fn must_stop(&mut self) -> bool {
        self.out.len() >= self.next_poll && self.poll()
    }

    #[cold]
    fn poll(&mut self) -> bool {
        if self.stopped.is_none() {
            let budget = self.owner().budget;
            self.stopped = budget.poll(GREW).and(budget.reserve(self.out.len() as u64, GREW)).err();
            self.next_poll = if self.stopped.is_some() { 0 } else { self.out.len() + STRIDE };
        }
        self.stopped.is_some()
    }

    pub fn machine(&mut self) -> Step {
        let machine = self.owner();
        self.next_poll = STRIDE;
        let mut order = Order::new(machine);
        let left = order.dues.iter().map(|due| due.checked_sub(machine.elapsed));
        self.timers(&left.collect::<Option<Timers>>().ok_or_else(time_overflow)?);
        self.out.push(machine.restless.into());
        self.slots(machine.slots.iter().map(Option::as_ref));
        if let Some(reader) = &machine.reader {
            self.number(reader.imported.len() as u64);
            for (place, slots) in &reader.imported {
                self.number(place.0.into());
                self.slots(slots.iter().map(Option::as_ref));
            }
        }
        order.named.clone_from(&self.object_numbers);
        self.members(ROOT, &mut order);
        self.objects();
        self.frozen(Location::Output);
        self.stopped.take().map_or(Ok(()), Err)?;
        machine.budget.weigh(self.out.len() as u64, machine.terms.live())
    }

    pub fn timers(&mut self, left: &[Time]) {
        self.number(left.len() as u64);
        for left in left {
            self.number(left.numerator() as u64);
            self.number(left.denominator() as u64);
        }
    }

    /// Finishes with bytes that are already in canonical form.
    pub fn finish_with(self, rest: &[u8]) -> Canonical {
        [&self.out, rest].concat().into()
    }

    pub fn slots<'v>(&mut self, slots: impl ExactSizeIterator<Item = Option<&'v Value>>) {
        self.number(slots.len() as u64);
        slots.for_each(|slot| self.optional(slot));
        self.objects();
    }

    /// The local sites that have been met and not yet written, and those that they lead to.
    fn objects(&mut self) {
        while let Some(&id) = self.objects_met.get(self.objects_written)
            && !self.must_stop()
        {
            self.objects_written += 1;
            let object = &self.owner().objects[id.0 as usize];
            self.out.push((object.kind as u8) << 1 | u8::from(object.closed));
            self.signed(object.count);
            self.number(object.queue.len() as u64);
            self.number(object.items.len() as u64);
            object.items.iter().for_each(|item| self.value(item));
            self.lineage(&object.name);
            self.frozen(Location::Object(id));
        }
    }

    fn frozen(&mut self, location: Location) {
        let Some(journal) = &self.owner().journal else { return };
        for (access, pc) in journal.frozen(location) {
            self.out.push(1 + access as u8);
            self.pc(pc);
        }
        self.out.push(0);
    }

    /// A spent group is not written: its members count as its parent's.
    fn members(&mut self, group: TermId, order: &mut Order) {
        let terms = &self.owner().terms;
        let (mut threads, mut groups) =
            (SmallVec::<[TermId; 8]>::new(), SmallVec::<[TermId; 8]>::new());
        let mut open: SmallVec<[TermId; 4]> = smallvec::smallvec![group];
        while let Some(group) = open.pop() {
            for id in terms.members(group) {
                match terms.node(id) {
                    Node::Group(Group { role: Role::Spent, .. }) => open.push(id),
                    Node::Group(_) => groups.push(id),
                    _ => threads.push(id),
                }
            }
        }
        self.number((threads.len() + groups.len()) as u64);
        if threads.len() > 1 {
            threads.sort_by_key(|&id| order.hash(id));
        }
        threads.into_iter().for_each(|id| self.term(id, order));
        if groups.len() > 1 {
            // Like groups go in the order in which their futures were met.
            groups.sort_by_key(|&id| match terms.group(id).role {
                Role::Prune(future) | Role::Body(future) => {
                    (order.hash(id), self.future_numbers[future.0 as usize])
                }
                _ => (order.hash(id), 0),
            });
        }
        groups.into_iter().for_each(|id| deep(|| self.term(id, order)));
    }

    fn term(&mut self, id: TermId, order: &mut Order) {
        match self.owner().terms.node(id) {
            _ if self.must_stop() => {}
            Node::Thread(thread) => self.thread(id, thread, order),
            Node::Group(group) => self.group(id, group, order),
            Node::Empty => unreachable!("a settled machine has no running thread"),
        }
    }

    fn group(&mut self, id: TermId, group: &Group, order: &mut Order) {
        match &group.role {
            Role::Prune(future) => {
                self.out.push(term::PRUNE);
                self.future(*future);
            }
            Role::Body(future) => {
                self.out.push(term::BODY);
                self.future(*future);
            }
            Role::Handler(ticket, pc) => {
                self.out.push(term::HANDLER);
                match ticket {
                    Some(ticket) => {
                        self.numbers([ticket.caller.0 + 1, ticket.call.from.0, ticket.call.hash])
                    }
                    None => self.number(0),
                }
                self.pc(*pc);
            }
            Role::Otherwise(pc, env) => {
                self.out.push(term::OTHERWISE);
                self.continuation(*pc);
                self.values(env);
                self.frames(id, &group.frames);
            }
            Role::Clock { order, now } => {
                self.out.push(term::CLOCK);
                self.value(order);
                self.optional(now.as_ref());
                self.frames(id, &group.frames);
            }
            Role::Root | Role::Spent => unreachable!("neither is written as a member"),
        }
        self.lineage(&group.lineage);
        self.frozen(Location::Scope(id));
        self.members(id, order);
    }

    fn thread(&mut self, id: TermId, thread: &Thread, order: &Order) {
        let start = self.out.len();
        self.out.push(term::AT_CODE);
        self.out[start] = match &thread.state {
            State::Poised(action) => match &**action {
                Action::Publish(value) => {
                    self.value(value);
                    term::PUBLISHING
                }
                Action::Failed(fault) => {
                    fault.parts().into_iter().for_each(|part| self.bytes(part.as_bytes()));
                    term::FAILED
                }
                Action::Timer { immediate: true } => term::IMMEDIATE,
                Action::Timer { immediate: false } => term::DUE,
                _ => term::AT_CODE,
            },
            State::Waiting(_) | State::Ready | State::Returning(_) => term::AT_CODE,
            State::Parked => term::PARKED,
            State::Spinning => term::SPINNING,
            State::Stuck => term::STUCK,
            State::Queued(object) => {
                self.object(*object);
                self.number(order.positions[id.0 as usize].into());
                term::QUEUED
            }
            State::Watching(object) => {
                self.object(*object);
                term::WATCHING
            }
            State::Sleeping(due) => {
                self.number(order.rank(*due) as u64);
                term::SLEEPING
            }
            State::Awaiting(time) => {
                self.value(time);
                term::AWAITING
            }
            State::Remote(site, call) => {
                self.numbers([site.0, call.from.0, call.hash]);
                term::REMOTE
            }
            State::Called(future) => {
                self.future(*future);
                term::CALLED
            }
        };
        let runs_on = matches!(self.out[start], term::AT_CODE | term::PARKED | term::SPINNING);
        self.out[start] |= if thread.owed { term::OWED } else { 0 };
        if runs_on {
            self.continuation(thread.pc)
        } else {
            self.pc(thread.pc)
        }
        self.values(&thread.env);
        self.frames(id, &thread.frames);
        self.lineage(&thread.lineage);
    }

    #[inline]
    fn lineage(&mut self, lineage: &Lineage) {
        if self.owner().narrate {
            self.lineages.push(lineage.clone());
        }
    }

    /// The frames of `id`, continued by those of the spent groups around it, up to a `stop`.
    fn frames(&mut self, mut id: TermId, own: &Frames) {
        let terms = &self.owner().terms;
        let outer = std::iter::from_fn(|| {
            id = terms.parent(id);
            Some(terms.group(id))
                .filter(|group| matches!(group.role, Role::Spent))
                .map(|group| &group.frames)
        });
        for frame in Frame::chain(own).chain(outer.flat_map(Frame::chain)) {
            self.number(frame.slot.map_or(1, |slot| u64::from(slot) + 2));
            self.continuation(frame.pc);
            self.values(&frame.env);
            self.lineage(&frame.lineage);
            if frame.pc.code == CodeId::STOP {
                break;
            }
        }
        self.out.push(0);
    }

    fn continuation(&mut self, pc: Pc) {
        self.code.iter_mut().for_each(|code| code.push(pc.code));
        self.pc(if pc.code == CodeId::STOP { Pc::STOP } else { pc });
    }

    fn pc(&mut self, pc: Pc) {
        self.numbers([pc.code.0, pc.caller.0]);
    }

    fn object(&mut self, id: ObjectId) {
        if self.numbers_fixed {
            return self.number(self.object_numbers[id.0 as usize].into());
        }
        if self.object_numbers[id.0 as usize] == 0 {
            self.objects_met.push(id);
            self.object_numbers[id.0 as usize] = self.objects_met.len() as u32;
        }
        self.number((self.object_numbers[id.0 as usize] - 1).into());
    }

    fn future(&mut self, id: FutureId) {
        if self.numbers_fixed {
            return;
        }
        if self.future_numbers[id.0 as usize] == 0 {
            self.futures_met += 1;
            self.future_numbers[id.0 as usize] = self.futures_met;
        }
        self.number((self.future_numbers[id.0 as usize] - 1).into());
    }

    fn bytes(&mut self, bytes: &[u8]) {
        self.number(bytes.len() as u64);
        self.out.extend_from_slice(bytes);
    }

    fn signed(&mut self, number: i64) {
        self.number((number << 1 ^ number >> 63) as u64);
    }

    fn numbers<const N: usize>(&mut self, numbers: [u32; N]) {
        numbers.into_iter().for_each(|number| self.number(number.into()));
    }

    fn number(&mut self, mut number: u64) {
        while number >= 0x80 {
            self.out.push(number as u8 | 0x80);
            number >>= 7;
        }
        self.out.push(number as u8);
    }
}
