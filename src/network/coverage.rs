//! Marks the code that runs reach. The cached moves will not do for that: they are worked out before
//! it is known how many faults a run has left.

use hashbrown::HashSet;

use super::Network;
use super::local::LocalId;
use super::outcomes::Situation;
use super::socket::LetterId;
use super::tick::TimeId;
use crate::budget::StopReason;

/// The situations that one thread has marked.
#[derive(Default)]
pub struct Covered(HashSet<(LocalId, Option<LetterId>, TimeId, Option<u32>)>);

impl Network<'_> {
    pub fn cover_start_up(&self) -> Result<(), StopReason> {
        self.instance.image.ids().try_for_each(|place| {
            let mut template = self.template();
            template.coverage = Some(self.instance.image.coverage());
            self.started(place, template).map(drop)
        })
    }

    /// Marks the code that the transitions of `state` reach.
    pub fn cover(&self, covered: &mut Covered, state: &[u32]) -> Result<(), StopReason> {
        let mut inputs = Vec::new();
        self.inputs(state, &mut inputs);
        let faults = self.layout.faults.map(|(word, limit)| limit - state[word]);
        let now = if self.reads_clock { self.now(state) } else { TimeId(0) };
        for input in inputs {
            let local = self.local_in(state, input.place);
            if covered.0.insert((local, input.letter, now, faults)) {
                let plain = self.situation(local, input.letter, now);
                self.outcomes(Situation { faults, covering: true, ..plain }, &mut |_| Ok(()))?;
            }
        }
        Ok(())
    }
}
