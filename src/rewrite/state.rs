//! All that a place is at one moment, and so all that its canonical form holds.

use smallvec::SmallVec;

use super::term::{ROOT, TermId};
use super::tree::{Terms, ThreadRef};
use crate::budget::StopReason;
use crate::library::Heap;
use crate::time::Time;
use crate::value::{FutureId, Value};

/// The local sites of a place.
pub type Objects = Heap<ThreadRef>;

#[derive(Clone)]
pub struct State {
    pub terms: Terms,
    pub futures: Vec<Future>,
    pub objects: Objects,
    /// The leading `val`s and the methods, once their declarations are reached.
    pub slots: Vec<Option<Value>>,
    /// The time that has passed since the state was loaded. Timers run out relative to it.
    pub elapsed: Time,
    /// It is a site on a way of running that never comes to rest.
    pub divergent: bool,
    /// It has crashed. Its one thread, if it has any, is the timer for its restart.
    pub down: bool,
}

/// The variable of a pruning combinator.
#[derive(Clone)]
pub struct Future {
    /// `Value::Stopped` once its expression has halted.
    pub value: Option<Value>,
    pub waiters: SmallVec<[ThreadRef; 2]>,
    /// The group that will bind it, or `ROOT` if none will.
    pub producer: TermId,
}

pub fn time_overflow() -> StopReason {
    StopReason::Other(
        "a time is too large or too fine: numerator and denominator must stay below 2^63".into(),
    )
}

impl Default for State {
    fn default() -> State {
        State {
            terms: Terms::default(),
            futures: Vec::new(),
            objects: Heap::default(),
            slots: Vec::new(),
            elapsed: Time::ZERO,
            divergent: false,
            down: false,
        }
    }
}

impl State {
    #[inline]
    pub fn future(&self, id: FutureId) -> &Future {
        &self.futures[id.0 as usize]
    }

    #[inline]
    pub fn future_mut(&mut self, id: FutureId) -> &mut Future {
        &mut self.futures[id.0 as usize]
    }

    pub fn new_future(&mut self) -> FutureId {
        self.futures.push(Future { value: None, waiters: SmallVec::new(), producer: ROOT });
        FutureId(self.futures.len() as u32 - 1)
    }

    /// Whether no thread is left.
    pub fn finished(&self) -> bool {
        self.terms.group(ROOT).size == 0
    }

    /// Whether one of the `seen` slots leads to something that is not bound yet.
    pub fn shows_unbound(&self, seen: &[bool]) -> bool {
        let mut slots = self.slots.iter().zip(seen).filter(|&(_, &seen)| seen);
        // Local sites are given only bound values, so there is no need to look inside them.
        slots.any(|(slot, _)| match slot {
            Some(Value::Future(future)) => self.future(*future).value.is_none(),
            other => other.is_none(),
        })
    }
}
