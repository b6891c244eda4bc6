//! Where the real network did something that the model's does not. Such a run may well conform, but
//! the checks have said nothing about it.

use std::collections::BTreeMap;

use super::logged::{LoggedPlace, LoggedPlaces};
use super::messages::{Call, Traffic};
use crate::network::Delay;
use crate::report::count;
use crate::rewrite::PlaceId;
use crate::runtime::clock::show;
use crate::runtime::log::Event;
use crate::runtime::system::System;
use crate::time::Time;

/// No real delay is exactly one of the set. This near it counts as one, if the tolerance allows.
const NEAR: f64 = 0.05;

/// What happened to the calls to one site.
#[derive(Default)]
struct Seen {
    delays: Vec<f64>,
    refused: u64,
    lost: u64,
}

pub fn uncovered(
    system: &System,
    places: &LoggedPlaces,
    traffic: &Traffic,
    tolerance: Time,
) -> Vec<String> {
    let mut by_site: BTreeMap<PlaceId, Seen> = BTreeMap::new();
    for ((caller, _), call) in &traffic.calls {
        let Some(site) = call.site else { continue };
        let longest = finite(system, site).map(|it| it.1).fold(0.0, f64::max) + tolerance.to_f64();
        by_site.entry(site).or_default().add(call, &places[caller], places.get(&site), longest);
    }
    let near = NEAR.min(tolerance.to_f64());
    let mut lines: Vec<_> =
        by_site.iter().flat_map(|(&site, seen)| seen.outside(system, site, near)).collect();
    let faults: u64 = by_site.values().map(|seen| seen.refused + seen.lost).sum();
    if let Some(most) = system.instance.settings.faults.filter(|&most| faults > most.into()) {
        lines.push(format!("{} in all, but faults = {most}", count(faults, "fault")));
    }
    let last = places.values().max_by(|a, b| a.offset.total_cmp(&b.offset));
    if let Some(last) = last.filter(|last| last.offset > tolerance.to_f64()) {
        let (name, offset) = (last.role.name(), last.offset);
        lines.push(format!("{name}: started {offset} after the first place, not together with it"));
    }
    lines
}

/// The ends of each range of delays. A single delay is both.
fn finite(system: &System, site: PlaceId) -> impl Iterator<Item = (f64, f64)> {
    let windows = system.instance.line(site).delays().into_iter().filter_map(Delay::window);
    windows.map(|it| (it.least.to_f64(), it.most.map_or(f64::INFINITY, Time::to_f64)))
}

impl Seen {
    /// A message counts as lost if its caller went on for `longest` after it, and heard nothing.
    fn add(&mut self, call: &Call, caller: &LoggedPlace, site: Option<&LoggedPlace>, longest: f64) {
        let is_refusal = |at: usize| matches!(caller.log.entries[at].event, Event::Refused { .. });
        if call.closed.is_some_and(is_refusal) {
            self.refused += 1;
            return;
        }
        let Some(site) = site else { return };
        let [sent, closed] = [call.sent, call.closed].map(|at| at.map(|at| caller.shared_time(at)));
        let [taken, answered] =
            [call.taken, call.answered].map(|at| at.map(|at| site.shared_time(at)));
        let trips = [sent.zip(taken), answered.zip(closed)];
        self.delays.extend(trips.into_iter().flatten().map(|(from, to)| (to - from).max(0.0)));
        let awaited = call.cancelled.is_none();
        let vanished = match (taken, answered) {
            _ if closed.is_some() => None,
            (None, _) => sent,
            (_, Some(answered)) => awaited.then_some(answered),
            (_, None) => (awaited && site.log.ending().is_none()).then(|| site.last_time()),
        };
        self.lost += u64::from(vanished.is_some_and(|since| caller.last_time() > since + longest));
    }

    fn outside(&self, system: &System, site: PlaceId, near: f64) -> Vec<String> {
        let (name, line) = (system.name(site), system.instance.line(site));
        let written = |delay: &Delay| match *delay {
            Delay::After(time) => show(time),
            Delay::Within(it) => {
                format!("{}..{}", show(it.least), it.most.map(show).unwrap_or_default())
            }
            Delay::Never => "inf".into(),
        };
        let set = line.delays().iter().map(written).collect::<Vec<_>>().join(", ");
        let ranges = Vec::from_iter(finite(system, site));
        let is_outside = |&seen: &f64| {
            ranges.iter().all(|&(least, most)| seen < least - near || seen > most + near)
        };
        let mut outside: Vec<f64> = self.delays.iter().copied().filter(is_outside).collect();
        outside.sort_by(f64::total_cmp);
        let mut lines = Vec::new();
        if let Some((least, most)) = outside.first().zip(outside.last()) {
            lines.push(format!(
                "{name}: {} of {} took {least:.3} to {most:.3}, outside delays = [{set}]",
                outside.len(),
                count(self.delays.len() as u64, "message"),
            ));
        }
        if self.lost > 0 && !line.delays().contains(&Delay::Never) {
            let lost = count(self.lost, "message");
            lines.push(format!("{name}: {lost} lost, but delays = [{set}] has no inf"));
        }
        if self.refused > 0 && !line.refusals {
            lines.push(format!(
                "{name}: {} refused, but refusals = false",
                count(self.refused, "call")
            ));
        }
        lines
    }
}
