//! The requests and replies of a run, each with how far it has come.

use std::collections::BTreeMap;

use super::logged::{Life, LifeId, Lives};
use super::messages::{Call, Traffic};
use super::outages::Outages;
use crate::rewrite::PlaceId;
use crate::runtime::log::Event;

/// An entry of one life's log.
pub type Moment = (LifeId, usize);

pub struct Trip {
    /// The site whose `network` settings count.
    pub site: PlaceId,
    pub to: PlaceId,
    pub sent: Moment,
    pub received: Option<Moment>,
    /// Until when it would have been taken, if it had come.
    pub awaited_until: f64,
    pub is_request: bool,
    /// When a later message between the same two places came before it, if both should keep their order.
    pub overtaken_at: Option<f64>,
}

/// Leaves out refused calls, those to a site with no log, and what a crash has kept from being sent.
pub fn trips(lives: &Lives, traffic: &Traffic, outages: &Outages) -> Vec<Trip> {
    let end = lives.all().iter().map(Life::last_time).fold(0.0, f64::max);
    let mut trips = Vec::new();
    for ((caller, _), call) in &traffic.calls {
        let caller = &lives[*caller];
        let Some((site, sent)) = call.site.zip(call.sent) else { continue };
        if lives.of(site).is_empty() || refusal(call, caller).is_some() {
            continue;
        }
        let request = Trip {
            site,
            to: site,
            sent: (caller.id, sent),
            received: call.taken,
            awaited_until: end,
            is_request: true,
            overtaken_at: None,
        };
        // If the connection has ended, the answer is as good as lost then.
        if let Some(((life, _), answered)) = call.taken.zip(call.answered.or(call.orphaned)) {
            trips.push(Trip {
                to: caller.role.place,
                sent: (life, answered),
                received: call.closed.map(|at| (caller.id, at)),
                awaited_until: call
                    .cancelled
                    .map_or(outages.end_of(caller), |at| caller.shared_time(at)),
                is_request: false,
                ..request
            });
        }
        trips.push(request);
    }
    let witnessed = last_witnessed(lives, traffic, &trips);
    trips.retain(|trip| {
        let (life, at) = (&lives[trip.sent.0], trip.sent.1);
        let is_last_breath = life.ends_abruptly()
            && witnessed.get(&life.id).is_none_or(|&last| at > last)
            && life.last_time() - life.shared_time(at) <= life.tolerance.to_f64();
        trip.received.is_some() || !(is_last_breath || traffic.is_undone(life.id, at))
    });
    mark_overtaken(lives, &mut trips);
    trips
}

/// The entry at which a call is refused.
pub fn refusal(call: &Call, caller: &Life) -> Option<usize> {
    call.closed.filter(|&at| matches!(caller.log.entries[at].event, Event::Refused { .. }))
}

/// For each life, the last entry that has left a trace outside its log. It crashed after that.
fn last_witnessed(lives: &Lives, traffic: &Traffic, trips: &[Trip]) -> BTreeMap<LifeId, usize> {
    let mut last = BTreeMap::new();
    for life in lives.all() {
        let is_kept = |at: usize| match life.log.entries[at].event {
            Event::Write(_) if lives.after(life).is_none() => at < life.log.synced.1,
            Event::Write(_) => !traffic.is_undone(life.id, at),
            _ => false,
        };
        last.extend((0..life.log.entries.len()).rfind(|&at| is_kept(at)).map(|at| (life.id, at)));
    }
    for &Trip { sent: (life, at), .. } in trips.iter().filter(|trip| trip.received.is_some()) {
        last.entry(life).and_modify(|last| *last = at.max(*last)).or_insert(at);
    }
    last
}

fn mark_overtaken(lives: &Lives, trips: &mut [Trip]) {
    trips.sort_by_key(|trip| std::cmp::Reverse(trip.sent));
    let mut first_of_later: BTreeMap<(PlaceId, PlaceId), Moment> = BTreeMap::new();
    for trip in trips {
        let role = &lives[trip.sent.0].role;
        if !role.system.is_ordered(trip.site) {
            continue;
        }
        let pair = (role.place, trip.to);
        let time = |&(life, at): &Moment| lives[life].shared_time(at);
        let is_before = |later: &&Moment| match trip.received {
            Some(own) => **later < own,
            None => time(later) <= trip.awaited_until,
        };
        trip.overtaken_at = first_of_later.get(&pair).filter(is_before).map(time);
        if let Some(own) = trip.received.filter(|_| trip.overtaken_at.is_none()) {
            first_of_later.insert(pair, own);
        }
    }
}
