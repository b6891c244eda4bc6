//! Holds the logs of a real run against the model.
//!
//! Places meet only in messages, and lives only in a disk, so the question falls in three. Each life's
//! machine must have a run that does what its log says, given the inputs that the log shows
//! (`explain`). Each input must be what the other place's log says it sent (`messages`). And each
//! life must start with what the one before has left (`disks`).
//!
//! Apart from that, `coverage` and `outages` tell where the real network did what the model's
//! `network` does not, and `gaps` what the logs do not show.

mod coverage;
mod disks;
mod explain;
mod gaps;
mod logged;
mod messages;
mod one_run;
mod outages;
mod replay;
mod search;
mod trips;

use std::str::FromStr;
use std::time::Duration;

use serde::Serialize;

use super::clock::{Tick, duration};
use super::log::{Entry, Logs};
use super::system::System;
use super::words::describe;
use crate::check::{Error, Options};
use crate::time::Time;
use logged::{Life, Lives, Mismatch};
pub use one_run::{foreign, of_one_run};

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
    pub crashes: usize,
    pub tick: Tick,
    pub tolerance: Time,
    /// The earliest comes first, and each life has at most one.
    pub unexplained: Vec<Unexplained>,
    /// The searches that a limit stopped, and the logs that leave nothing to check.
    pub inconclusive: Vec<String>,
    /// What the real network did, and the model's does not.
    pub uncovered: Vec<String>,
    /// What the logs leave unchecked.
    pub notes: Vec<String>,
    /// The logs show all of the run, from the model's first state.
    #[serde(rename = "whole")]
    pub is_whole: bool,
}

#[derive(Serialize)]
pub struct Unexplained {
    pub file: String,
    pub line: usize,
    pub place: String,
    pub time: Time,
    pub event: String,
    pub why: String,
    /// On the clock that started first, and whether it is an input.
    #[serde(skip)]
    order: (f64, bool),
}

pub fn conform(
    system: &System,
    logs: &Logs,
    tolerance: Tolerance,
    options: &Options,
) -> Result<Conformance, Error> {
    let tick = logs.lives.first().map(|log| log.header.tick).unwrap_or_default();
    let tolerance = match tolerance {
        Tolerance::Wall(wall) => tick.time_in(wall),
        Tolerance::Model(time) => time,
    };
    let lives = Lives::new(system, &logs.lives, tolerance).map_err(Error::new)?;
    let disks = disks::follow(&lives);
    let traffic = messages::pair_up(&lives, disks.undone);
    let (mut unexplained, mut inconclusive) = (Vec::new(), Vec::new());
    for life in lives.all() {
        if let Some(why) = disks.mismatches.get(&life.id) {
            unexplained.push(Unexplained::start(life, why));
            continue;
        }
        let own = explain::first_unexplained(life, options).unwrap_or_else(|why| {
            inconclusive.push(format!("{}: {why}", life.log.name));
            None
        });
        let all = own.iter().chain(traffic.mismatches.get(&life.id));
        unexplained.extend(all.min_by_key(|it| it.at).map(|it| Unexplained::entry(life, it)));
    }
    // A message is sent before it is received, even if the two clocks read the same.
    unexplained.sort_by(|a, b| a.order.partial_cmp(&b.order).unwrap_or(std::cmp::Ordering::Equal));
    let mut outages = outages::Outages::find(&lives, options);
    let mut uncovered = coverage::uncovered(system, &lives, &traffic, &mut outages);
    uncovered.extend(outages.uncovered(system, &lives));
    inconclusive.extend(gaps::nothing_checked(system, &lives, &traffic, options));
    let gaps = gaps::unseen(system, &lives, &traffic, &disks.trusted);
    Ok(Conformance {
        places: system.image().ids().filter(|&place| !lives.of(place).is_empty()).count(),
        events: logs.lives.iter().map(|log| log.entries.len()).sum(),
        crashes: outages.crashes(),
        tick,
        tolerance,
        unexplained,
        inconclusive,
        uncovered,
        is_whole: gaps.is_empty(),
        notes: gaps.into_iter().chain(gaps::killed(&lives)).collect(),
    })
}

impl Unexplained {
    fn entry(life: &Life, Mismatch { at, why }: &Mismatch) -> Unexplained {
        let Entry { time, event } = &life.log.entries[*at];
        Unexplained {
            line: life.log.lines[*at],
            time: *time,
            event: describe(&life.role, event),
            order: (life.shared_time(*at), event.is_input()),
            ..Unexplained::start(life, why)
        }
    }

    fn start(life: &Life, why: &str) -> Unexplained {
        Unexplained {
            file: life.log.name.clone(),
            line: life.log.header_line,
            place: life.role.name().into(),
            time: life.log.header.start,
            event: "starts with what its state holds".into(),
            why: why.into(),
            order: (life.first_time(), false),
        }
    }
}
