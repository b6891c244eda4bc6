//! Makes an observer's tags portable.
//!
//! Tags are numbered as they turn up, which differs among ranks. So each is told to the others as
//! the observation that first led to it, and they repeat that with their own observer.

use parking_lot::Mutex;
use serde::{Deserialize, Serialize};

use crate::budget::StopReason;
use crate::search::cluster::garbled;
use crate::search::observer::{Observer, Sight, Tag};
use crate::time::Time;

/// How a tag came from an earlier one.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub enum Entry {
    Read { from: u32, atoms: u64 },
    Wait { from: u32, delay: Time },
}

/// An observer that notes how each of its tags arose.
pub struct Diary {
    observer: Box<Mutex<dyn Observer>>,
    /// The highest tag so far.
    newest: u32,
    /// One for each tag that has not been told yet, in order.
    untold: Vec<Entry>,
}

impl Diary {
    pub fn new(observer: Box<Mutex<dyn Observer>>) -> Diary {
        Diary { observer, newest: 0, untold: Vec::new() }
    }

    pub fn take_untold(&mut self) -> Vec<Entry> {
        std::mem::take(&mut self.untold)
    }

    /// Extends `tags`, which holds this rank's tag for each of another's, by that rank's `entries`.
    pub fn follow(&mut self, entries: &[Entry], tags: &mut Vec<u32>) -> Result<(), StopReason> {
        for &entry in entries {
            let own = |theirs: u32| tags.get(theirs as usize).copied().map(Tag).ok_or_else(garbled);
            let tag = match entry {
                Entry::Wait { from, delay } => self.wait(own(from)?, delay)?,
                Entry::Read { from, atoms } => match self.read(own(from)?, atoms) {
                    Sight::Open { tag, .. } => tag,
                    Sight::Hit | Sight::Settled => return Err(garbled()),
                },
            };
            tags.push(tag.0);
        }
        Ok(())
    }

    fn note(&mut self, tag: Tag, entry: Entry) {
        if tag.0 > self.newest {
            debug_assert_eq!(tag.0, self.newest + 1, "tags are numbered as they turn up");
            self.newest = tag.0;
            self.untold.push(entry);
        }
    }
}

impl Observer for Diary {
    fn needs_memory(&self) -> bool {
        self.observer.lock().needs_memory()
    }

    fn read(&mut self, from: Tag, atoms: u64) -> Sight {
        let sight = self.observer.get_mut().read(from, atoms);
        if let Sight::Open { tag, .. } = sight {
            self.note(tag, Entry::Read { from: from.0, atoms });
        }
        sight
    }

    fn wait(&mut self, from: Tag, delay: Time) -> Result<Tag, StopReason> {
        let tag = self.observer.get_mut().wait(from, delay)?;
        self.note(tag, Entry::Wait { from: from.0, delay });
        Ok(tag)
    }

    fn hit_by_end(&mut self, tag: Tag, cut: Option<Time>) -> Result<bool, StopReason> {
        self.observer.get_mut().hit_by_end(tag, cut)
    }
}
