//! Holds the logs of a real run against the model.
//!
//! Places meet only in messages, so the question falls in two. Each place's machine must have a run
//! that does what its log says, given the inputs that the log shows (`replay`, then `search`). And
//! each input must be what the other place's log says it sent (`messages`). Apart from the verdict,
//! `coverage` tells where the real network did what the model's `network` does not.

mod coverage;
mod logged;
mod messages;
mod replay;
mod search;

use std::str::FromStr;
use std::time::Duration;

use serde::Serialize;

use super::clock::{Tick, duration};
use super::log::{Entry, Log};
use super::system::{System, listed};
use super::words::describe;
use crate::budget::StopReason;
use crate::check::{Error, Options};
use crate::time::Time;
use logged::{LoggedPlace, LoggedPlaces, Mismatch, by_place};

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
    let places = by_place(system, logs, tolerance).map_err(Error::new)?;
    let traffic = messages::pair_up(&places);
    let (mut mismatches, mut inconclusive) = (Vec::new(), Vec::new());
    for (place, logged) in &places {
        let own = explain(logged, options).unwrap_or_else(|why| {
            inconclusive.push(format!("{}: {why}", logged.log.name));
            None
        });
        let all = own.iter().chain(traffic.mismatches.get(place));
        mismatches.extend(all.min_by_key(|it| it.at).map(|it| (logged, it.at, it.why.clone())));
    }
    // A message is sent before it is received, even if the two clocks read the same.
    let order = |(logged, at, _): &(&LoggedPlace, usize, String)| {
        (logged.shared_time(*at), logged.log.entries[*at].event.is_input())
    };
    mismatches.sort_by(|a, b| order(a).partial_cmp(&order(b)).unwrap_or(std::cmp::Ordering::Equal));
    Ok(Conformance {
        places: logs.len(),
        events: logs.iter().map(|log| log.entries.len()).sum(),
        tick,
        tolerance,
        unexplained: mismatches.into_iter().map(|(it, at, why)| unexplained(it, at, why)).collect(),
        inconclusive,
        uncovered: coverage::uncovered(system, &places, &traffic, tolerance),
        notes: notes(system, &places, traffic.unlogged),
    })
}

/// The run that the log's own seed gives is tried first, since that costs no search.
fn explain(logged: &LoggedPlace, options: &Options) -> Result<Option<Mismatch>, StopReason> {
    if replay::explains(logged, &options.budget()).unwrap_or(false) {
        return Ok(None);
    }
    search::first_unexplained(logged, &options.budget())
}

fn notes(system: &System, places: &LoggedPlaces, unlogged: u64) -> Vec<String> {
    let absent = system.image().ids().filter(|place| !places.contains_key(place));
    let absent = listed(absent.map(|place| system.name(place)));
    let killed = places.values().filter(|logged| logged.log.ending().is_none());
    let killed = listed(killed.map(|logged| logged.role.name()));
    let notes = [
        (!absent.is_empty()).then(|| format!("not checked, for want of a log: {absent}")),
        (!killed.is_empty())
            .then(|| format!("killed or cut off, with no end in the log: {killed}")),
        (unlogged > 0).then(|| {
            format!("messages taken on trust, sent after such a log breaks off: {unlogged}")
        }),
    ];
    notes.into_iter().flatten().collect()
}

fn unexplained(logged: &LoggedPlace, at: usize, why: String) -> Unexplained {
    let Entry { time, event } = &logged.log.entries[at];
    Unexplained {
        file: logged.log.name.clone(),
        line: logged.log.lines[at],
        place: logged.role.name().into(),
        time: *time,
        event: describe(&logged.role, event),
        why,
    }
}
