//! The states in which runs start.

use super::Network;
use crate::budget::StopReason;
use crate::rewrite::{Machine, PlaceId, start_up};
use crate::syntax::ast::Fairness;

impl<'a> Network<'a> {
    /// Each way in which each place can come out of start-up, with each of the others'.
    pub(super) fn start_up(&self) -> Result<Vec<Vec<u32>>, StopReason> {
        let mut states = vec![vec![0; self.layout.width]];
        for place in self.instance.image.ids() {
            let mut ways = self.started(place, self.template())?;
            let locals = ways.iter_mut().map(|machine| self.local_id(place, machine));
            let locals = locals.collect::<Result<Vec<_>, _>>()?;
            let bytes = states.len() * locals.len() * (self.layout.width + 8) * size_of::<u32>();
            self.budget.reserve(bytes as u64, "the states in which a run can start")?;
            let (word, count) = (self.layout.machine(place), states.len());
            for at in 0..count * locals.len() {
                if at >= count {
                    states.push(states[at % count].clone());
                }
                states[at][word] = locals[at / count].0;
            }
        }
        Ok(states)
    }

    /// A place after start-up, with the settings of `template`.
    pub(super) fn started(
        &self,
        place: PlaceId,
        mut template: Machine<'a>,
    ) -> Result<Vec<Machine<'a>>, StopReason> {
        // No prop sees start-up, and it has no endless run that fairness could leave out.
        template.fairness = Fairness::None;
        template.thorough = true;
        let seen = if self.mode.before_start_up { &[] } else { self.observer.exposed(place) };
        let mut machines = start_up(template.started(place)?, seen)?;
        for machine in &mut machines {
            machine.fairness = self.mode.fairness;
            self.change(place, machine, |_| Ok(()))?;
        }
        Ok(machines)
    }
}
