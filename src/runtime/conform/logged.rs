//! Each life with its log, and the model times that the tolerance allows for each entry.

use crate::rewrite::PlaceId;
use crate::runtime::clock::show;
use crate::runtime::identity::Token;
use crate::runtime::ledger::Role;
use crate::runtime::log::{Ending, Entry, Event, Log};
use crate::runtime::system::System;
use crate::time::Time;

/// One life of a place.
pub struct Life<'a> {
    pub id: LifeId,
    pub role: Role<'a>,
    pub log: &'a Log,
    /// How long after the first place this one's clock started.
    pub offset: f64,
    pub tolerance: Time,
}

/// The lives of one place are numbered in a row, in their order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct LifeId(usize);

/// An entry of one log that nothing explains.
pub struct Mismatch {
    pub at: usize,
    pub why: String,
}

pub struct Lives<'a>(Vec<Life<'a>>);

impl<'a> Lives<'a> {
    /// The logs are of one run.
    pub fn new(system: &'a System, logs: &'a [Log], tolerance: Time) -> Result<Lives<'a>, String> {
        let placed = |log: &'a Log| match system.find(&log.header.place) {
            Ok(place) => Ok((place, log)),
            Err(why) => Err(format!("{}: {why}", log.name)),
        };
        let mut placed = logs.iter().map(placed).collect::<Result<Vec<_>, _>>()?;
        placed
            .sort_by_key(|(place, log)| (*place, log.header.epoch, log.header.start, number(log)));
        for [(place, a), (other, b)] in placed.array_windows() {
            let both = a.header.identity.zip(b.header.identity);
            if place == other && both.is_none_or(|(a, b)| a.process == b.process) {
                return Err(format!(
                    "{} and {} are both logs of {}",
                    a.name, b.name, a.header.place
                ));
            }
        }
        let first = logs.iter().map(|log| log.header.epoch).min();
        let life = |(at, (place, log)): (usize, (PlaceId, &'a Log))| {
            let since = log.header.epoch.since(first.unwrap_or(log.header.epoch));
            let role = Role { journals: log.header.identity.is_some(), ..Role::new(system, place) };
            Life {
                id: LifeId(at),
                role,
                log,
                offset: log.header.tick.time_in(since).to_f64(),
                tolerance,
            }
        };
        Ok(Lives(placed.into_iter().enumerate().map(life).collect()))
    }

    pub fn all(&self) -> &[Life<'a>] {
        &self.0
    }

    pub fn of(&self, place: PlaceId) -> &[Life<'a>] {
        let from = self.0.partition_point(|life| life.role.place < place);
        &self.0[from..self.0.partition_point(|life| life.role.place <= place)]
    }

    pub fn after(&self, life: &Life) -> Option<&Life<'a>> {
        self.0.get(life.id.0 + 1).filter(|next| next.role.place == life.role.place)
    }

    /// The life that a request at `time` has come from. A site of version 1 logs no process.
    pub fn caller(&self, place: PlaceId, process: Option<Token>, time: f64) -> Option<&Life<'a>> {
        let lives = self.of(place);
        match process {
            Some(process) => lives
                .iter()
                .rfind(|life| life.log.header.identity.is_none_or(|it| it.process == process)),
            None => lives.iter().rfind(|life| life.first_time() <= time).or(lives.first()),
        }
    }

    /// The time of the last thing that any place has done. To be stopped is to do nothing.
    pub fn horizon(&self) -> f64 {
        let last_deed = |life: &Life| {
            let last = life.log.entries.iter().rposition(|entry| !is_cut(&entry.event));
            last.map_or(life.first_time(), |at| life.shared_time(at))
        };
        self.0.iter().map(last_deed).fold(0.0, f64::max)
    }
}

impl<'a> std::ops::Index<LifeId> for Lives<'a> {
    type Output = Life<'a>;

    fn index(&self, id: LifeId) -> &Life<'a> {
        &self.0[id.0]
    }
}

/// Which of its place's lives a log is, counted from 1.
pub fn number(log: &Log) -> u32 {
    log.header.identity.map_or(1, |identity| identity.life)
}

impl Life<'_> {
    /// The time of an entry on the clock that started first.
    pub fn shared_time(&self, at: usize) -> f64 {
        self.offset + self.log.entries.get(at).map_or(self.log.header.start, |it| it.time).to_f64()
    }

    pub fn first_time(&self) -> f64 {
        self.offset + self.log.header.start.to_f64()
    }

    pub fn last_time(&self) -> f64 {
        self.shared_time(self.log.entries.len().saturating_sub(1))
    }

    /// No real delay is exactly one of the set. This near it counts as one.
    pub fn nearness(&self) -> f64 {
        self.tolerance.to_f64().min(0.05)
    }

    /// It was killed or has failed, so its last messages may never have left.
    pub fn ends_abruptly(&self) -> bool {
        self.log.ending().is_none_or(|ending| ending == Ending::Failed)
    }

    /// The earliest model time at which an entry may have happened.
    pub fn earliest(&self, entry: &Entry) -> Time {
        let rough = || Time::new((entry.time.to_f64() - self.tolerance.to_f64()) as i64, 1);
        entry.time.checked_sub(self.tolerance).or_else(rough).unwrap_or(Time::ZERO)
    }

    pub fn latest(&self, entry: &Entry) -> Time {
        entry.time.checked_add(self.tolerance).unwrap_or(entry.time.max(self.tolerance))
    }

    pub fn is_in_time(&self, entry: &Entry, now: Time) -> bool {
        (self.earliest(entry)..=self.latest(entry)).contains(&now)
    }

    /// The model time up to which the place may run on before an entry.
    pub fn horizon(&self, entry: &Entry) -> Time {
        if entry.event.is_input() { entry.time } else { self.latest(entry) }
    }
}

/// Whether the place was ended from outside. It must still have done all that was due by then.
pub fn is_cut(event: &Event) -> bool {
    matches!(event, Event::End { reason: Ending::Bound | Ending::Stopped })
}

pub fn late(now: Time) -> String {
    format!("the model does this at time {}, which is outside the tolerance", show(now))
}
