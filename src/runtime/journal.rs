//! All that a place leaves behind, in the order that a crash at any moment needs: first the log,
//! then the disk, and only then what anybody else sees.
//!
//! The writes between two flushes are one commit. A crash then loses all of them, and since nothing
//! after the first has left the place, that is the model's crash just before that write.

use std::path::Path;

use super::disk::Disk;
use super::life::{Left, Past};
use super::log::{Ending, Entry, Event, Header, LogWriter};
use super::notice::{Notice, Tell};
use super::store::Store;
use super::system::System;
use crate::time::Time;

pub struct Journal {
    log: Option<LogWriter>,
    store: Option<Store>,
    tell: Tell,
    /// What the store has yet to get.
    unsynced: Disk,
    has_new_head: bool,
    commits: u64,
    /// What follows a write that is not on disk yet.
    held: Vec<Notice>,
}

impl Journal {
    /// Locks the place's state and log, and gives its durable vals.
    pub fn open(
        place: (&System, &str),
        (state, adopt): (Option<&Path>, bool),
        log: Option<&Path>,
        tell: Tell,
    ) -> Result<(Journal, Disk), String> {
        let (store, disk) = state.map(|it| Store::open(it, place, adopt)).transpose()?.unzip();
        let journal = Journal {
            log: log.map(|folder| LogWriter::open(folder, place.1)).transpose()?,
            commits: store.as_ref().map_or(0, |store| store.head.commits),
            store,
            tell,
            unsynced: Disk::default(),
            has_new_head: false,
            held: Vec::new(),
        };
        Ok((journal, disk.unwrap_or_default()))
    }

    pub fn has_log(&self) -> bool {
        self.log.is_some()
    }

    pub fn has_store(&self) -> bool {
        self.store.is_some()
    }

    /// The log hears of a life first, so it may be one ahead.
    pub fn past(&self) -> Option<Past> {
        let stored = self.store.as_ref().and_then(|store| store.head.past);
        let logged = self.log.as_ref().and_then(|log| log.past);
        stored.into_iter().chain(logged).max_by_key(|past| (past.epoch, past.identity.life))
    }

    pub fn begin(&mut self, header: &mut Header) -> Result<(), String> {
        header.commit = self.commits;
        if let Some((store, identity)) = self.store.as_mut().zip(header.identity) {
            store.head.past = Some(Past { identity, epoch: header.epoch, left: Left::Crashed });
            self.has_new_head = true;
        }
        self.log.as_mut().map_or(Ok(()), |log| log.begin(header))
    }

    pub fn record(&mut self, entry: &Entry) -> Result<(), String> {
        if let Event::Write(write) = &entry.event {
            self.unsynced.extend([write.clone()]);
        }
        self.log.as_mut().map_or(Ok(()), |log| log.write(entry))
    }

    /// Shows something that the place has done, once the writes before it are on disk.
    pub fn show(&mut self, notice: Notice) {
        if self.unsynced.is_empty() { (self.tell)(notice) } else { self.held.push(notice) }
    }

    /// Only after this has succeeded may the place's messages be sent.
    pub fn flush(&mut self, now: impl FnOnce() -> Time) -> Result<(), String> {
        self.flush_log()?;
        let has_writes = !self.unsynced.is_empty();
        if let Some(store) = self.store.as_mut().filter(|_| has_writes || self.has_new_head) {
            store.head.commits = self.commits + u64::from(has_writes);
            store.commit(&self.unsynced)?;
            self.has_new_head = false;
        }
        if has_writes {
            (self.unsynced, self.commits) = (Disk::default(), self.commits + 1);
            self.record(&Entry { time: now(), event: Event::Sync { commit: self.commits } })?;
            self.flush_log()?;
            self.held.drain(..).for_each(&*self.tell);
        }
        Ok(())
    }

    /// A place that has failed leaves its disk as it is, and what it has held back unseen.
    pub fn end(&mut self, time: Time, reason: Ending) -> Result<(), String> {
        if reason != Ending::Failed {
            if let Some(past) = self.store.as_mut().and_then(|store| store.head.past.as_mut()) {
                (past.left, self.has_new_head) = (reason.into(), true);
            }
            self.flush(|| time)?;
        }
        self.record(&Entry { time, event: Event::End { reason } })?;
        self.flush_log()
    }

    fn flush_log(&mut self) -> Result<(), String> {
        self.log.as_mut().map_or(Ok(()), LogWriter::flush)
    }
}
