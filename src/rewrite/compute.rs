//! Long computations. A transition makes only a slice of def calls and parks the rest, so that an
//! endless computation hides no other thread.
//!
//! No answer may depend on where a slice ends. No virtual clock advances while a thread is parked,
//! and a driver that could see the difference in another way calls [`finish`].

use hashbrown::HashSet;

use super::canon;
use super::choice::Choice;
use super::effect::Note;
use super::load::collect_garbage;
use super::machine::{GREW, Machine, Step};
use super::rules::virtual_clock::next_to_wake;
use super::rules::{fuel_for_one_transition, run_ready, settle_with, slice_of};
use super::term::Status;
use crate::budget::{StopReason, Stretch};

/// Goes on computing: for one slice, or to the end if a virtual clock waits for that.
pub fn compute(machine: &mut Machine) -> Step {
    machine.note(Choice::Compute.position(machine), || Note::Compute);
    machine.log.called_def = true;
    if machine.index.clocks.iter().any(|&clock| !next_to_wake(machine, clock).is_empty()) {
        return finish(machine);
    }
    if !machine.index.parked.is_empty() {
        let budget = machine.context.budget;
        budget.spend(slice_of(machine, budget.tuning.slice) as u64)?;
    }
    share_out(machine, machine.pace.fuel)
}

/// Takes every step without an effect, however many. A thread that would never get through them,
/// because it goes round in a cycle, is left spinning.
pub fn finish(machine: &mut Machine) -> Step {
    finishing(machine, |_| Ok(()), &|_| true)
}

/// Makes a change, and then finishes. Past one slice it goes on only if the end of the computation
/// `shows`.
pub fn finishing<'a>(
    machine: &mut Machine<'a>,
    change: impl FnOnce(&mut Machine<'a>) -> Step,
    shows: &dyn Fn(&Machine) -> bool,
) -> Step {
    let was_thorough = std::mem::replace(&mut machine.context.thorough, true);
    change(machine)?;
    finish_if(machine, shows)?;
    machine.context.thorough = was_thorough;
    Ok(())
}

fn finish_if(machine: &mut Machine, shows: &dyn Fn(&Machine) -> bool) -> Step {
    settle_with(machine, machine.pace.fuel)?;
    let (budget, mut free) = (machine.context.budget, slice_of(machine, machine.pace.free_calls));
    // Brent's method: compare each state with the last one whose number is a power of two.
    let (mut landmark, mut rounds, mut stretch) = (None, 0_u64, Stretch::default());
    while machine.index.parked.iter().any(|&thread| machine.state.terms.waiting(thread).is_some()) {
        if free == 0 && !shows(machine) {
            break;
        }
        let state = canon::form(machine)?;
        if landmark.as_ref() == Some(&state) {
            for thread in std::mem::take(&mut machine.index.parked) {
                machine.wake(thread, Status::Spinning);
            }
            break;
        }
        (machine.pace.weight, rounds) = (state.len(), rounds + 1);
        if rounds.is_power_of_two() {
            landmark = Some(state);
        }
        drop_stale_entries(machine)?;
        let slice = fuel_for_one_transition(machine);
        if free == 0 {
            budget.spend(slice as u64)?;
        }
        free = free.saturating_sub(slice);
        stretch.advance(slice, budget, GREW)?;
        share_out(machine, slice)?;
        settle_with(machine, machine.pace.fuel)?;
    }
    Ok(())
}

/// Every parked thread gets an equal share, so that an endless one hides no other.
fn share_out(machine: &mut Machine, calls: usize) -> Step {
    let parked = std::mem::take(&mut machine.index.parked);
    let share = calls.div_ceil(parked.len().max(1));
    for thread in parked {
        machine.pace.fuel = share;
        machine.wake(thread, Status::Ready);
        run_ready(machine)?;
    }
    Ok(())
}

/// A long computation leaves futures behind. A driver with a tracer holds on to threads, and
/// collects garbage when it can.
fn drop_stale_entries(machine: &mut Machine) -> Step {
    machine.index.enabled.retain(|&mut thread| machine.state.terms.waiting(thread).is_some());
    if machine.tracer.is_some() { Ok(()) } else { collect_garbage(machine) }
}

/// Watches a deterministic run for a repeated state, at a cost in proportion to the run.
#[derive(Default)]
pub struct CycleWatch {
    seen: HashSet<u64>,
    steps: usize,
    stretch: Stretch,
}

impl CycleWatch {
    /// Counts `steps` more. A false alarm is possible, and harmless to every user.
    pub fn repeats(&mut self, machine: &mut Machine, steps: usize) -> Result<bool, StopReason> {
        let budget = machine.context.budget;
        // Listing the choices takes as long as a step for each.
        self.stretch.advance(steps + machine.index.enabled.len(), budget, GREW)?;
        self.steps += steps;
        let size = (machine.pace.weight / 2).max(machine.state.terms.live());
        if self.steps < budget.tuning.cycle_stride.max(size) {
            return Ok(false);
        }
        self.steps = 0;
        let state = canon::form(machine)?;
        machine.pace.weight = state.len();
        Ok(!self.seen.insert(canon::hash_of(&state)))
    }
}
