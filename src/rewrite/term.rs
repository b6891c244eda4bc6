//! What a place's term is made of: threads at its leaves, and the open combinators above them.
//!
//! `|` needs no node: siblings run in parallel. `>x>` needs none either: each thread carries the
//! frames that await its publication.

use std::sync::Arc;

use super::effect::{CallId, Mark, Request, Ticket};
use super::image::{Pc, PlaceId};
use super::lineage::Lineage;
use crate::library::{Access, Draw, RuntimeError};
use crate::time::{Time, Window};
use crate::value::{Closure, FutureId, ObjectId, Text, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TermId(pub(super) u32);

pub const ROOT: TermId = TermId(0);

impl TermId {
    pub fn index(self) -> usize {
        self.0 as usize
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

    /// The values that a chain of frames holds.
    pub fn values(frames: &Frames) -> impl Iterator<Item = &Value> {
        Frame::chain(frames).flat_map(|frame| &frame.env)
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

#[derive(Clone)]
pub struct Thread {
    pub pc: Pc,
    pub env: Vec<Value>,
    pub frames: Frames,
    pub status: Status,
    pub lineage: Lineage,
    /// Under fairness: it has yet to move in the present round; see `fairness.rs`.
    pub owed: bool,
}

impl Thread {
    pub fn new(pc: Pc, env: Vec<Value>, frames: Frames, lineage: Lineage) -> Thread {
        Thread { pc, env, frames, status: Status::Ready, lineage, owed: false }
    }

    /// The action that it can take.
    pub fn action(&self) -> Option<&Action> {
        if let Status::Enabled(action) = &self.status { Some(action) } else { None }
    }

    /// The number of its clock, if it waits for a timer that has one.
    pub fn clock(&self) -> Option<u32> {
        if let Some(Action::Timer(Timer::Clock(clock))) = self.action() {
            Some(*clock)
        } else {
            None
        }
    }

    /// Whether it waits for a timer of which only the network can tell if it is due.
    pub fn is_on_a_clock(&self) -> bool {
        matches!(self.action(), Some(Action::Timer(Timer::Started(_) | Timer::Clock(_))))
    }
}

#[derive(Clone)]
pub enum Status {
    /// About to run its code.
    Ready,
    /// About to publish the result of a call, or to halt.
    Returning(Option<Value>),
    /// Runs its code again once this many futures are bound, or one is stopped.
    Waiting(usize),
    /// At a def call, with the budget for pure steps used up.
    Parked,
    /// Parked in a computation that is known to go round in a cycle.
    Spinning,
    /// Has an action to take.
    Enabled(Box<Action>),
    /// In the first-in, first-out queue of a local site.
    Queued(ObjectId),
    /// Among those that a local site wakes all at once.
    Watching(ObjectId),
    /// In an `Rwait` that cannot end in this instant.
    Sleeping(Sleep),
    /// In `Vawait`, until this virtual time.
    Awaiting(Value),
    /// Waiting for a reply from another place.
    Remote(PlaceId, CallId),
    /// Waiting for the first publication of a `MakeSite` body.
    Called(FutureId),
    /// Nothing will ever wake it.
    Stuck,
}

impl Status {
    pub fn enabled(action: Action) -> Status {
        Status::Enabled(Box::new(action))
    }
}

/// A step that has an effect, or several possible results.
#[derive(Clone)]
pub enum Action {
    /// A call of a local site's method.
    Local {
        object: ObjectId,
        method: Text,
        args: Vec<Value>,
        access: Access,
    },
    Send(Request),
    /// An operation of a spec starts.
    Start(Box<Mark>),
    Print(String),
    /// The thread's code raises a runtime error.
    Fail(RuntimeError),
    /// A local site has answered with a runtime error, which is yet to be printed.
    Failed(RuntimeError),
    Draw(Draw),
    /// A goal's publication, or one that has rivals in its group.
    Publish(Value),
    /// A call of a `MakeSite` site by a thread that may be pruned first.
    Spawn(Arc<Closure>, Vec<Value>),
    /// A timer that is due, or may be.
    Timer(Timer),
    /// `Rwait(lo, hi)` in a real run, which has yet to draw its length.
    DrawTimer(Time, Time),
}

#[derive(Clone, Copy, Hash)]
pub enum Sleep {
    /// Until this much time has passed in the machine.
    Until(Time),
    /// For some time in this window. It has yet to get a clock.
    For(Window),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Timer {
    Due,
    /// `Rwait(0)`, which holds a virtual clock.
    Immediate,
    /// It has yet to get a clock, and may run for any time in this window, which starts at 0.
    Started(Window),
    /// The network has the time that it has left, under this number; see `clocks.rs`.
    Clock(u32),
}

#[derive(Clone)]
pub struct Group {
    pub role: Role,
    /// Where a publication goes on to, for the roles that let it through.
    pub frames: Frames,
    /// The nearest pruning group and the nearest clock, this one included; `ROOT` for none.
    pub scope: TermId,
    pub clock: TermId,
    pub lineage: Lineage,
    pub size: usize,
    pub(super) first: TermId,
}

#[derive(Clone)]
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

#[derive(Clone)]
pub enum Node {
    Thread(Thread),
    Group(Group),
    /// Free, or a thread that is taken out while it runs.
    Empty,
}
