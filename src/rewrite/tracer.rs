//! The hook through which an analysis follows a machine's steps, such as a race detector.
//!
//! No rule reads what a tracer knows, so a machine has the same runs with one and without.

use std::any::Any;

use smallvec::SmallVec;

use super::image::Pc;
use super::state::State;
use super::term::TermId;
use super::tree::ThreadRef;
use crate::library::Access;
use crate::value::{FutureId, ObjectId, Value};

/// Something that has a past of its own.
#[derive(Clone, Copy)]
pub enum Subject {
    Term(TermId),
    Future(FutureId),
}

/// Something that actions touch.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Location {
    Object(ObjectId),
    Output,
    /// The inside of a group.
    Scope(TermId),
}

/// What the rules report. The thread that is named is the one that runs.
#[derive(Clone, Copy)]
pub enum Report<'r> {
    /// A thread or a group is made, or a future is bound, by this thread or group if by any.
    Starts {
        new: Subject,
        by: Option<TermId>,
    },
    /// A thread or a group could not have gone on before `earlier`.
    Follows {
        later: TermId,
        earlier: Subject,
    },
    /// It is about to wait for all of these.
    Forces {
        thread: TermId,
        values: &'r [Value],
    },
    /// It takes the action that the driver has chosen.
    Acts {
        thread: TermId,
    },
    Outputs {
        thread: TermId,
        pc: Pc,
    },
    /// Its chosen action starts the body of a `MakeSite` site.
    Spawns {
        thread: TermId,
        pc: Pc,
    },
    /// It is about to call a local site. What that does to others comes before `Returns`.
    Calls {
        thread: TermId,
        pc: Pc,
        object: ObjectId,
        method: &'r str,
        args: &'r [Value],
        access: Access,
    },
    Returns {
        thread: TermId,
        pc: Pc,
        queued: bool,
    },
    /// It leaves an item or a permit at a site.
    Supplies {
        thread: TermId,
        object: ObjectId,
    },
    /// It takes the oldest of `held` items or permits.
    Consumes {
        thread: TermId,
        object: ObjectId,
        held: usize,
    },
    /// It reads a site whose value never changes again.
    ReadsFinal {
        thread: TermId,
        object: ObjectId,
    },
    HandsOver {
        thread: TermId,
        object: ObjectId,
        taker: ThreadRef,
    },
    /// Its publication is about to kill these.
    Prunes {
        thread: TermId,
        killed: &'r [TermId],
    },
    /// A group is about to end for lack of members.
    Finishes {
        group: TermId,
    },
    StartsClock {
        beside_another: bool,
    },
}

/// What a tracer keeps of a location in a stored state.
pub type Marks = SmallVec<[u32; 6]>;

pub trait Tracer: Any {
    fn hear(&mut self, state: &State, report: Report);

    /// Whether it must hear that a bound future is read, by `thread` or by any. If so, the future is
    /// not replaced by its value in the thread's variables.
    fn needs_read_of(&self, future: FutureId, thread: Option<TermId>) -> bool;

    /// They become part of the canonical form.
    fn marks(&self, location: Location) -> Marks;

    fn restore(&mut self, location: Location, marks: &[u32]);

    /// Whether it would lose nothing if its machine were stored and loaded now.
    fn is_clear(&self) -> bool;

    /// One with the same settings, that has heard nothing.
    fn blank(&self) -> Box<dyn Tracer>;
}
