//! What may keep a move out of an ample set, worked out once for each place's state and input.

use std::ops::{BitOr, Range};

use super::halting::halts_unseen;
use super::look_ahead::may_close_cycle;
use super::monotone::Leeway;
use super::visibility::{is_visible, stays_invisible};
use crate::network::parts::{Flag, LocalId, Move, MovesId, Traffic};
use crate::network::{Body, Message, Network};
use crate::rewrite::{CallId, PlaceId, Ticket};

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Hazards(u8);

impl Hazards {
    const NONE: Hazards = Hazards(0);
    /// It is visible, or may close a cycle.
    pub const ALWAYS: Hazards = Hazards(1);
    const REFUSAL: Hazards = Hazards(2);
    /// It may lose a message, or close a call whose reply might have been lost.
    const LOSS: Hazards = Hazards(4);
    /// It sends a message that has a choice of delays.
    pub const BRANCHES: Hazards = Hazards(8);
    const SENDS: Hazards = Hazards(16);
    /// It calls a site that may crash.
    pub const OUTAGE: Hazards = Hazards(32);
    /// It is visible, but only brings the sought state nearer.
    pub const NEARER: Hazards = Hazards(64);
    /// A move with none of these is *local*: it is ample in any state, and has one successor.
    pub const NOT_LOCAL: Hazards = Hazards(
        Hazards::NEARER.0
            | Hazards::ALWAYS.0
            | Hazards::REFUSAL.0
            | Hazards::LOSS.0
            | Hazards::SENDS.0,
    );

    /// Those that count in `state`. A fault is visible only until its flag is set.
    #[inline]
    pub fn in_state(network: &Network, state: &[u32]) -> Hazards {
        let (layout, may_fail) = (&network.layout, network.layout.may_fail(state));
        let matters = |flag: Option<Flag>| may_fail && flag.is_some_and(|flag| !flag.get(state));
        Hazards::ALWAYS
            | Hazards::REFUSAL.when(matters(layout.comm_error))
            | Hazards::LOSS.when(matters(layout.lost))
            | Hazards::OUTAGE.when(layout.crashes.is_some() && may_refuse_anew(network, state))
    }

    pub fn sends(self) -> bool {
        self.meets(Hazards::SENDS)
    }

    pub fn meets(self, other: Hazards) -> bool {
        self.0 & other.0 != 0
    }

    pub fn union(each: &[Hazards]) -> Hazards {
        each.iter().fold(Hazards::NONE, |all, &one| all | one)
    }

    pub fn without(self, other: Hazards) -> Hazards {
        Hazards(self.0 & !other.0)
    }

    pub fn when(self, condition: bool) -> Hazards {
        if condition { self } else { Hazards::NONE }
    }
}

impl BitOr for Hazards {
    type Output = Hazards;

    fn bitor(self, other: Hazards) -> Hazards {
        Hazards(self.0 | other.0)
    }
}

/// Whether a call could later be refused in a way that it cannot now: by a site that has yet to
/// crash, or by the network once a site is up again.
fn may_refuse_anew(network: &Network, state: &[u32]) -> bool {
    network.may_crash(state)
        || network.sites_down(state).any(|site| network.instance.image.place(site).refuses)
}

/// The moves of a place's state for one input.
#[derive(Clone, Copy)]
pub struct Summary {
    /// The union of their hazards.
    pub hazards: Hazards,
    pub count: u32,
    /// Each leaves the place as it is.
    pub only_reads: bool,
    /// If the last of them fire timers that have clocks: how many come before, and their hazards.
    pub without_timers: Option<(u32, Hazards)>,
    /// The first group of them that could be ample by itself, if the scheduler has named any.
    group: Option<(u32, u32, Hazards)>,
}

impl Summary {
    #[inline]
    pub fn group(self) -> Option<(Range<usize>, Hazards)> {
        self.group.map(|(start, end, hazards)| (start as usize..end as usize, hazards))
    }
}

/// A state of a place, whether it takes a message, and the moves that it has for that.
pub type Taking = (LocalId, bool, MovesId);

#[cold]
pub fn summarize(network: &Network, from: LocalId, moves: MovesId, each: &[Hazards]) -> Summary {
    let (all, place) = (&*network.locals.moves(moves).list, network.locals.place(from));
    let union = |range: Range<usize>| Hazards::union(&each[range]);
    let mut end = 0;
    let group = all.chunk_by(|a, b| a.group == b.group).find_map(|run| {
        let start = end;
        end += run.len();
        let (group, hazards) = (run[0].group?, union(start..end));
        let whole = || all.iter().filter(|next| next.group == Some(group)).count() == run.len();
        let fits = !hazards.meets(Hazards::ALWAYS | Hazards::NEARER)
            && whole()
            && run.iter().all(|next| stays_invisible(network, place, next));
        fits.then_some((start as u32, end as u32, hazards))
    });
    let count = all.iter().rposition(|next| !next.fires_a_timer()).map_or(0, |last| last + 1);
    let without_timers = (1..all.len()).contains(&count).then(|| (count as u32, union(0..count)));
    Summary {
        hazards: union(0..all.len()),
        count: all.len() as u32,
        only_reads: all.iter().all(|next| next.target == from),
        without_timers,
        group,
    }
}

/// How closely moves are looked at.
#[derive(Default)]
pub struct Scrutiny {
    /// How many states the cycle condition may look through.
    pub look_ahead: usize,
    /// Whether a refusal that is as good as no answer is left out.
    pub spares_refusals: bool,
    pub leeway: Leeway,
}

pub fn each_hazards(
    network: &Network,
    (from, receives, moves): Taking,
    scrutiny: &Scrutiny,
) -> Vec<Hazards> {
    let of = |next: &Move| {
        let is_seen = is_visible(network, from, next);
        let always = is_seen && !scrutiny.leeway.allows(network, from, next)
            || !receives && may_close_cycle(network, from, next, scrutiny.look_ahead);
        let own = Hazards::ALWAYS.when(always)
            | Hazards::NEARER.when(is_seen)
            | Hazards::REFUSAL.when(next.refusals > 0)
            | Hazards::OUTAGE.when(may_refuse(network, next, scrutiny).next().is_some());
        next.traffic.iter().fold(own, |all, traffic| {
            let (Traffic::Send { site, .. } | Traffic::Close { site, .. }) = *traffic;
            let (site, sends) =
                (network.layout.place(site), matches!(traffic, Traffic::Send { .. }));
            all | Hazards::LOSS.when(site.lossy())
                | Hazards::SENDS.when(sends)
                | Hazards::BRANCHES.when(sends && (site.delays.len() > 1 || site.duplicates))
        })
    };
    network.locals.moves(moves).list.iter().map(of).collect()
}

/// The sites that a move calls, and whose refusing that after a crash would matter.
pub fn may_refuse(
    network: &Network,
    next: &Move,
    scrutiny: &Scrutiny,
) -> impl Iterator<Item = PlaceId> {
    next.traffic.iter().filter_map(move |traffic| {
        let Traffic::Send { message, site, .. } = *traffic else { return None };
        let Message { ticket: Ticket { call, .. }, ref body, .. } = *network.links.message(message);
        let is_spare = || {
            scrutiny.spares_refusals
                && (call == CallId::ONE_WAY || halts_unseen(network, next.target, call))
        };
        let is_call = matches!(body, Body::Request { .. });
        (is_call && network.layout.place(site).fallible() && !is_spare()).then_some(site)
    })
}
