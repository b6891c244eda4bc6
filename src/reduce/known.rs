//! What one thread has worked out about moves and links, by their ids.

use super::calls::{Call, calls};
use super::hazards::{Hazards, Scrutiny, Summary, Taking, each_hazards, may_refuse, summarize};
use super::monotone::Leeway;
use super::switch::{Reduction, Reductions};
use super::visibility::delivery_is_optional;
use crate::network::parts::{LinkId, LocalId, MessageId, MovesId};
use crate::network::{Body, Network};
use crate::rewrite::PlaceId;
use crate::time::Time;

/// A list for each id, once it has been asked for.
type Table<T> = Vec<Option<Box<[T]>>>;

#[derive(Default)]
pub struct Known {
    scrutiny: Scrutiny,
    /// Whether requests that only read are taken in one order.
    pub orders_reads: bool,
    summaries: Vec<Option<Summary>>,
    /// `None` if `calls.rs` is off.
    calls: Option<Table<Call>>,
    refusers: Table<PlaceId>,
    harmless: Table<bool>,
    mail: Table<(PlaceId, MessageId)>,
    settled_calls: Table<PlaceId>,
}

impl Known {
    pub fn new(network: &Network, on: Reductions, leeway: Leeway) -> Known {
        // Elsewhere it saves little, and makes the shortest counterexample longer.
        let looks_ahead = on.has(Reduction::LookAhead) && network.layout.instant_replies;
        let look_ahead = if looks_ahead { network.budget.tuning.look_ahead } else { 0 };
        let spares_refusals = on.has(Reduction::Halting) && delivery_is_optional(network);
        Known {
            scrutiny: Scrutiny { look_ahead, spares_refusals, leeway },
            orders_reads: on.has(Reduction::Reads) && !network.layout.has_order,
            calls: on.has(Reduction::Calls).then(Vec::new),
            ..Known::default()
        }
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
        let each = || each_hazards(network, (from, receives, moves), &self.scrutiny);
        *entry(&mut self.summaries, moves.0, || summarize(network, from, moves, &each()))
    }

    /// `moves` are the own ones of `from`.
    pub fn calls(&mut self, network: &Network, from: LocalId, moves: MovesId) -> &[Call] {
        let Some(table) = &mut self.calls else { return &[] };
        entry::<Box<_>>(table, moves.0, || {
            let hazards = each_hazards(network, (from, false, moves), &self.scrutiny);
            calls(network, network.locals.place(from), &network.locals.moves(moves).list, &hazards)
        })
    }

    /// Whether the move with this index is invisible, and closes no cycle.
    pub fn is_harmless(&mut self, network: &Network, input: Taking, index: usize) -> bool {
        entry(&mut self.harmless, input.2.0, || {
            let each = each_hazards(network, input, &self.scrutiny);
            each.into_iter().map(|it| !it.meets(Hazards::ALWAYS | Hazards::NEARER)).collect()
        })[index]
    }

    /// The sites that one of these moves calls, and whose refusing that after a crash would matter.
    pub fn refusers(&mut self, network: &Network, moves: MovesId) -> &[PlaceId] {
        entry::<Box<_>>(&mut self.refusers, moves.0, || {
            let all = network.locals.moves(moves).list.iter();
            all.flat_map(|next| may_refuse(network, next, &self.scrutiny)).collect()
        })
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
