//! Long computations. A transition makes only a slice of def calls and parks the rest, so that an
//! endless computation hides no other thread.
//!
//! No answer may depend on where a slice ends. No virtual clock advances while a thread is parked,
//! and a driver that could see the difference in another way calls [`Machine::finish`].

use super::action::Choice;
use super::effect::Note;
use super::journal::Cause;
use super::machine::{GREW, Machine, Step};
use super::term::State;
use crate::budget::Stretch;

/// The def calls between two looks for a circle. Most short circles divide it.
pub(super) const ROUND: usize = 720;

impl Machine<'_> {
    /// Goes on computing: for one slice, or to the end if a virtual clock waits for that.
    pub(super) fn compute(&mut self) -> Step {
        self.note(self.position(Choice::Compute), || Note::Compute);
        self.called_def = true;
        if self.clocks.iter().any(|&clock| !self.next_to_wake(clock).is_empty()) {
            return self.finish();
        }
        if !self.parked.is_empty() {
            self.budget.spend(self.slice_of(self.budget.tuning.slice) as u64)?;
        }
        self.share_out(self.fuel)
    }

    /// Makes a change, and then takes every step without an effect. Past one slice it goes on only
    /// if the end of the computation `shows`.
    pub fn finishing(
        &mut self,
        change: impl FnOnce(&mut Self) -> Step,
        shows: impl Fn(&Self) -> bool,
    ) -> Step {
        let was_thorough = std::mem::replace(&mut self.thorough, true);
        change(self)?;
        self.thorough = was_thorough;
        self.finish_if(shows)
    }

    /// Takes every step without an effect, however many. A thread that would never get through
    /// them, because it goes round in a circle, is left spinning.
    pub fn finish(&mut self) -> Step {
        self.finish_if(|_| true)
    }

    fn finish_if(&mut self, shows: impl Fn(&Self) -> bool) -> Step {
        let was_thorough = std::mem::replace(&mut self.thorough, true);
        self.settle_with(self.fuel)?;
        let mut free = self.slice_of(self.free_calls);
        // Brent's method: compare each state with the last one whose number is a power of two.
        let (mut landmark, mut rounds, mut stretch) = (None, 0_u64, Stretch::default());
        while self.parked.iter().any(|&thread| self.terms.waiting(thread).is_some()) {
            if free == 0 && !shows(self) {
                break;
            }
            let state = self.canonical()?;
            if landmark.as_ref() == Some(&state) {
                for thread in std::mem::take(&mut self.parked) {
                    self.wake(thread, State::Spinning, Cause::NONE);
                }
                break;
            }
            (self.weight, rounds) = (state.len(), rounds + 1);
            if rounds.is_power_of_two() {
                landmark = Some(state);
            }
            self.drop_stale_entries()?;
            let slice = self.fuel_for_one_transition();
            if free == 0 {
                self.budget.spend(slice as u64)?;
            }
            free = free.saturating_sub(slice);
            stretch.advance(slice, self.budget, GREW)?;
            self.share_out(slice)?;
            self.settle_with(self.fuel)?;
        }
        self.thorough = was_thorough;
        Ok(())
    }

    /// Every parked thread gets an equal share, so that an endless one hides no other.
    fn share_out(&mut self, calls: usize) -> Step {
        let parked = std::mem::take(&mut self.parked);
        let share = calls.div_ceil(parked.len().max(1));
        for thread in parked {
            self.fuel = share;
            self.wake(thread, State::Ready, Cause::NONE);
            self.run_ready()?;
        }
        Ok(())
    }

    /// A long computation leaves futures behind. The race detector's driver holds on to threads, and
    /// collects garbage when it can.
    fn drop_stale_entries(&mut self) -> Step {
        self.poised.retain(|&thread| self.terms.waiting(thread).is_some());
        if self.journal.is_some() { Ok(()) } else { self.collect_garbage() }
    }
}
