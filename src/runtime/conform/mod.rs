//! Holds the logs of a real run against the model.
//!
//! Places meet only in messages, so the question falls in two. Each place's machine must have a run
//! that does what its log says, given the inputs that the log shows (`replay`, then `search`). And
//! each input must be what the other place's log says it sent (`messages`). Apart from the verdict,
//! `coverage` tells where the real network did what the model's `network` does not.

mod coverage;
mod messages;
mod replay;
mod search;

use std::collections::BTreeMap;
use std::str::FromStr;
use std::time::Duration;

use serde::Serialize;

use super::clock::{Tick, duration, show};
use super::ledger::Role;
use super::log::{Ending, Entry, Event, Log};
use super::system::{System, listed};
use super::words::describe;
use crate::budget::StopReason;
use crate::check::{Error, Options};
use crate::rewrite::PlaceId;
use crate::time::Time;

/// How far a logged time may lie from the model's.
#[derive(Clone, Copy)]
pub enum Tolerance {
    Wall(Duration),
    Model(Time),
}

impl FromStr for Tolerance {
    type Err = String;

    fn from_str(text: &str) -> Result<Tolerance, String> {
        let wall = || duration(text).map(Tolerance::Wall);
        text.parse().map(Tolerance::Model).or_else(|_| wall()).map_err(|_| {
            "write it as wall time, such as 20ms, or as model time, such as 0.5".into()
        })
    }
}

#[derive(Serialize)]
pub struct Conformance {
    pub places: usize,
    pub events: usize,
    pub tick: Tick,
    pub tolerance: Time,
    /// The earliest comes first, and each place has at most one.
    pub unexplained: Vec<Unexplained>,
    /// The searches that a limit stopped.
    pub inconclusive: Vec<String>,
    /// What the real network did, and the model's does not.
    pub uncovered: Vec<String>,
    /// What the logs leave unchecked.
    pub notes: Vec<String>,
}

#[derive(Serialize)]
pub struct Unexplained {
    pub file: String,
    pub line: usize,
    pub place: String,
    pub time: Time,
    pub event: String,
    pub why: String,
}

/// A log, with the place that wrote it.
struct Witness<'a> {
    role: Role<'a>,
    log: &'a Log,
    /// How long after the first place this one's clock started.
    offset: f64,
    tolerance: Time,
}

/// An entry of one log that nothing explains.
struct Objection {
    at: usize,
    why: String,
}

type Witnesses<'a> = BTreeMap<PlaceId, Witness<'a>>;

pub fn conform(
    system: &System,
    logs: &[Log],
    tolerance: Tolerance,
    options: &Options,
) -> Result<Conformance, Error> {
    let tick = logs.first().ok_or_else(|| Error::new("there is no log to check"))?.header.tick;
    let tolerance = match tolerance {
        Tolerance::Wall(wall) => tick.time_in(wall),
        Tolerance::Model(time) => time,
    };
    let witnesses = witnesses(system, logs, tolerance).map_err(Error::new)?;
    let traffic = messages::pair_up(&witnesses);
    let (mut objections, mut inconclusive) = (Vec::new(), Vec::new());
    for (place, witness) in &witnesses {
        let own = explain(witness, options).unwrap_or_else(|why| {
            inconclusive.push(format!("{}: {why}", witness.log.name));
            None
        });
        let all = own.iter().chain(traffic.objections.get(place));
        objections.extend(all.min_by_key(|it| it.at).map(|it| (witness, it.at, it.why.clone())));
    }
    // A message is sent before it is received, even if the two clocks read the same.
    let order = |(witness, at, _): &(&Witness, usize, String)| {
        (witness.shared_time(*at), witness.log.entries[*at].event.is_input())
    };
    objections.sort_by(|a, b| order(a).partial_cmp(&order(b)).unwrap_or(std::cmp::Ordering::Equal));
    Ok(Conformance {
        places: logs.len(),
        events: logs.iter().map(|log| log.entries.len()).sum(),
        tick,
        tolerance,
        unexplained: objections.into_iter().map(|(it, at, why)| it.unexplained(at, why)).collect(),
        inconclusive,
        uncovered: coverage::uncovered(system, &witnesses, &traffic, tolerance),
        notes: notes(system, &witnesses, traffic.unwitnessed),
    })
}

fn witnesses<'a>(
    system: &'a System,
    logs: &'a [Log],
    tolerance: Time,
) -> Result<Witnesses<'a>, String> {
    let mut all = Witnesses::new();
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
        let witness = Witness { role: Role::new(system, place), log, offset, tolerance };
        if let Some(other) = all.insert(place, witness) {
            return Err(format!("{} and {name} are both logs of {}", other.log.name, header.place));
        }
    }
    Ok(all)
}

/// The run that the log's own seed gives is tried first, since that costs no search.
fn explain(witness: &Witness, options: &Options) -> Result<Option<Objection>, StopReason> {
    if replay::explains(witness, &options.budget()).unwrap_or(false) {
        return Ok(None);
    }
    search::first_unexplained(witness, &options.budget())
}

fn notes(system: &System, witnesses: &Witnesses, unwitnessed: u64) -> Vec<String> {
    let absent = system.image().ids().filter(|place| !witnesses.contains_key(place));
    let absent = listed(absent.map(|place| system.name(place)));
    let killed = witnesses.values().filter(|witness| witness.log.ending().is_none());
    let killed = listed(killed.map(|witness| witness.role.name()));
    let notes = [
        (!absent.is_empty()).then(|| format!("not checked, for want of a log: {absent}")),
        (!killed.is_empty())
            .then(|| format!("killed or cut off, with no end in the log: {killed}")),
        (unwitnessed > 0).then(|| {
            format!("messages taken on trust, sent after such a log breaks off: {unwitnessed}")
        }),
    ];
    notes.into_iter().flatten().collect()
}

impl Witness<'_> {
    /// The time of an entry on the clock that started first.
    fn shared_time(&self, at: usize) -> f64 {
        self.offset + self.log.entries.get(at).map_or(0.0, |entry| entry.time.to_f64())
    }

    fn last_time(&self) -> f64 {
        self.shared_time(self.log.entries.len().saturating_sub(1))
    }

    /// The earliest model time at which an entry may have happened.
    fn earliest(&self, entry: &Entry) -> Time {
        let rough = || Time::new((entry.time.to_f64() - self.tolerance.to_f64()) as i64, 1);
        entry.time.checked_sub(self.tolerance).or_else(rough).unwrap_or(Time::ZERO)
    }

    fn latest(&self, entry: &Entry) -> Time {
        entry.time.checked_add(self.tolerance).unwrap_or(entry.time.max(self.tolerance))
    }

    fn is_in_time(&self, entry: &Entry, now: Time) -> bool {
        (self.earliest(entry)..=self.latest(entry)).contains(&now)
    }

    /// The model time up to which the place may run on before an entry.
    fn horizon(&self, entry: &Entry) -> Time {
        if entry.event.is_input() { entry.time } else { self.latest(entry) }
    }

    fn unexplained(&self, at: usize, why: String) -> Unexplained {
        let Entry { time, event } = &self.log.entries[at];
        Unexplained {
            file: self.log.name.clone(),
            line: self.log.lines[at],
            place: self.role.name().into(),
            time: *time,
            event: describe(&self.role, event),
            why,
        }
    }
}

/// Whether the place was ended from outside. It must still have done all that was due by then.
fn is_cut(event: &Event) -> bool {
    matches!(event, Event::End { reason: Ending::Bound | Ending::Stopped })
}

fn late(now: Time) -> String {
    format!("the model does this at time {}, which is outside the tolerance", show(now))
}
