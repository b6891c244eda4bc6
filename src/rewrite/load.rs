//! Brings a stored state back to life.

use super::canon::{self, Snapshot};
use super::lineage::Lineage;
use super::machine::{GREW, Machine, Step};
use super::rules::{run_ready, slice_of};
use crate::budget::{StopReason, Stretch};

/// About how many bytes of a machine one byte of its form becomes.
const LOADED_SIZE: u64 = 24;

/// Puts a machine with no threads into the state with this form. Its choices are the same each time.
pub fn load(machine: &mut Machine, form: &[u8], lineages: &[Lineage]) -> Step {
    machine.context.budget.reserve(form.len() as u64 * LOADED_SIZE, GREW)?;
    machine.pace.weight = form.len();
    canon::read_into(machine, form, lineages);
    // No thread calls a def here, but one that was enabled at a `MakeSite` site must not park.
    machine.pace.fuel = 1;
    run_ready(machine)?;
    machine.pace.stretch = Stretch::default();
    Ok(())
}

/// A loaded machine once for each of some items. A copy costs far less than loading it again.
pub fn copies<T>(loaded: Machine<'_>, items: Vec<T>) -> impl Iterator<Item = (Machine<'_>, T)> {
    let (mut loaded, count) = (Some(loaded), items.len());
    (1..).zip(items).map_while(move |(nth, item)| {
        let machine = if nth == count { loaded.take() } else { loaded.as_ref().map(Machine::copy) };
        Some((machine?, item))
    })
}

/// A machine in the state of `snapshot`, with the settings of `like`.
pub fn restore<'a>(like: &Machine<'a>, snapshot: &Snapshot) -> Result<Machine<'a>, StopReason> {
    let mut machine = like.blank();
    load(&mut machine, &snapshot.form, &snapshot.lineages).map(|()| machine)
}

/// Frees what nothing refers to, if much has piled up. Earlier choices go stale.
pub fn collect_garbage(machine: &mut Machine) -> Step {
    let (state, index) = (&machine.state, &machine.index);
    let piled_up =
        state.futures.len() + state.objects.len() + index.timers.len() + index.enabled.len();
    if piled_up < machine.context.budget.tuning.garbage + 4 * slice_of(machine, 0) {
        return Ok(());
    }
    if machine.tracer.as_ref().is_some_and(|tracer| !tracer.is_clear()) {
        // Try again when much more has piled up.
        machine.pace.weight = piled_up;
        return Ok(());
    }
    let fresh = restore(machine, &canon::snapshot(machine)?)?;
    machine.log = std::mem::replace(machine, fresh).log;
    machine.index.duplicates.clear();
    Ok(())
}
