//! The cycle condition: which of a place's own moves may be part of an endless run of them.
//!
//! Such a run calls a def and goes on, again and again, so it is enough to mark every move that does.
//! But most recursion soon comes to a blocking call. So the moves after it are looked through, and a
//! move is not marked if they all come to an end.
//!
//! **Why it is sound.** What matters is that no endless run consists of unmarked, invisible moves. The
//! look follows all invisible moves, apart from taking a call first that commutes with the others, and
//! gives up when its allowance runs out, as it does on any cycle. It sees no site down, so a move that
//! such a site refuses is marked whenever the place can go on.

use hashbrown::HashSet;

use super::visibility::{is_visible, stays_invisible};
use crate::network::parts::{Local, LocalId, Move, TimeId, Traffic};
use crate::network::{Network, Timing, Worker};

struct Look<'n> {
    network: &'n Network<'n>,
    worker: Worker,
    goes_on: fn(&Local) -> bool,
    allowance: usize,
    ended: HashSet<LocalId>,
}

/// `allowance` is how many states may be looked at.
pub fn may_close_cycle(network: &Network, from: LocalId, next: &Move, allowance: usize) -> bool {
    let after = network.locals.get(next.target);
    if !after.urgent || next.unavailable {
        return after.urgent;
    }
    if allowance == 0 || network.layout.reads_clock {
        return next.calls_def;
    }
    // Under `async` a timer is always due, so a place that has one could always go on. There a run
    // that keeps coming to rest is marked at its timers.
    let (goes_on, may_repeat): (fn(&Local) -> bool, _) =
        match (network.instance.timing, network.locals.get(from).busy) {
            (Timing::Async, true) => (|it| it.busy, next.calls_def),
            (Timing::Async, false) => (|it| it.urgent, true),
            _ => (|it| it.urgent, next.calls_def),
        };
    may_repeat && {
        let (worker, ended) = (network.new_worker(), HashSet::new());
        !Look { network, worker, goes_on, allowance, ended }.ends(next.target)
    }
}

impl Look<'_> {
    fn ends(&mut self, local: LocalId) -> bool {
        let network = self.network;
        if !(self.goes_on)(network.locals.get(local)) || self.ended.contains(&local) {
            return true;
        }
        let Some(allowance) = self.allowance.checked_sub(1) else { return false };
        self.allowance = allowance;
        // A limit that is met here stays met, and so ends the search.
        let Ok(moves) = network.moves_id(&mut self.worker, local, None, TimeId::ZERO) else {
            return false;
        };
        let all = &*network.locals.moves(moves).list;
        let comes_first = |next: &&Move| {
            matches!(next.traffic[..], [Traffic::Send { .. }])
                && next.group.is_some()
                && all.iter().filter(|other| other.group == next.group).count() == 1
                && !is_visible(network, local, next)
                && stays_invisible(network, network.locals.place(local), next)
        };
        let followed = all.iter().find(comes_first).map_or(all, std::slice::from_ref);
        // No run may come to what lies beyond these.
        let is_doubtful = |next: &Move| {
            next.fires_a_timer()
                || next.computes.is_some()
                || next.refusals > 0 && network.layout.faults.is_some()
        };
        let ends = followed.len() <= allowance
            && followed.iter().all(|next| {
                is_visible(network, local, next) || !is_doubtful(next) && self.ends(next.target)
            });
        self.ended.extend(ends.then_some(local));
        ends
    }
}
