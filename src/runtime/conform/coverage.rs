//! Where the real network did something to a message that the model's does not. Such a run may well
//! conform, but the checks have said nothing about it.

use std::collections::BTreeMap;

use super::logged::{Life, Lives};
use super::messages::{Call, Traffic};
use super::outages::Outages;
use super::trips::{self, Trip};
use crate::network::Delay;
use crate::report::count;
use crate::rewrite::PlaceId;
use crate::runtime::codec::unsendable;
use crate::runtime::log::Event;
use crate::runtime::system::{System, written_delays};
use crate::time::Time;

/// What happened to the calls to one site.
#[derive(Default)]
struct Seen {
    delays: Vec<f64>,
    refused: u64,
    /// In the model a refusal comes at once.
    refused_late: u64,
    /// Its values were past the limits of the wire.
    uncarried: u64,
    lost: u64,
    overtaken: u64,
}

pub fn uncovered(
    system: &System,
    lives: &Lives,
    traffic: &Traffic,
    outages: &mut Outages,
) -> Vec<String> {
    let mut by_site: BTreeMap<PlaceId, Seen> = BTreeMap::new();
    for ((caller, _), call) in &traffic.calls {
        if let Some(site) = call.site {
            by_site.entry(site).or_default().add_call((call, site), &lives[*caller], outages);
        }
    }
    for trip in trips::trips(lives, traffic, outages) {
        by_site.entry(trip.site).or_default().add_trip(&trip, lives, outages);
    }
    let near = lives.all().first().map_or(0.0, Life::nearness);
    let mut lines: Vec<_> =
        by_site.iter().flat_map(|(&site, seen)| seen.outside(system, site, near)).collect();
    let faults: u64 = by_site.values().map(|seen| seen.refused + seen.lost).sum();
    if let Some(most) = system.instance.settings.faults.filter(|&most| faults > most.into()) {
        lines.push(format!("{} in all, but faults = {most}", count(faults, "fault")));
    }
    let last = lives.all().iter().max_by(|a, b| a.offset.total_cmp(&b.offset));
    if let Some(last) = last.filter(|last| last.offset > last.tolerance.to_f64()) {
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
    fn add_call(&mut self, (call, site): (&Call, PlaceId), caller: &Life, outages: &mut Outages) {
        let Some(sent) = call.sent else { return };
        let refusal = trips::refusal(call, caller);
        let is_too_large = matches!(&caller.log.entries[sent].event,
            Event::Call { args, .. } if args.first().and_then(unsendable).is_some());
        if is_too_large || refusal.is_some() && call.taken.is_some() {
            self.uncarried += 1;
        } else if let Some(refusal) = refusal {
            let [sent, refused] = [sent, refusal].map(|at| caller.shared_time(at));
            let (tolerance, line) =
                (caller.tolerance.to_f64(), caller.role.system.instance.line(site));
            let is_free = line.refusals && caller.role.system.instance.settings.faults.is_none();
            let is_explained =
                is_free || outages.explain(site, (sent - tolerance, refused + tolerance));
            self.refused += u64::from(!is_explained);
            self.refused_late += u64::from(refused - sent > tolerance && !line.is_async());
        }
    }

    /// A message that has not come is lost once it is overdue, unless it can have met its site down.
    fn add_trip(&mut self, trip: &Trip, lives: &Lives, outages: &mut Outages) {
        let sender = &lives[trip.sent.0];
        let (sent, tolerance) = (sender.shared_time(trip.sent.1), sender.tolerance.to_f64());
        if let Some((receiver, at)) = trip.received {
            self.delays.push((lives[receiver].shared_time(at) - sent).max(0.0));
            self.overtaken += u64::from(trip.overtaken_at.is_some());
            return;
        }
        let (system, last) = (sender.role.system, trip.overtaken_at.unwrap_or(f64::INFINITY));
        let span = |(least, most): (f64, f64)| {
            (sent + least - tolerance, last.min(sent + most + tolerance))
        };
        let arrivals = || finite(system, trip.site).map(span);
        let is_overdue = trip.overtaken_at.is_some()
            || arrivals().all(|(_, latest)| latest < trip.awaited_until);
        let mut is_dropped =
            || trip.is_request && arrivals().any(|span| outages.explain(trip.to, span));
        self.lost += u64::from(is_overdue && !system.is_lossy(trip.site) && !is_dropped());
    }

    fn outside(&self, system: &System, site: PlaceId, near: f64) -> Vec<String> {
        let (name, line) = (system.name(site), system.instance.line(site));
        let (set, ranges) = (written_delays(&line.delays()), Vec::from_iter(finite(system, site)));
        let is_outside = |&seen: &f64| {
            ranges.iter().all(|&(least, most)| seen < least - near || seen > most + near)
        };
        let mut outside: Vec<f64> = self.delays.iter().copied().filter(is_outside).collect();
        outside.sort_by(f64::total_cmp);
        let mut lines = Vec::new();
        if let Some((least, most)) = outside.first().zip(outside.last()) {
            lines.push(format!(
                "{name}: {} of {} took {least:.3} to {most:.3}, outside delays = {set}",
                outside.len(),
                count(self.delays.len() as u64, "message"),
            ));
        }
        let lost = if line.delays().contains(&Delay::Never) { 0 } else { self.lost };
        for (number, noun, what) in [
            (lost, "message", &*format!("lost, but delays = {set} has no inf")),
            (if line.refusals { 0 } else { self.refused }, "call", "refused, but refusals = false"),
            (self.refused_late, "call", "refused later than the tolerance, not at once"),
            (self.uncarried, "call", "halted or lost for a value that the wire cannot carry"),
            (self.overtaken, "message", "overtaken, but ordered = true"),
        ] {
            lines.extend((number > 0).then(|| format!("{name}: {} {what}", count(number, noun))));
        }
        lines
    }
}
