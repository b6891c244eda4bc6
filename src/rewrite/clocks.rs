//! The timers of a place in a model with ranges.
//!
//! The place does not know how long they have left. Each has the number of a *clock*, which the
//! network keeps, and counts as due: the network leaves out the moves that its clocks do not allow.
//! Clocks are numbered from 0 in the order in which their timers started.

use super::image::Pc;
use super::machine::Machine;
use super::term::{Action, ROOT, Sleep, Status, Timer};
use crate::time::Window;

/// Where a clock comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Origin {
    /// It had this number before.
    Kept(u32),
    /// It is new, and will run out at some time in this window.
    Started(Window),
}

/// Ends a move: gives each timer that has started a clock, and closes the gaps that others have
/// left. Returns the origin of each clock, and where its timer is.
pub fn number_clocks(machine: &mut Machine) -> Vec<(Origin, Pc)> {
    let terms = &machine.state.terms;
    let mut timers = Vec::from_iter(terms.descendants(ROOT).into_iter().filter_map(|id| {
        let thread = terms.thread(id)?;
        let origin = match (&thread.status, thread.action()) {
            (Status::Sleeping(Sleep::For(window)), _)
            | (_, Some(Action::Timer(Timer::Started(window)))) => Origin::Started(*window),
            _ => Origin::Kept(thread.clock()?),
        };
        Some((origin, thread.pc, terms.reference(id)))
    }));
    timers.sort_by_key(|&(origin, pc, _)| (origin, pc));
    for (&(_, _, thread), clock) in timers.iter().zip(0..) {
        machine.wake(thread, Status::enabled(Action::Timer(Timer::Clock(clock))));
    }
    timers.into_iter().map(|(origin, pc, _)| (origin, pc)).collect()
}

pub fn count_clocks(machine: &Machine) -> u32 {
    machine.state.terms.threads().filter(|thread| thread.clock().is_some()).count() as u32
}
