//! Each life must start with the durable vals that the one before has left.
//!
//! A life that ends between a write and its commit leaves the disk of the commit before. To the model
//! it has crashed just before that write, so nobody may have got a message that follows it.

use std::collections::BTreeMap;

use super::logged::{Life, LifeId, Lives, number};
use crate::runtime::disk::Disk;
use crate::runtime::durable::Durables;
use crate::runtime::log::{Entry, Event};
use crate::runtime::words::contents;

#[derive(Default)]
pub struct Disks {
    /// For a life whose last writes are lost, the entry of the first.
    pub undone: BTreeMap<LifeId, usize>,
    /// Why a life cannot have started as it says.
    pub mismatches: BTreeMap<LifeId, String>,
    /// The lives whose disk has writes that no log shows.
    pub trusted: Vec<LifeId>,
}

pub fn follow(lives: &Lives) -> Disks {
    let mut disks = Disks::default();
    for life in lives.all() {
        let (role, header) = (&life.role, &life.log.header);
        if let Err(why) = Durables::restore((role.system, role.place), &role.codec, &header.disk) {
            disks.mismatches.insert(life.id, why);
        }
        if lives.of(role.place)[0].id == life.id && !header.disk.is_empty() {
            disks.trusted.push(life.id);
        }
        if let Some(next) = lives.after(life) {
            disks.hand_over(life, next);
        }
    }
    disks
}

impl Disks {
    fn hand_over(&mut self, life: &Life, next: &Life) {
        let (entries, found) = (&life.log.entries, &next.log.header.disk);
        let (commit, synced) = life.log.synced;
        let mut disk = life.log.header.disk.clone();
        apply(&mut disk, &entries[..synced]);
        let is_write = |entry: &Entry| matches!(entry.event, Event::Write(_));
        let unsynced = entries[synced..].iter().position(is_write).map(|at| synced + at);
        let has_later_commit = next.log.header.commit > commit;
        if has_later_commit || !life.ends_abruptly() {
            apply(&mut disk, &entries[synced..]);
        } else {
            self.undone.extend(unsynced.map(|at| (life.id, at)));
        }
        let has_gap = number(next.log) > number(life.log).saturating_add(1);
        match difference(next, &disk, found) {
            None => {}
            // A power cut may take more of a log than of a disk.
            Some(_) if has_later_commit && (life.log.ending().is_none() || has_gap) => {
                self.trusted.push(next.id)
            }
            Some(why) => drop(self.mismatches.insert(next.id, why)),
        }
    }
}

fn apply(disk: &mut Disk, entries: &[Entry]) {
    disk.extend(entries.iter().filter_map(|entry| match &entry.event {
        Event::Write(write) => Some(write.clone()),
        _ => None,
    }));
}

fn difference(life: &Life, left: &Disk, found: &Disk) -> Option<String> {
    let spot = left.0.keys().chain(found.0.keys()).find(|it| left.0.get(it) != found.0.get(it))?;
    let [left, found] = [left, found]
        .map(|disk| disk.0.get(spot).map_or("nothing".into(), |kept| contents(&life.role, kept)));
    Some(format!("for the durable val {spot} that is {found}, and its last life has left {left}"))
}
