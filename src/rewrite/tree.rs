//! A place's term as a tree, in which a step costs the same however many threads there are.
//!
//! A group other than the root is removed when it becomes empty, and its id is used again.

use super::lineage::Lineage;
use super::term::{Action, Frames, Group, Node, ROOT, Role, TermId, Thread};

/// The root is nobody's child or sibling, so in those links its id means "none".
const NONE: TermId = ROOT;

/// A thread during one wait. It goes stale when the thread is resumed or killed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ThreadRef {
    pub id: TermId,
    stamp: u32,
}

impl ThreadRef {
    /// A waiter that was killed and is still queued.
    pub const DEAD: ThreadRef = ThreadRef { id: ROOT, stamp: u32::MAX };
}

#[derive(Clone)]
struct Slot {
    node: Node,
    parent: TermId,
    previous: TermId,
    next: TermId,
    stamp: u32,
}

#[derive(Clone)]
pub struct Terms {
    slots: Vec<Slot>,
    free: Vec<TermId>,
}

impl Default for Terms {
    fn default() -> Terms {
        let root = Group {
            role: Role::Root,
            frames: None,
            scope: ROOT,
            clock: ROOT,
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
}

impl Terms {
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

    /// The action that the thread can take.
    pub fn action(&self, thread: ThreadRef) -> Option<&Action> {
        self.waiting(thread)?.action()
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

    #[inline]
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
        let group =
            Group { role, frames, scope, clock, lineage: Lineage::NONE, size: 0, first: NONE };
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
