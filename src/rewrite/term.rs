//! A place's term: a tree whose leaves are threads and whose inner nodes are the open combinators.
//!
//! `|` needs no node: siblings run in parallel. `>x>` needs none either: each thread carries the
//! frames that await its publication. A group other than the root is removed when it becomes empty.

use std::sync::Arc;

use super::action::Action;
use super::effect::{CallId, Ticket};
use super::image::PlaceId;
use super::journal::Cause;
use super::lineage::Lineage;
use crate::compile::CodeId;
use crate::time::Time;
use crate::value::{FutureId, ObjectId, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TermId(pub(super) u32);

pub const ROOT: TermId = TermId(0);
/// The root is nobody's child or sibling, so in those links its id means "none".
const NONE: TermId = ROOT;

/// A thread during one wait. It goes stale when the thread is resumed or killed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ThreadRef {
    pub(super) id: TermId,
    stamp: u32,
}

impl ThreadRef {
    /// A waiter that was killed and is still queued.
    pub const DEAD: ThreadRef = ThreadRef { id: ROOT, stamp: u32::MAX };
}

/// Where a thread is. Inside the prelude, `caller` is the user's call that led there.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Pc {
    pub code: CodeId,
    pub caller: CodeId,
}

impl Pc {
    pub const STOP: Pc = Pc::at(CodeId::STOP);

    pub const fn at(code: CodeId) -> Pc {
        Pc { code, caller: CodeId::STOP }
    }

    pub(super) fn then(self, code: CodeId) -> Pc {
        Pc { code, ..self }
    }

    /// The code to show to the user.
    pub fn shown(self) -> CodeId {
        if self.caller == CodeId::STOP { self.code } else { self.caller }
    }
}

/// The right side of a `>x>`, waiting for publications.
pub struct Frame {
    pub pc: Pc,
    pub env: Vec<Value>,
    /// Where in `env` the publication goes, if it is used.
    pub slot: Option<u32>,
    pub next: Frames,
    pub lineage: Lineage,
}

/// With no frame left, a publication goes to the thread's group.
pub type Frames = Option<Arc<Frame>>;

impl Frame {
    /// `>> stop`
    pub fn silence() -> Frames {
        Some(Arc::new(Frame {
            pc: Pc::STOP,
            env: Vec::new(),
            slot: None,
            next: None,
            lineage: Lineage::NONE,
        }))
    }

    pub fn chain(frames: &Frames) -> impl Iterator<Item = &Frame> {
        std::iter::successors(frames.as_deref(), |frame| frame.next.as_deref())
    }
}

impl Drop for Frame {
    fn drop(&mut self) {
        let mut next = self.next.take();
        while let Some(mut frame) = next.and_then(Arc::into_inner) {
            next = frame.next.take();
        }
    }
}

pub struct Thread {
    pub pc: Pc,
    pub env: Vec<Value>,
    pub frames: Frames,
    pub state: State,
    pub cause: Cause,
    pub lineage: Lineage,
    /// Under fairness: it has yet to move in the present round; see `fairness.rs`.
    pub owed: bool,
}

impl Thread {
    pub fn new(pc: Pc, env: Vec<Value>, frames: Frames, cause: Cause, lineage: Lineage) -> Thread {
        Thread { pc, env, frames, state: State::Ready, cause, lineage, owed: false }
    }
}

pub enum State {
    /// About to run its code.
    Ready,
    /// About to publish the result of a call, or to halt.
    Returning(Option<Value>),
    /// Runs its code again once this many futures are bound, or one is stopped.
    Waiting(usize),
    /// At a def call, with the budget for pure steps used up.
    Parked,
    /// Parked in a computation that is known to go round in a circle.
    Spinning,
    /// Has an action to take.
    Poised(Box<Action>),
    /// In the first-in, first-out queue of a local site.
    Queued(ObjectId),
    /// Among those that a local site wakes all at once.
    Watching(ObjectId),
    /// In `Rwait`, until this much time has passed in the machine.
    Sleeping(Time),
    /// In `Vawait`, until this virtual time.
    Awaiting(Value),
    /// Waiting for a reply from another place.
    Remote(PlaceId, CallId),
    /// Waiting for the first publication of a `MakeSite` body.
    Called(FutureId),
    /// Nothing will ever wake it.
    Stuck,
}

pub struct Group {
    pub role: Role,
    /// Where a publication goes on to, for the roles that let it through.
    pub frames: Frames,
    /// The nearest pruning group and the nearest clock, this one included; `ROOT` for none.
    pub scope: TermId,
    pub clock: TermId,
    /// What the finished members had to wait for.
    pub cause: Cause,
    pub lineage: Lineage,
    pub size: usize,
    first: TermId,
}

pub enum Role {
    Root,
    /// The right side of `<x<`.
    Prune(FutureId),
    /// The left side of `;`, and the right side that waits for it.
    Otherwise(Pc, Vec<Value>),
    /// The body of a `MakeSite` call that has not published yet.
    Body(FutureId),
    /// A site's handler that has not replied yet. With no ticket, its caller has been pruned.
    Handler(Option<Ticket>, Pc),
    Clock {
        order: Value,
        now: Option<Value>,
    },
    /// An `Otherwise`, `Body` or `Handler` after its first publication: it only lets others through.
    Spent,
}

pub enum Node {
    Thread(Thread),
    Group(Group),
    /// Free, or a thread that is taken out while it runs.
    Empty,
}

struct Slot {
    node: Node,
    parent: TermId,
    previous: TermId,
    next: TermId,
    stamp: u32,
}

pub struct Terms {
    slots: Vec<Slot>,
    free: Vec<TermId>,
}

impl Terms {
    pub fn new() -> Terms {
        let root = Group {
            role: Role::Root,
            frames: None,
            scope: ROOT,
            clock: ROOT,
            cause: Cause::NONE,
            lineage: Lineage::NONE,
            size: 0,
            first: NONE,
        };
        let mut slots = Vec::with_capacity(8);
        slots.push(Slot {
            node: Node::Group(root),
            parent: ROOT,
            previous: NONE,
            next: NONE,
            stamp: 0,
        });
        Terms { slots, free: Vec::new() }
    }

    fn slot(&mut self, id: TermId) -> &mut Slot {
        &mut self.slots[id.0 as usize]
    }

    /// An upper bound on ids.
    pub fn capacity(&self) -> usize {
        self.slots.len()
    }

    pub fn live(&self) -> usize {
        self.slots.len() - self.free.len()
    }

    pub fn node(&self, id: TermId) -> &Node {
        &self.slots[id.0 as usize].node
    }

    pub fn parent(&self, id: TermId) -> TermId {
        self.slots[id.0 as usize].parent
    }

    pub fn group(&self, id: TermId) -> &Group {
        match self.node(id) {
            Node::Group(group) => group,
            _ => unreachable!("a parent is a group"),
        }
    }

    pub fn group_mut(&mut self, id: TermId) -> &mut Group {
        match &mut self.slot(id).node {
            Node::Group(group) => group,
            _ => unreachable!("a parent is a group"),
        }
    }

    /// The group that `id` is a member of.
    pub fn around(&self, id: TermId) -> &Group {
        self.group(self.parent(id))
    }

    /// The thread, if it is still in the wait that `thread` refers to.
    pub fn waiting(&self, thread: ThreadRef) -> Option<&Thread> {
        let slot = &self.slots[thread.id.0 as usize];
        match &slot.node {
            Node::Thread(found) if slot.stamp == thread.stamp => Some(found),
            _ => None,
        }
    }

    pub fn waiting_mut(&mut self, thread: ThreadRef) -> Option<&mut Thread> {
        let slot = self.slot(thread.id);
        match &mut slot.node {
            Node::Thread(found) if slot.stamp == thread.stamp => Some(found),
            _ => None,
        }
    }

    pub fn reference(&self, id: TermId) -> ThreadRef {
        ThreadRef { id, stamp: self.slots[id.0 as usize].stamp }
    }

    /// Takes a thread out to run it, which ends its wait. Its id stays in the tree.
    pub fn take(&mut self, thread: ThreadRef) -> Option<Thread> {
        self.waiting(thread)?;
        match self.vacate(thread.id) {
            Node::Thread(thread) => Some(thread),
            _ => None,
        }
    }

    fn vacate(&mut self, id: TermId) -> Node {
        let slot = self.slot(id);
        slot.stamp = slot.stamp.wrapping_add(1);
        std::mem::replace(&mut slot.node, Node::Empty)
    }

    pub fn put(&mut self, id: TermId, thread: Thread) -> ThreadRef {
        self.slot(id).node = Node::Thread(thread);
        self.reference(id)
    }

    /// Makes room for a new member of `parent`.
    pub fn add(&mut self, parent: TermId) -> TermId {
        let id = self.free.pop().unwrap_or_else(|| {
            self.slots.push(Slot {
                node: Node::Empty,
                parent,
                previous: NONE,
                next: NONE,
                stamp: 0,
            });
            TermId(self.slots.len() as u32 - 1)
        });
        self.link(id, parent);
        id
    }

    pub fn add_group(&mut self, parent: TermId, role: Role, frames: Frames) -> TermId {
        let id = self.add(parent);
        let outer = self.group(parent);
        let scope = if matches!(role, Role::Prune(_)) { id } else { outer.scope };
        let clock = if matches!(role, Role::Clock { .. }) { id } else { outer.clock };
        let group = Group {
            role,
            frames,
            scope,
            clock,
            cause: Cause::NONE,
            lineage: Lineage::NONE,
            size: 0,
            first: NONE,
        };
        self.slot(id).node = Node::Group(group);
        id
    }

    pub fn move_to(&mut self, id: TermId, parent: TermId) {
        self.unlink(id);
        self.link(id, parent);
    }

    /// Takes a thread, or a group that has no members, out of the tree.
    pub fn remove(&mut self, id: TermId) -> Node {
        self.unlink(id);
        self.free.push(id);
        self.vacate(id)
    }

    fn link(&mut self, id: TermId, parent: TermId) {
        let group = self.group_mut(parent);
        group.size += 1;
        let next = std::mem::replace(&mut group.first, id);
        let slot = self.slot(id);
        (slot.parent, slot.previous, slot.next) = (parent, NONE, next);
        if next != NONE {
            self.slot(next).previous = id;
        }
    }

    fn unlink(&mut self, id: TermId) {
        let Slot { parent, previous, next, .. } = *self.slot(id);
        let group = self.group_mut(parent);
        group.size -= 1;
        if previous == NONE {
            group.first = next;
        } else {
            self.slot(previous).next = next;
        }
        if next != NONE {
            self.slot(next).previous = previous;
        }
    }

    pub fn members(&self, group: TermId) -> impl Iterator<Item = TermId> {
        let some = |id: TermId| (id != NONE).then_some(id);
        std::iter::successors(some(self.group(group).first), move |id| {
            some(self.slots[id.0 as usize].next)
        })
    }

    /// The groups around `id`, from the nearest out, without the root.
    pub fn ancestors(&self, id: TermId) -> impl Iterator<Item = TermId> {
        let outer = |&id: &TermId| Some(self.parent(id)).filter(|&parent| parent != ROOT);
        std::iter::successors(outer(&id), outer)
    }

    pub fn thread(&self, id: TermId) -> Option<&Thread> {
        if let Node::Thread(thread) = self.node(id) { Some(thread) } else { None }
    }

    pub fn threads(&self) -> impl Iterator<Item = &Thread> {
        self.descendants(ROOT).into_iter().filter_map(|id| self.thread(id))
    }

    /// Everything under `group`, each group before its members.
    pub fn descendants(&self, group: TermId) -> Vec<TermId> {
        let mut found: Vec<TermId> = self.members(group).collect();
        let mut next = 0;
        while let Some(&id) = found.get(next) {
            if matches!(self.node(id), Node::Group(_)) {
                found.extend(self.members(id));
            }
            next += 1;
        }
        found
    }
}
