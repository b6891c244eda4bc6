//! What may keep a move out of an ample set, worked out once for each place's state and input.

use std::ops::{BitOr, Range};

use crate::network::parts::{Flag, LinkId, LocalId, Move, MovesId, Traffic};
use crate::network::{Body, Fact, Network};
use crate::rewrite::{CallId, PlaceId};

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Hazards(u8);

impl Hazards {
    const NONE: Hazards = Hazards(0);
    /// It is visible, or may close a cycle.
    const ALWAYS: Hazards = Hazards(1);
    const REFUSAL: Hazards = Hazards(2);
    /// It may lose a message, or close a call whose reply might have been lost.
    const LOSS: Hazards = Hazards(4);
    /// It sends a message that has a choice of delays.
    pub const BRANCHES: Hazards = Hazards(8);
    const SENDS: Hazards = Hazards(16);
    /// It calls a site that may crash.
    const OUTAGE: Hazards = Hazards(32);
    /// A move with none of these is *local*: it is ample in any state, and has one successor.
    pub const NOT_LOCAL: Hazards =
        Hazards(Hazards::ALWAYS.0 | Hazards::REFUSAL.0 | Hazards::LOSS.0 | Hazards::SENDS.0);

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

    pub fn meets(self, other: Hazards) -> bool {
        self.0 & other.0 != 0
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

/// What one thread has worked out, by id.
#[derive(Default)]
pub struct Known {
    summaries: Vec<Option<Summary>>,
    settled_calls: Vec<Option<Box<[PlaceId]>>>,
}

impl Known {
    /// `moves` are those of `from`, for a message if `receives`.
    #[inline]
    pub fn summary(
        &mut self,
        network: &Network,
        from: LocalId,
        receives: bool,
        moves: MovesId,
    ) -> Summary {
        *entry(&mut self.summaries, moves.0, || summarize(network, from, receives, moves))
    }

    /// For each call in a link that can get no reply in this instant other than one that is there,
    /// its caller.
    #[inline]
    pub fn settled_calls(&mut self, network: &Network, link: LinkId) -> &[PlaceId] {
        entry::<Box<_>>(&mut self.settled_calls, link.0, || {
            let messages = network
                .links
                .contents(link)
                .iter()
                .map(|&(id, left)| (network.links.message(id), left));
            let settled = messages.filter(|(message, left)| match message.body {
                Body::Request { awaited, .. } => awaited && !left.is_zero(),
                Body::Reply(_) => true,
            });
            settled.map(|(message, _)| message.ticket.caller).collect()
        })
    }
}

#[inline]
fn entry<T>(table: &mut Vec<Option<T>>, id: u32, work_out: impl FnOnce() -> T) -> &T {
    if table.len() <= id as usize {
        table.resize_with(id as usize + 1, || None);
    }
    table[id as usize].get_or_insert_with(work_out)
}

#[cold]
fn summarize(network: &Network, from: LocalId, receives: bool, moves: MovesId) -> Summary {
    let (all, place) = (&*network.locals.moves(moves).list, network.locals.place(from));
    let union = |moves: &[Move]| {
        moves
            .iter()
            .fold(Hazards::NONE, |union, next| union | hazards(network, from, receives, next))
    };
    let mut end = 0;
    let group = all.chunk_by(|a, b| a.group == b.group).find_map(|run| {
        end += run.len() as u32;
        let group = run[0].group?;
        let hazards = union(run);
        let whole = || all.iter().filter(|next| next.group == Some(group)).count() == run.len();
        let fits = !hazards.meets(Hazards::ALWAYS)
            && whole()
            && run.iter().all(|next| stays_invisible(network, place, next));
        fits.then_some((end - run.len() as u32, end, hazards))
    });
    let count = all.iter().rposition(|next| !next.fires_a_timer()).map_or(0, |last| last + 1);
    let without_timers =
        (1..all.len()).contains(&count).then(|| (count as u32, union(&all[..count])));
    Summary { hazards: union(all), count: all.len() as u32, without_timers, group }
}

fn hazards(network: &Network, from: LocalId, receives: bool, next: &Move) -> Hazards {
    let may_close_cycle = !receives && next.calls_def && network.locals.get(next.target).urgent;
    let own = Hazards::ALWAYS.when(may_close_cycle || is_visible(network, from, next))
        | Hazards::REFUSAL.when(next.refusals > 0);
    next.traffic.iter().fold(own, |all, traffic| {
        let (Traffic::Send { site, .. } | Traffic::Close { site, .. }) = *traffic;
        let (site, sends) = (network.layout.place(site), matches!(traffic, Traffic::Send { .. }));
        all | Hazards::LOSS.when(site.lossy())
            | Hazards::SENDS.when(sends)
            | Hazards::BRANCHES.when(sends && (site.delays.len() > 1 || site.duplicates))
            | Hazards::OUTAGE.when(sends && site.fallible())
    })
}

fn is_visible(network: &Network, from: LocalId, next: &Move) -> bool {
    let (before, after) = (network.locals.get(from), network.locals.get(next.target));
    let (facts, layout) = (&network.watch.facts, &network.layout);
    let ends = after.finished
        && !layout.place(network.locals.place(from)).is_site
        && facts.iter().any(|fact| matches!(fact, Fact::Halted));
    // Alone, `deadlock` survives any reordering. Beside other facts, the last move is visible.
    let may_be_last = !after.active
        && after.next.is_none()
        && facts.len() > 1
        && facts.iter().any(|fact| {
            matches!(fact, Fact::Deadlock) || matches!(fact, Fact::Halted) && !layout.has_nodes
        });
    let sets_flag = next.flags.iter().any(|&flag| Some(flag) != layout.comm_error);
    before.view.class != after.view.class
        || ends
        || may_be_last
        || sets_flag
        || next.prints
        || next.rare.is_some()
        || before.down != after.down
}

/// Whether a move that is invisible now would be so after other moves of its place too. By then it
/// may be the last of them, or a prop may have come to read a `val` that it binds.
fn stays_invisible(network: &Network, place: PlaceId, next: &Move) -> bool {
    let only_calls = matches!(next.traffic[..], [Traffic::Send { message, .. }] if network.links.message(message).ticket.call != CallId::ONE_WAY);
    !network.watch.sees_last_move() && (only_calls || !network.observer.exposed.has(place))
}
