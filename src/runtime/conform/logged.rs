//! Each place with its log, and the model times that the tolerance allows for each entry.
//!
//! The logs are of one run: they have one tick, and no place has two.

use std::collections::BTreeMap;

use crate::rewrite::PlaceId;
use crate::runtime::clock::show;
use crate::runtime::ledger::Role;
use crate::runtime::log::{Ending, Entry, Event, Log};
use crate::runtime::system::System;
use crate::time::Time;

/// A log, with the place that wrote it.
pub struct LoggedPlace<'a> {
    pub role: Role<'a>,
    pub log: &'a Log,
    /// How long after the first place this one's clock started.
    pub offset: f64,
    pub tolerance: Time,
}

/// An entry of one log that nothing explains.
pub struct Mismatch {
    pub at: usize,
    pub why: String,
}

pub type LoggedPlaces<'a> = BTreeMap<PlaceId, LoggedPlace<'a>>;

pub fn by_place<'a>(
    system: &'a System,
    logs: &'a [Log],
    tolerance: Time,
) -> Result<LoggedPlaces<'a>, String> {
    let mut all = LoggedPlaces::new();
    let Some(first) = logs.iter().min_by_key(|log| log.header.epoch) else { return Ok(all) };
    for log in logs {
        let (name, header) = (&log.name, &log.header);
        let place = system.find(&header.place).map_err(|why| format!("{name}: {why}"))?;
        if header.tick != first.header.tick {
            return Err(format!(
                "{name} has a tick of {}, but {} has {}, so they are not of one run",
                header.tick, first.name, first.header.tick
            ));
        }
        let offset = header.tick.time_in(header.epoch.since(first.header.epoch)).to_f64();
        let logged = LoggedPlace { role: Role::new(system, place), log, offset, tolerance };
        if let Some(other) = all.insert(place, logged) {
            return Err(format!("{} and {name} are both logs of {}", other.log.name, header.place));
        }
    }
    Ok(all)
}

impl LoggedPlace<'_> {
    /// The time of an entry on the clock that started first.
    pub fn shared_time(&self, at: usize) -> f64 {
        self.offset + self.log.entries.get(at).map_or(0.0, |entry| entry.time.to_f64())
    }

    pub fn last_time(&self) -> f64 {
        self.shared_time(self.log.entries.len().saturating_sub(1))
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
