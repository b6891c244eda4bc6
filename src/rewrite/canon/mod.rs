//! A machine's canonical form: a string of bytes that is its whole state, and the key by which
//! states are compared and stored.
//!
//! Equal bytes always mean equal states, since the machine is rebuilt from them. The converse is
//! what keeps state spaces small, and holds nearly always: parallel threads are written as a sorted
//! multiset, futures and local sites are numbered as they are met, and what nothing refers to is
//! left out. The bytes hold no address or interned id, so they are the same in every process.

mod order;
mod read;
mod write;

use std::hash::{BuildHasher, Hash};

use super::effect::Request;
use super::lineage::Lineage;
use super::machine::{GREW, Machine};
use super::term::TermId;
use crate::budget::{StopReason, Stretch};
use crate::compile::CodeId;
use crate::time::Time;
use crate::value::Value;
use write::Writer;

pub type Canonical = Box<[u8]>;

/// A machine's form, and if it narrates, the lineages that the form leaves out, in its order.
#[derive(Clone, Default)]
pub struct Snapshot {
    pub form: Canonical,
    pub lineages: Vec<Lineage>,
}

/// The times left on a machine's timers, in order. They open its form, and threads refer to them by
/// rank, so that most ticks change nothing else.
type Timers = smallvec::SmallVec<[Time; 4]>;

/// A value whose form is longer than this is written once, however often it is shared.
const SHARED_FROM: usize = 1024;
/// About how many bytes of a machine one byte of its form becomes.
const LOADED_SIZE: u64 = 24;

/// The first byte of a value.
mod value_tag {
    pub const SIGNAL: u8 = 0;
    pub const NULL: u8 = 1;
    pub const FALSE: u8 = 2;
    pub const TRUE: u8 = 3;
    pub const INT: u8 = 4;
    pub const BIG: u8 = 5;
    pub const DECIMAL: u8 = 6;
    pub const DOUBLE: u8 = 7;
    pub const EXACT: u8 = 8;
    pub const STRING: u8 = 9;
    pub const TUPLE: u8 = 10;
    pub const LIST: u8 = 11;
    pub const RECORD: u8 = 12;
    pub const TAGGED: u8 = 13;
    pub const CONSTRUCTOR: u8 = 14;
    pub const CLOSURE: u8 = 15;
    pub const BUILTIN: u8 = 16;
    pub const OBJECT: u8 = 17;
    pub const MEMBER: u8 = 18;
    pub const PLACE: u8 = 19;
    pub const FUTURE: u8 = 20;
    pub const STOPPED: u8 = 21;
    pub const SHARED: u8 = 22;
    pub const ABSENT: u8 = 23;
}

/// The first byte of a thread or a group.
mod term_tag {
    /// A thread whose state follows from running its code again.
    pub const AT_CODE: u8 = 0;
    pub const PARKED: u8 = 1;
    pub const STUCK: u8 = 2;
    pub const PUBLISHING: u8 = 3;
    pub const FAILED: u8 = 4;
    pub const DUE: u8 = 5;
    pub const IMMEDIATE: u8 = 6;
    pub const QUEUED: u8 = 7;
    pub const WATCHING: u8 = 8;
    pub const SLEEPING: u8 = 9;
    pub const AWAITING: u8 = 10;
    pub const REMOTE: u8 = 11;
    pub const CALLED: u8 = 12;
    pub const SPINNING: u8 = 13;
    pub const PRUNE: u8 = 14;
    pub const OTHERWISE: u8 = 15;
    pub const BODY: u8 = 16;
    pub const HANDLER: u8 = 17;
    pub const CLOCK: u8 = 18;
    /// Added to the tag of a thread that is owed a turn.
    pub const OWED: u8 = 0x80;
}

/// A hash that is the same in every run and process.
pub fn hash_of(value: impl Hash) -> u64 {
    foldhash::quality::FixedState::default().hash_one(value)
}

pub fn fingerprint(request: &Request) -> u32 {
    hash_of((request.site, request.method, pack(&request.args))) as u32
}

/// The canonical form of data that crosses the network.
pub fn pack(values: &[Value]) -> Canonical {
    let mut writer = Writer::new(None);
    writer.values(values);
    writer.finish()
}

/// The form of a machine after some time, and the least time then left, unless a timer falls due.
pub fn aged(state: &[u8], passed: Time) -> Option<(Canonical, Time)> {
    let (mut reader, mut writer) = (read::Reader::new(state, 0, 0), Writer::new(None));
    let age = |left: Time| left.checked_sub(passed).filter(|left| !left.is_zero());
    let timers = reader.timers().into_iter().map(age).collect::<Option<Timers>>()?;
    writer.timers(&timers);
    Some((writer.finish_with(reader.rest()), *timers.first()?))
}

pub fn unpack(bytes: &[u8]) -> Vec<Value> {
    read::Reader::new(bytes, 0, 0).values()
}

/// The form of some values with the local sites that they lead to, and whether there are none of
/// those and no unbound futures.
pub fn view<'v>(
    machine: &Machine,
    slots: impl ExactSizeIterator<Item = Option<&'v Value>>,
) -> (Canonical, bool) {
    let mut writer = Writer::new(Some(machine));
    writer.slots(slots);
    let closed = writer.is_closed();
    (writer.finish(), closed)
}

/// All that tells a thread from the others, and stays the same while it waits for its turn.
pub fn identity(machine: &Machine, thread: TermId) -> Canonical {
    Writer::identity(machine, thread)
}

impl<'a> Machine<'a> {
    pub fn canonical(&self) -> Result<Canonical, StopReason> {
        self.snapshot().map(|snapshot| snapshot.form)
    }

    pub fn snapshot(&self) -> Result<Snapshot, StopReason> {
        let mut writer = Writer::new(Some(self));
        writer.machine()?;
        Ok(Snapshot { lineages: std::mem::take(&mut writer.lineages), form: writer.finish() })
    }

    /// Also lists the code that the machine's threads and closures may go on to.
    pub(super) fn canonical_with_code(&self) -> Result<(Canonical, Vec<CodeId>), StopReason> {
        let mut writer = Writer::new(Some(self));
        writer.code = Some(Vec::new());
        writer.machine()?;
        let code = writer.code.take().unwrap_or_default();
        Ok((writer.finish(), code))
    }

    /// A machine with no threads, from which to [`load`](Self::load) others.
    pub fn template(image: &'a super::Image, budget: &'a crate::budget::Budget) -> Machine<'a> {
        Machine::empty(image, budget)
    }

    /// A machine with no threads, and the settings of this one.
    pub(super) fn blank(&self) -> Machine<'a> {
        let mut blank = Machine::empty(self.image, self.budget);
        (blank.now, blank.narrate, blank.thin_draws) = (self.now, self.narrate, self.thin_draws);
        (blank.fairness, blank.coverage, blank.thorough) =
            (self.fairness, self.coverage, self.thorough);
        blank.reader = self.reader.as_ref().map(|reader| reader.reset());
        if let Some(journal) = &self.journal {
            blank.keep_journal(journal.lines_commute);
        }
        blank
    }

    /// The machine in `state`, with the settings of this one. Its choices are the same each time.
    pub fn load(&self, state: &[u8]) -> Result<Machine<'a>, StopReason> {
        let mut machine = self.blank();
        machine.fill(state, &[]).map(|()| machine)
    }

    /// As `load`, with the lineages too.
    pub fn restore(&self, snapshot: &Snapshot) -> Result<Machine<'a>, StopReason> {
        let mut machine = self.blank();
        machine.fill(&snapshot.form, &snapshot.lineages).map(|()| machine)
    }

    /// As `restore`, into this machine, which has no threads yet.
    pub fn fill(&mut self, state: &[u8], lineages: &[Lineage]) -> Result<(), StopReason> {
        self.budget.reserve(state.len() as u64 * LOADED_SIZE, GREW)?;
        self.weight = state.len();
        read::Reader::new(state, 0, 0).machine(self, lineages);
        // No thread calls a def here, but one that was poised at a `MakeSite` site must not park.
        self.fuel = 1;
        self.run_ready()?;
        self.stretch = Stretch::default();
        Ok(())
    }

    /// Copies a view into this machine, and returns its slots.
    pub(super) fn adopt(&mut self, view: &[u8]) -> Vec<Option<Value>> {
        read::Reader::new(view, self.objects.len(), self.futures.len()).slots(self)
    }

    /// Frees what nothing refers to, if much has piled up. Earlier [`Choice`](super::Choice)s go stale.
    pub fn collect_garbage(&mut self) -> Result<(), StopReason> {
        let piled_up =
            self.futures.len() + self.objects.len() + self.timers.len() + self.poised.len();
        if piled_up < self.budget.tuning.garbage + 4 * self.slice_of(0) {
            return Ok(());
        }
        if self.journal.as_ref().is_some_and(|journal| !journal.is_clear()) {
            // The journal's order would be lost, so try again when much more has piled up.
            self.weight = piled_up;
            return Ok(());
        }
        let fresh = self.restore(&self.snapshot()?)?;
        let old = std::mem::replace(self, fresh);
        (self.events, self.turns, self.printed) = (old.events, old.turns, old.printed);
        (self.read_clock, self.called_def, self.acting) =
            (old.read_clock, old.called_def, old.acting);
        self.twins.clear();
        Ok(())
    }
}
