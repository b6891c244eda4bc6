//! What all local sites have in common: their state, and the forms that a call's result can take.
//!
//! A call is atomic. A site knows its callers only as waiters of some type `W`, and lists what its
//! call means for them as [`Consequence`]s, which the rules then carry out.

use std::collections::VecDeque;
use std::ops::{Deref, Index, IndexMut};

use smallvec::SmallVec;

use crate::value::{ObjectId, Value};

/// A kind's number is part of the canonical form.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    Ref,
    Cell,
    Semaphore,
    Channel,
    BoundedChannel,
    Counter,
    Dictionary,
    Array,
    /// An array's `length`: a `Ref` that nobody can write.
    Length,
    /// A slot beyond the end of an array. Orc reports it only when it is used.
    BadSlot,
    /// One run of a datatype's declaration.
    Tag,
    HashMap,
    HashSet,
    LinkedList,
    /// One of a spec. Its items are the spec, the method and the arguments.
    Operation,
}

impl Kind {
    /// In the order of their numbers.
    pub const ALL: [Kind; 15] = {
        use Kind::*;
        [
            Ref,
            Cell,
            Semaphore,
            Channel,
            BoundedChannel,
            Counter,
            Dictionary,
            Array,
            Length,
            BadSlot,
            Tag,
            HashMap,
            HashSet,
            LinkedList,
            Operation,
        ]
    };
}

/// The state of any local site. Each kind uses the fields that it needs.
#[derive(Clone)]
pub struct Object<W> {
    pub kind: Kind,
    /// A semaphore's permits, a counter's value, a channel's bound or an operation's number.
    pub count: i64,
    pub closed: bool,
    /// A `Ref`'s value, a channel's buffer, an array's slots, or a dictionary's names and `Ref`s.
    pub items: VecDeque<Value>,
    /// Those who wait their turn. Killed ones stay, as in Orc, and swallow what they are handed.
    pub queue: VecDeque<W>,
    /// Those who are woken all at once.
    pub watchers: Vec<W>,
}

/// The local sites of one place.
#[derive(Clone)]
pub struct Heap<W>(Vec<Object<W>>);

/// How a method touches its site.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Access {
    Read,
    Write,
    /// The two ends of a queue: the nth put meets the nth take in either order.
    Put,
    Take,
    /// A change that commutes with others like it, such as an increment.
    Add,
}

/// A method's number of arguments, and how it touches its site.
pub(super) type Signature = (usize, Access);

/// How a call turns out for its caller.
#[derive(Clone, Debug)]
pub enum Response {
    Value(Value),
    Halt,
    /// It joins the site's queue.
    Queued,
    /// It joins the site's watchers.
    Watching,
}

pub(super) const DONE: Response = Response::Value(Value::Signal);

/// What else a call does.
pub enum Consequence<W> {
    /// The oldest taker gets this, or halts.
    HandOver(W, Option<Value>),
    /// A waiter's own call has succeeded, with this value.
    Wake(W, Value),
    /// The site forgets a waiter.
    Strand(W),
    /// The caller has left an item or a permit at the site.
    Supply,
    /// The caller has taken the oldest of this many items or permits.
    Consume(usize),
}

pub type Consequences<W> = SmallVec<[Consequence<W>; 2]>;

impl<W> Object<W> {
    /// Ends the wait of the oldest taker, even if it has been killed.
    pub(super) fn hand_over(&mut self, result: Option<Value>, then: &mut Consequences<W>) {
        then.extend(self.queue.pop_front().map(|taker| Consequence::HandOver(taker, result)));
    }

    pub(super) fn wake_watchers(&mut self, value: &Value, then: &mut Consequences<W>) {
        then.extend(self.watchers.drain(..).map(|it| Consequence::Wake(it, value.clone())));
    }
}

impl<W> Heap<W> {
    pub fn add(
        &mut self,
        kind: Kind,
        count: i64,
        items: impl IntoIterator<Item = Value>,
    ) -> ObjectId {
        let (items, queue, watchers) = (items.into_iter().collect(), VecDeque::new(), Vec::new());
        self.0.push(Object { kind, count, closed: false, items, queue, watchers });
        ObjectId(self.0.len() as u32 - 1)
    }
}

impl<W> Default for Heap<W> {
    fn default() -> Self {
        Heap(Vec::new())
    }
}

impl<W> Deref for Heap<W> {
    type Target = [Object<W>];

    fn deref(&self) -> &[Object<W>] {
        &self.0
    }
}

impl<W> Index<ObjectId> for Heap<W> {
    type Output = Object<W>;

    fn index(&self, id: ObjectId) -> &Object<W> {
        &self.0[id.0 as usize]
    }
}

impl<W> IndexMut<ObjectId> for Heap<W> {
    fn index_mut(&mut self, id: ObjectId) -> &mut Object<W> {
        &mut self.0[id.0 as usize]
    }
}
