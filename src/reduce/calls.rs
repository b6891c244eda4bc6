//! More ample sets for a node that is about to make calls, as to all the members of a quorum.
//!
//! **A call that may be pruned** has no persistent set, since it may never be made. But where delivery
//! is optional, a call that is made and then pruned only leaves a request that need not arrive. So
//! there every call may go first.
//!
//! **A call of a site that may crash** could be refused later. But with `c` crashes left, no run has
//! calls refused by more than `c` of the sites that are up. So of calls to `c + 1` such sites, one can
//! go to the front of any run, and together they are an ample set.

use std::ops::Range;

use super::hazards::Hazards;
use super::visibility::{delivery_is_optional, stays_invisible};
use crate::network::Network;
use crate::network::parts::{Move, Traffic};
use crate::rewrite::{CallId, PlaceId};

/// A call that may go first, unless its site crashes.
pub struct Call {
    /// The move that makes it, and the one in which it is refused, if there is one.
    pub moves: Range<usize>,
    site: PlaceId,
    hazards: Hazards,
}

/// `hazards` are those of each of a place's own moves.
pub fn calls(network: &Network, place: PlaceId, all: &[Move], hazards: &[Hazards]) -> Box<[Call]> {
    let call = |(at, next): (usize, &Move)| {
        let [Traffic::Send { message, site, .. }] = next.traffic[..] else { return None };
        let is_refusal = |it: &&Move| it.unavailable || it.refusals > 0;
        let moves = at..at + 1 + all[at + 1..].iter().take(1).filter(is_refusal).count();
        let is_persistent = next.group.is_some()
            && all.iter().filter(|other| other.group == next.group).count() == moves.len();
        let waits = network.links.message(message).ticket.call != CallId::ONE_WAY;
        let may_go_first = (is_persistent || waits && delivery_is_optional(network))
            && !is_refusal(&next)
            && all[moves.clone()].iter().all(|it| stays_invisible(network, place, it));
        may_go_first.then(|| Call { hazards: Hazards::union(&hazards[moves.clone()]), moves, site })
    };
    let is_node = !network.layout.place(place).is_site;
    all.iter().enumerate().filter(|_| is_node).filter_map(call).collect()
}

/// The moves of an ample set, or none. With `single`, of one with a single successor.
pub fn ample_calls(
    network: &Network,
    state: &[u32],
    calls: &[Call],
    (binding, single): (Hazards, bool),
) -> Vec<Range<usize>> {
    let is_enough =
        |call: &&Call| !call.hazards.meets(binding) && (!single || call.moves.len() == 1);
    if let Some(call) = calls.iter().find(is_enough) {
        return vec![call.moves.clone()];
    }
    let (needed, mut chosen) = (network.crashes_left(state) as usize + 1, Vec::<&Call>::new());
    for call in calls.iter().filter(|_| !single) {
        if !call.hazards.meets(binding.without(Hazards::OUTAGE))
            && !network.local(state, call.site).down
            && chosen.iter().all(|other| other.site != call.site)
        {
            chosen.push(call);
        }
        if chosen.len() == needed {
            return chosen.into_iter().map(|call| call.moves.clone()).collect();
        }
    }
    Vec::new()
}
