//! The bytes written so far, and the numbers given to local sites and futures on the way.

use hashbrown::HashMap;
use smallvec::smallvec;

use crate::budget::StopReason;
use crate::compile::CodeId;
use crate::rewrite::canon::format::{Canonical, Numbers};
use crate::rewrite::lineage::Lineage;
use crate::rewrite::machine::{GREW, Machine};
use crate::time::Time;
use crate::value::{FutureId, ObjectId};

/// The bytes written between two looks at the budget.
pub const STRIDE: usize = 256 << 10;

pub struct Writer<'m, 'a> {
    /// Data needs none.
    pub(super) machine: Option<&'m Machine<'a>>,
    pub(super) out: Vec<u8>,
    /// By id, each one's number from 1, or 0 if it has not been met.
    pub(super) object_numbers: Numbers,
    pub(super) future_numbers: Numbers,
    futures_met: u32,
    pub(super) objects_met: Vec<ObjectId>,
    pub(super) objects_written: usize,
    /// The long values written so far, by address.
    pub(super) shared: HashMap<usize, usize>,
    /// A form repeats what threads share, so it can be far larger than its machine. The budget is
    /// asked again at this length, and once it has refused, the rest is skipped.
    pub(super) next_poll: usize,
    pub(super) stopped: Option<StopReason>,
    pub code: Option<Vec<CodeId>>,
    /// Those of the threads, frames, groups and local sites written, if the machine narrates.
    pub lineages: Vec<Lineage>,
    /// Set for an identity: local sites keep the numbers that they have, and futures get none.
    pub(super) numbers_fixed: bool,
}

impl<'m, 'a> Writer<'m, 'a> {
    pub fn new(machine: Option<&'m Machine<'a>>) -> Self {
        Writer {
            machine,
            out: Vec::with_capacity(machine.map_or(32, |machine| machine.pace.weight + 128)),
            object_numbers: smallvec![0; machine.map_or(0, |machine| machine.state.objects.len())],
            future_numbers: smallvec![0; machine.map_or(0, |machine| machine.state.futures.len())],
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

    pub(super) fn owner(&self) -> &'m Machine<'a> {
        self.machine.expect("only a machine has threads, futures and local sites")
    }

    #[inline]
    pub(super) fn must_stop(&mut self) -> bool {
        self.out.len() >= self.next_poll && self.poll()
    }

    #[cold]
    fn poll(&mut self) -> bool {
        if self.stopped.is_none() {
            let budget = self.owner().context.budget;
            self.stopped = budget.poll(GREW).and(budget.reserve(self.out.len() as u64, GREW)).err();
            self.next_poll = if self.stopped.is_some() { 0 } else { self.out.len() + STRIDE };
        }
        self.stopped.is_some()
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

    pub(super) fn object(&mut self, id: ObjectId) {
        if self.numbers_fixed {
            return self.number(self.object_numbers[id.0 as usize].into());
        }
        if self.object_numbers[id.0 as usize] == 0 {
            self.objects_met.push(id);
            self.object_numbers[id.0 as usize] = self.objects_met.len() as u32;
        }
        self.number((self.object_numbers[id.0 as usize] - 1).into());
    }

    pub(super) fn future(&mut self, id: FutureId) {
        if self.numbers_fixed {
            return;
        }
        if self.future_numbers[id.0 as usize] == 0 {
            self.futures_met += 1;
            self.future_numbers[id.0 as usize] = self.futures_met;
        }
        self.number((self.future_numbers[id.0 as usize] - 1).into());
    }

    pub(super) fn bytes(&mut self, bytes: &[u8]) {
        self.number(bytes.len() as u64);
        self.out.extend_from_slice(bytes);
    }

    #[inline]
    pub(super) fn signed(&mut self, number: i64) {
        self.number((number << 1 ^ number >> 63) as u64);
    }

    #[inline]
    pub(super) fn numbers<const N: usize>(&mut self, numbers: [u32; N]) {
        numbers.into_iter().for_each(|number| self.number(number.into()));
    }

    #[inline(always)]
    pub(super) fn number(&mut self, number: u64) {
        if number < 0x80 { self.out.push(number as u8) } else { self.long_number(number) }
    }

    fn long_number(&mut self, mut number: u64) {
        while number >= 0x80 {
            self.out.push(number as u8 | 0x80);
            number >>= 7;
        }
        self.out.push(number as u8);
    }
}
