//! Steps without an effect are taken at once, inside the transition that enables them.
//!
//! Nobody can see such a step, so this is part of what a transition means. Def calls are rationed,
//! so that an endless recursion ends its transition too; `compute.rs` has how it goes on.

use super::action::act;
use super::rivals::is_no_choice;
use super::step::run_ready;
use crate::budget::Stretch;
use crate::rewrite::machine::{Machine, Step};
use crate::rewrite::term::ROOT;

/// The def calls between two looks for a cycle in a computation. Most short cycles divide it.
const ROUND: usize = 720;

pub fn settle(machine: &mut Machine) -> Step {
    settle_with(machine, fuel_for_one_transition(machine))
}

/// Takes every step that has no effect, with at most `fuel` def calls.
pub fn settle_with(machine: &mut Machine, fuel: usize) -> Step {
    machine.index.duplicates.clear();
    machine.pace.fuel = fuel;
    let mut all_seen = false;
    loop {
        run_ready(machine)?;
        match machine.index.to_review.pop() {
            Some(thread) if is_no_choice(machine, thread) => {
                act(machine, thread, 0, false)?;
                all_seen = false;
            }
            Some(_) => {}
            None if all_seen || !machine.is_thorough() => break,
            None => {
                review_all(machine);
                all_seen = true;
            }
        }
    }
    machine.pace.stretch = Stretch::default();
    Ok(())
}

fn review_all(machine: &mut Machine) {
    let (terms, index) = (&machine.state.terms, &mut machine.index);
    // With no group but the root, no thread has had a rival to lose.
    if terms.live() == terms.group(ROOT).size + 1 {
        return;
    }
    // A driver with a tracer may have borrowed the enabled threads.
    if machine.tracer.is_some() {
        index.to_review.extend(terms.descendants(ROOT).into_iter().map(|id| terms.reference(id)));
    }
    index.to_review.extend_from_slice(&index.enabled);
}

pub fn fuel_for_one_transition(machine: &Machine) -> usize {
    let slice = machine.context.budget.tuning.slice;
    slice_of(machine, if machine.context.thorough { slice.min(ROUND) } else { slice })
}

/// A larger place gets a longer slice, so that storing its states never costs more than computing them.
pub fn slice_of(machine: &Machine, least: usize) -> usize {
    if machine.context.budget.tuning.slices_grow { least.max(machine.size()) } else { least }
}
