//! Marks the code that runs reach. The cached moves will not do for that: they are worked out before
//! it is known how many faults a run has left, and which clocks may have run out.

use hashbrown::HashSet;

use super::local::LocalId;
use super::socket::MessageId;
use super::tables::Network;
use super::times::TimeId;
use crate::budget::StopReason;

/// The situations that one thread has marked.
#[derive(Default)]
pub struct Covered(HashSet<Known>);

/// A state, an input, the time, the faults that are left, the clocks that still run, and the
/// circumstances.
type Known = (LocalId, Option<MessageId>, TimeId, Option<u32>, Vec<u32>, u32);

impl Network<'_> {
    pub fn cover_start_up(&self) -> Result<(), StopReason> {
        self.instance.image.ids().try_for_each(|place| {
            let mut context = self.context(place);
            context.coverage = Some(self.instance.image.coverage());
            self.started(place, context).map(drop)
        })
    }

    /// Marks the code that the transitions of `state` reach.
    pub fn cover(&self, covered: &mut Covered, state: &[u32]) -> Result<(), StopReason> {
        let mut inputs = Vec::new();
        self.inputs(state, &mut inputs);
        let faults = self.layout.faults.map(|(word, limit)| limit - state[word]);
        let now = self.clock(state);
        for input in inputs {
            if self.has_clocks() && self.firings(state, input, None).is_empty() {
                continue;
            }
            let local = self.local_id(state, input.place);
            let running = Vec::from_iter(self.running_in(state, input.place));
            let circumstances = self.circumstances_id(state, input);
            if covered.0.insert((local, input.message, now, faults, running.clone(), circumstances))
            {
                let mut at = self.under(circumstances, self.situation(local, input.message, now));
                (at.faults, at.context.coverage) = (faults, Some(self.instance.image.coverage()));
                at.running = &running;
                self.places.outcomes(at, &mut |_| Ok(()))?;
            }
        }
        Ok(())
    }
}
