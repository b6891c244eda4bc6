//! What may keep a move out of an ample set, worked out once for each place's state and input.

use std::ops::{BitOr, Range};

use super::look_ahead::may_close_cycle;
use super::visibility::{delivery_is_optional, is_visible, stays_invisible};
use crate::network::parts::{Flag, LinkId, LocalId, MessageId, Move, MovesId, Traffic};
use crate::network::{Body, Network};
use crate::rewrite::{CallId, PlaceId};
use crate::time::Time;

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

/// A state of a place, whether it takes a message, and the moves that it has for that.
type Taking = (LocalId, bool, MovesId);

/// What one thread has worked out, by id.
#[derive(Default)]
pub struct Known {
    /// How many states the cycle condition may look through.
    look_ahead: usize,
    summaries: Vec<Option<Summary>>,
    harmless: Vec<Option<Box<[bool]>>>,
    mail: Vec<Option<Box<[(PlaceId, MessageId)]>>>,
    settled_calls: Vec<Option<Box<[PlaceId]>>>,
}

impl Known {
    pub fn new(look_ahead: usize) -> Known {
        Known { look_ahead, ..Known::default() }
    }

    /// `moves` are those of `from`, for a message if `receives`.
    #[inline]
    pub fn summary(
        &mut self,
        network: &Network,
        from: LocalId,
        receives: bool,
        moves: MovesId,
    ) -> Summary {
        let each = || each_hazards(network, (from, receives, moves), self.look_ahead);
        *entry(&mut self.summaries, moves.0, || summarize(network, from, moves, &each()))
    }

    /// Whether the move with this index is invisible, and closes no cycle.
    pub fn is_harmless(&mut self, network: &Network, input: Taking, index: usize) -> bool {
        entry(&mut self.harmless, input.2.0, || {
            let each = each_hazards(network, input, self.look_ahead);
            each.into_iter().map(|it| !it.meets(Hazards::ALWAYS)).collect()
        })[index]
    }

    /// The messages of a link that can be taken in this instant, each with its receiver.
    #[inline]
    pub fn mail(&mut self, network: &Network, link: LinkId) -> &[(PlaceId, MessageId)] {
        entry::<Box<_>>(&mut self.mail, link.0, || {
            let (contents, queue) = (network.links.contents(link), |id| network.links.queue(id));
            let holds_up = |id, &(earlier, left): &(_, Time)| {
                !left.is_zero() && queue(id).is_some() && queue(id) == queue(earlier)
            };
            let ready = contents.iter().enumerate().filter(|&(at, &(id, left))| {
                left.is_zero() && !contents[..at].iter().any(|it| holds_up(id, it))
            });
            ready.map(|(_, &(id, _))| (network.links.message(id).receiver(), id)).collect()
        })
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
fn summarize(network: &Network, from: LocalId, moves: MovesId, each: &[Hazards]) -> Summary {
    let (all, place) = (&*network.locals.moves(moves).list, network.locals.place(from));
    let union = |range: Range<usize>| each[range].iter().fold(Hazards::NONE, |all, &one| all | one);
    let mut end = 0;
    let group = all.chunk_by(|a, b| a.group == b.group).find_map(|run| {
        let start = end;
        end += run.len();
        let (group, hazards) = (run[0].group?, union(start..end));
        let whole = || all.iter().filter(|next| next.group == Some(group)).count() == run.len();
        let fits = !hazards.meets(Hazards::ALWAYS)
            && whole()
            && run.iter().all(|next| stays_invisible(network, place, next));
        fits.then_some((start as u32, end as u32, hazards))
    });
    let count = all.iter().rposition(|next| !next.fires_a_timer()).map_or(0, |last| last + 1);
    let without_timers = (1..all.len()).contains(&count).then(|| (count as u32, union(0..count)));
    Summary { hazards: union(0..all.len()), count: all.len() as u32, without_timers, group }
}

fn each_hazards(
    network: &Network,
    (from, receives, moves): Taking,
    look_ahead: usize,
) -> Vec<Hazards> {
    let of = |next: &Move| {
        let always = is_visible(network, from, next)
            || !receives && may_close_cycle(network, from, next, look_ahead);
        let own = Hazards::ALWAYS.when(always) | Hazards::REFUSAL.when(next.refusals > 0);
        next.traffic.iter().fold(own, |all, &traffic| all | hazards_of(network, traffic))
    };
    network.locals.moves(moves).list.iter().map(of).collect()
}

fn hazards_of(network: &Network, traffic: Traffic) -> Hazards {
    let (Traffic::Send { site, .. } | Traffic::Close { site, .. }) = traffic;
    let site = network.layout.place(site);
    let loss = Hazards::LOSS.when(site.lossy());
    let Traffic::Send { message, .. } = traffic else { return loss };
    // A `Send` that is refused is as good as one that never arrives.
    let is_spare = || {
        network.links.message(message).ticket.call == CallId::ONE_WAY
            && delivery_is_optional(network)
    };
    loss | Hazards::SENDS
        | Hazards::BRANCHES.when(site.delays.len() > 1 || site.duplicates)
        | Hazards::OUTAGE.when(site.fallible() && !is_spare())
}
