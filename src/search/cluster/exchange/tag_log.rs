//! Makes an observer's tags portable.
//!
//! Tags are numbered as they turn up, which differs among ranks. So each is sent to the others as
//! the observation that first led to it, and they repeat that with their own observer.

use parking_lot::Mutex;
use serde::{Deserialize, Serialize};

use crate::budget::StopReason;
use crate::search::cluster::net::garbled;
use crate::search::observer::{Observation, Observer, Tag};
use crate::time::Time;

/// How a tag came from an earlier one.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub enum Derivation {
    Read { from: u32, atoms: u64 },
    Wait { from: u32, delay: Time },
}

/// An observer that notes how each of its tags arose.
pub struct TagLog {
    observer: Box<Mutex<dyn Observer>>,
    /// The highest tag so far.
    newest: u32,
    /// One for each tag that has not been sent yet, in order.
    unsent: Vec<Derivation>,
}

impl TagLog {
    pub fn new(observer: Box<Mutex<dyn Observer>>) -> TagLog {
        TagLog { observer, newest: 0, unsent: Vec::new() }
    }

    pub fn take_unsent(&mut self) -> Vec<Derivation> {
        std::mem::take(&mut self.unsent)
    }

    /// Extends `tags`, this rank's tag for each of another's, by that rank's `derivations`.
    pub fn follow(
        &mut self,
        derivations: &[Derivation],
        tags: &mut Vec<u32>,
    ) -> Result<(), StopReason> {
        for &derivation in derivations {
            let own = |theirs: u32| tags.get(theirs as usize).copied().map(Tag).ok_or_else(garbled);
            let tag = match derivation {
                Derivation::Wait { from, delay } => self.wait(own(from)?, delay)?,
                Derivation::Read { from, atoms } => match self.read(own(from)?, atoms) {
                    Observation::Open { tag, .. } => tag,
                    Observation::Hit | Observation::Settled => return Err(garbled()),
                },
            };
            tags.push(tag.0);
        }
        Ok(())
    }

    fn note(&mut self, tag: Tag, derivation: Derivation) {
        if tag.0 > self.newest {
            debug_assert_eq!(tag.0, self.newest + 1, "tags are numbered as they turn up");
            self.newest = tag.0;
            self.unsent.push(derivation);
        }
    }
}

impl Observer for TagLog {
    fn needs_memory(&self) -> bool {
        self.observer.lock().needs_memory()
    }

    fn read(&mut self, from: Tag, atoms: u64) -> Observation {
        let observation = self.observer.get_mut().read(from, atoms);
        if let Observation::Open { tag, .. } = observation {
            self.note(tag, Derivation::Read { from: from.0, atoms });
        }
        observation
    }

    fn wait(&mut self, from: Tag, delay: Time) -> Result<Tag, StopReason> {
        let tag = self.observer.get_mut().wait(from, delay)?;
        self.note(tag, Derivation::Wait { from: from.0, delay });
        Ok(tag)
    }

    fn hit_by_end(&mut self, tag: Tag, cut: Option<Time>) -> Result<bool, StopReason> {
        self.observer.get_mut().hit_by_end(tag, cut)
    }
}
