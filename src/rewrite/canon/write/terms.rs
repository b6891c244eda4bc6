//! The canonical form of a machine: its timers, its slots, its term and its local sites.

use smallvec::SmallVec;

use super::writer::{STRIDE, Writer};
use crate::compile::CodeId;
use crate::rewrite::canon::format::{Canonical, Timers, term_tag as term};
use crate::rewrite::canon::order::Order;
use crate::rewrite::image::Pc;
use crate::rewrite::lineage::Lineage;
use crate::rewrite::machine::Step;
use crate::rewrite::state::time_overflow;
use crate::rewrite::term::{
    Action, Frames, Group, Node, ROOT, Role, Sleep, Status, TermId, Thread, Timer,
};
use crate::rewrite::tracer::Location;
use crate::stack::deep;
use crate::value::Value;

fn pack(value: &Value) -> Canonical {
    let mut writer = Writer::new(None);
    writer.values(std::slice::from_ref(value));
    writer.finish()
}

impl Writer<'_, '_> {
    pub fn machine(&mut self) -> Step {
        let machine = self.owner();
        self.next_poll = STRIDE;
        let mut order = Order::new(machine, pack);
        if machine.state.elapsed.is_zero() {
            self.timers(&order.dues);
        } else {
            let left = order.dues.iter().map(|due| due.checked_sub(machine.state.elapsed));
            self.timers(&left.collect::<Option<Timers>>().ok_or_else(time_overflow)?);
        }
        self.out.push(u8::from(machine.state.divergent) | u8::from(machine.state.down) << 1);
        self.slots(machine.state.slots.iter().map(Option::as_ref));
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
        self.marks(Location::Output);
        self.stopped.take().map_or(Ok(()), Err)?;
        machine.context.budget.weigh(self.out.len() as u64, machine.state.terms.live())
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
            let object = &self.owner().state.objects[id];
            self.out.push((object.kind as u8) << 1 | u8::from(object.closed));
            self.signed(object.count);
            self.number(object.queue.len() as u64);
            self.number(object.items.len() as u64);
            object.items.iter().for_each(|item| self.value(item));
            if self.owner().context.narrate {
                self.lineages.push(self.owner().names.get(&id).cloned().unwrap_or_default());
            }
            self.marks(Location::Object(id));
        }
    }

    fn marks(&mut self, location: Location) {
        if let Some(tracer) = &self.owner().tracer {
            let marks = tracer.marks(location);
            self.number(marks.len() as u64);
            marks.into_iter().for_each(|mark| self.number(mark.into()));
        }
    }

    /// A spent group is not written: its members count as its parent's.
    fn members(&mut self, group: TermId, order: &mut Order) {
        let terms = &self.owner().state.terms;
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
        match self.owner().state.terms.node(id) {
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
        self.marks(Location::Scope(id));
        self.members(id, order);
    }

    fn thread(&mut self, id: TermId, thread: &Thread, order: &Order) {
        let start = self.out.len();
        self.out.push(term::AT_CODE);
        self.out[start] = match &thread.status {
            Status::Enabled(action) => match &**action {
                Action::Publish(value) => {
                    self.value(value);
                    term::PUBLISHING
                }
                Action::Failed(error) => {
                    error.parts().into_iter().for_each(|part| self.bytes(part.as_bytes()));
                    term::FAILED
                }
                Action::Timer(Timer::Immediate) => term::IMMEDIATE,
                Action::Timer(Timer::Due) => term::DUE,
                Action::Timer(Timer::Started(window)) => {
                    self.timers(&Timers::from_iter(window.ends()));
                    term::STARTED
                }
                Action::Timer(Timer::Clock(clock)) => {
                    self.number((*clock).into());
                    term::ON_A_CLOCK
                }
                _ => term::AT_CODE,
            },
            Status::Waiting(_) | Status::Ready | Status::Returning(_) => term::AT_CODE,
            Status::Parked => term::PARKED,
            Status::Spinning => term::SPINNING,
            Status::Stuck => term::STUCK,
            Status::Queued(object) => {
                self.object(*object);
                self.number(order.positions[id.0 as usize].into());
                term::QUEUED
            }
            Status::Watching(object) => {
                self.object(*object);
                term::WATCHING
            }
            Status::Sleeping(Sleep::For(window)) => {
                self.timers(&Timers::from_iter(window.ends()));
                term::SLEEPING_FOR
            }
            Status::Sleeping(Sleep::Until(due)) => {
                self.number(order.rank(*due) as u64);
                term::SLEEPING
            }
            Status::Awaiting(time) => {
                self.value(time);
                term::AWAITING
            }
            Status::Remote(site, call) => {
                self.numbers([site.0, call.from.0, call.hash]);
                term::REMOTE
            }
            Status::Called(future) => {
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
        if self.owner().context.narrate {
            self.lineages.push(lineage.clone());
        }
    }

    /// The frames of `id`, continued by those of the spent groups around it, up to a `stop`.
    pub(super) fn frames(&mut self, mut id: TermId, own: &Frames) {
        let terms = &self.owner().state.terms;
        let mut next = own;
        loop {
            let Some(frame) = next else {
                id = terms.parent(id);
                let Group { role: Role::Spent, frames, .. } = terms.group(id) else { break };
                next = frames;
                continue;
            };
            self.number(frame.slot.map_or(1, |slot| u64::from(slot) + 2));
            self.continuation(frame.pc);
            self.values(&frame.env);
            self.lineage(&frame.lineage);
            if frame.pc.code == CodeId::STOP {
                break;
            }
            next = &frame.next;
        }
        self.out.push(0);
    }

    #[inline]
    fn continuation(&mut self, pc: Pc) {
        self.code.iter_mut().for_each(|code| code.push(pc.code));
        self.pc(if pc.code == CodeId::STOP { Pc::STOP } else { pc });
    }

    #[inline]
    pub(super) fn pc(&mut self, pc: Pc) {
        self.numbers([pc.code.0, pc.caller.0]);
    }
}
