//! Hashes by which parallel threads are sorted. They depend on what a thread is, never on its id,
//! and look only so deep: a tie costs at worst a duplicate state.

use std::hash::{BuildHasher, Hash, Hasher};

use super::format::{Canonical, Numbers, Timers};
use crate::rewrite::machine::Machine;
use crate::rewrite::term::{
    Action, Frame, Frames, Node, ROOT, Role, Sleep, Status, TermId, Thread, Timer,
};
use crate::stack::deep;
use crate::time::Time;
use crate::value::{FutureId, ObjectId, Value};

pub struct Order<'m, 'a> {
    machine: &'m Machine<'a>,
    /// Zero until it is known.
    hashes: Vec<u64>,
    /// Each queued thread's position in its queue.
    pub positions: Vec<u32>,
    /// The numbers of the local sites that the slots lead to. They are the same in any order.
    pub named: Numbers,
    /// When timers run out, in order and without repeats.
    pub dues: Timers,
    /// The form of a number.
    pack: fn(&Value) -> Canonical,
}

struct Digest {
    hasher: foldhash::fast::FoldHasher<'static>,
    reach: u32,
}

impl Digest {
    fn add(&mut self, part: impl Hash) {
        part.hash(&mut self.hasher);
    }
}

impl<'m, 'a> Order<'m, 'a> {
    pub fn new(machine: &'m Machine<'a>, pack: fn(&Value) -> Canonical) -> Self {
        let mut positions = Vec::new();
        for (position, &waiter) in
            machine.state.objects.iter().flat_map(|object| object.queue.iter().enumerate())
        {
            if machine.state.terms.waiting(waiter).is_some() {
                positions.resize(machine.state.terms.capacity(), 0);
                positions[waiter.id.0 as usize] = position as u32;
            }
        }
        let mut dues: Timers = machine.index.running_timers(&machine.state.terms).collect();
        dues.sort_unstable();
        dues.dedup();
        Order { machine, hashes: Vec::new(), positions, named: Numbers::new(), dues, pack }
    }

    /// Unlike the time left on a timer, its rank does not change as time passes.
    pub fn rank(&self, due: Time) -> usize {
        self.dues.partition_point(|&other| other < due)
    }

    pub fn hash(&mut self, id: TermId) -> u64 {
        self.hashes.resize(self.machine.state.terms.capacity(), 0);
        if self.hashes[id.0 as usize] == 0 {
            self.hashes[id.0 as usize] = 1;
            let mut digest = Digest {
                hasher: foldhash::fast::FixedState::default().build_hasher(),
                reach: self.machine.context.budget.tuning.sort_reach,
            };
            deep(|| self.term(id, &mut digest));
            self.hashes[id.0 as usize] = digest.hasher.finish() | 1;
        }
        self.hashes[id.0 as usize]
    }

    fn term(&mut self, id: TermId, digest: &mut Digest) {
        let machine = self.machine;
        match machine.state.terms.node(id) {
            Node::Thread(thread) => self.thread(id, thread, digest),
            Node::Group(group) => {
                let members = machine.state.terms.members(id);
                digest.add(members.fold(0_u64, |sum, member| sum.wrapping_add(self.hash(member))));
                match &group.role {
                    Role::Otherwise(pc, env) => {
                        digest.add(pc);
                        env.iter().for_each(|value| self.value(value, digest));
                    }
                    Role::Handler(ticket, _) => digest.add(ticket),
                    Role::Clock { now, .. } => {
                        now.iter().for_each(|value| self.value(value, digest))
                    }
                    _ => {}
                }
                self.frames(&group.frames, digest);
            }
            Node::Empty => {}
        }
    }

    fn thread(&mut self, id: TermId, thread: &Thread, digest: &mut Digest) {
        digest.add(thread.pc);
        if thread.owed {
            digest.add(2_u8);
        }
        match &thread.status {
            Status::Enabled(action) => match &**action {
                Action::Publish(value) => self.value(value, digest),
                Action::Timer(Timer::Due | Timer::Immediate) => digest.add(1_u8),
                Action::Timer(timer) => digest.add(timer),
                _ => {}
            },
            Status::Queued(object) => {
                digest.add(self.positions[id.0 as usize]);
                self.object(*object, digest);
            }
            Status::Watching(object) => self.object(*object, digest),
            Status::Sleeping(Sleep::Until(due)) => digest.add(self.rank(*due)),
            Status::Sleeping(Sleep::For(window)) => digest.add(window),
            Status::Awaiting(time) => self.value(time, digest),
            Status::Remote(_, call) => digest.add(call),
            Status::Called(future) => self.future(*future, digest),
            _ => {}
        }
        thread.env.iter().for_each(|value| self.value(value, digest));
        self.frames(&thread.frames, digest);
    }

    fn frames(&mut self, frames: &Frames, digest: &mut Digest) {
        for frame in Frame::chain(frames).take(8) {
            digest.add(frame.pc);
            frame.env.iter().for_each(|value| self.value(value, digest));
        }
    }

    fn future(&mut self, id: FutureId, digest: &mut Digest) {
        let future = &self.machine.state.futures[id.0 as usize];
        match &future.value {
            Some(value) => self.value(value, digest),
            None if future.producer == ROOT => {}
            None => digest.add(self.hash(future.producer)),
        }
    }

    fn object(&mut self, id: ObjectId, digest: &mut Digest) {
        match self.named.get(id.0 as usize) {
            Some(&number) if number != 0 => digest.add(number),
            _ => {
                let object = &self.machine.state.objects[id];
                digest.add((object.kind, object.count, object.items.len(), object.queue.len()));
                object.items.iter().take(4).for_each(|value| self.value(value, digest));
            }
        }
    }

    fn value(&mut self, value: &Value, digest: &mut Digest) {
        if let Value::Future(future) = value {
            return self.future(*future, digest);
        }
        let Some(reach) = digest.reach.checked_sub(1) else { return };
        digest.reach = reach;
        digest.add(std::mem::discriminant(value));
        let parts: &[Value] = match value {
            Value::Bool(truth) => return digest.add(truth),
            Value::Int(number) => return digest.add(number),
            Value::Id(id) => return digest.add(id),
            Value::Number(_) => return digest.add((self.pack)(value)),
            Value::String(text) => return digest.add(&text.as_bytes()[..text.len().min(64)]),
            Value::Builtin(site) => return digest.add(site),
            Value::Object(object) => return self.object(*object, digest),
            Value::Constructor(tag) => return digest.add(tag.declaration),
            Value::Tuple(items) | Value::Set(items) | Value::Map(items) => &items.0,
            Value::Cons(_) => {
                return value
                    .items()
                    .into_iter()
                    .flatten()
                    .take(12)
                    .for_each(|item| self.value(item, digest));
            }
            Value::Record(record) => {
                return record.0.iter().take(12).for_each(|(_, field)| self.value(field, digest));
            }
            Value::Tagged(tagged) => {
                digest.add(tagged.tag.declaration);
                &tagged.items.0
            }
            Value::Closure(closure) => {
                digest.add(closure.function);
                &closure.captured.0
            }
            Value::Member(member) => std::slice::from_ref(&member.receiver),
            Value::Place(place) => {
                digest.add(&place.name);
                place.index.as_slice()
            }
            _ => &[],
        };
        parts.iter().take(12).for_each(|part| self.value(part, digest));
    }
}
