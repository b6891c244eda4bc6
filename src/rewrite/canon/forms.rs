//! The forms that can be written: of a machine, of some of its `val`s, of one thread, and of data.

use std::hash::{BuildHasher, Hash};

use super::format::{Canonical, Timers};
use super::read::Reader;
use super::write::Writer;
use crate::budget::StopReason;
use crate::compile::CodeId;
use crate::rewrite::lineage::Lineage;
use crate::rewrite::machine::Machine;
use crate::rewrite::term::TermId;
use crate::time::Time;
use crate::value::Value;

/// A machine's form, and if it narrates, the lineages that the form leaves out, in its order.
#[derive(Clone, Default)]
pub struct Snapshot {
    pub form: Canonical,
    pub lineages: Vec<Lineage>,
}

pub fn form(machine: &Machine) -> Result<Canonical, StopReason> {
    snapshot(machine).map(|snapshot| snapshot.form)
}

pub fn snapshot(machine: &Machine) -> Result<Snapshot, StopReason> {
    let mut writer = Writer::new(Some(machine));
    writer.machine()?;
    Ok(Snapshot { lineages: std::mem::take(&mut writer.lineages), form: writer.finish() })
}

/// Also lists the code that the machine's threads and closures may go on to.
pub fn form_with_code(machine: &Machine) -> Result<(Canonical, Vec<CodeId>), StopReason> {
    let mut writer = Writer::new(Some(machine));
    writer.code = Some(Vec::new());
    writer.machine()?;
    let code = writer.code.take().unwrap_or_default();
    Ok((writer.finish(), code))
}

/// Gives a machine with no threads those of `form`. They have yet to find out what they wait for.
pub fn read_into(machine: &mut Machine, form: &[u8], lineages: &[Lineage]) {
    Reader::new(form, 0, 0).machine(machine, lineages);
}

/// A copy of the slots that are `wanted`, with the local sites that they lead to.
pub fn view(machine: &Machine, wanted: &[bool]) -> Canonical {
    let slots = machine.state.slots.iter().zip(wanted);
    let mut writer = Writer::new(Some(machine));
    writer.slots(slots.map(|(slot, &wanted)| slot.as_ref().filter(|_| wanted)));
    writer.finish()
}

/// Copies a view into a machine, and returns its slots.
pub fn adopt(machine: &mut Machine, view: &[u8]) -> Vec<Option<Value>> {
    Reader::new(view, machine.state.objects.len(), machine.state.futures.len()).slots(machine)
}

/// A copy of the value that owes nothing to its place, unless it has a local site or is unbound.
pub fn detach(machine: &Machine, value: &Value) -> Option<Value> {
    let mut writer = Writer::new(Some(machine));
    writer.values(std::slice::from_ref(value));
    writer.is_closed().then(|| unpack(&writer.finish()).pop())?
}

/// A hash that is the same in every run and process.
pub fn hash_of(value: impl Hash) -> u64 {
    foldhash::quality::FixedState::default().hash_one(value)
}

/// The canonical form of data that crosses the network.
pub fn pack(values: &[Value]) -> Canonical {
    let mut writer = Writer::new(None);
    writer.values(values);
    writer.finish()
}

/// The form of a machine after some time, and the least time then left, unless a timer falls due.
pub fn aged(state: &[u8], passed: Time) -> Option<(Canonical, Time)> {
    let (mut reader, mut writer) = (Reader::new(state, 0, 0), Writer::new(None));
    let age = |left: Time| left.checked_sub(passed).filter(|left| !left.is_zero());
    let timers = reader.timers().into_iter().map(age).collect::<Option<Timers>>()?;
    writer.timers(&timers);
    Some((writer.finish_with(reader.rest()), *timers.first()?))
}

pub fn unpack(bytes: &[u8]) -> Vec<Value> {
    Reader::new(bytes, 0, 0).values()
}

/// All that tells a thread from the others, and stays the same while it waits for its turn.
pub fn identity(machine: &Machine, thread: TermId) -> Canonical {
    Writer::identity(machine, thread)
}
