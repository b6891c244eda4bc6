//! Whether a request leaves a site as it is.

use crate::budget::StopReason;
use crate::network::parts::{Circumstances, LocalId, MessageId, Move, MovesId, TimeId, Traffic};
use crate::network::{Body, Network, Worker};
use crate::reduce::visibility::{delivery_is_optional, is_visible};

/// The one move that a site has for a request, crashes apart. It is the first of `moves`.
#[derive(Clone, Copy)]
pub struct Answer {
    pub moves: MovesId,
    pub reply: Option<MessageId>,
}

/// `None` unless the move changes nothing, sends at most its own reply, and has one successor.
pub fn answer(
    network: &Network,
    worker: &mut Worker,
    (local, request): (LocalId, MessageId),
) -> Result<Option<Answer>, StopReason> {
    let may_crash = network.can_crash_in(local);
    let circumstances = Circumstances { may_crash, ..Circumstances::default() };
    let mut moves_for =
        |message| network.moves_under(worker, (local, message, TimeId::ZERO), &circumstances);
    let moves = moves_for(Some(request))?;
    let Some((only, crashes)) = network.locals.moves(moves).list.split_first() else {
        return Ok(None);
    };
    let reply = match only.traffic[..] {
        [] => None,
        [Traffic::Send { message, .. }] if is_plain_reply(network, request, message) => {
            Some(message)
        }
        _ => return Ok(None),
    };
    if only.target != local || only.refusals > 0 || is_visible(network, local, only) {
        return Ok(None);
    }
    if !crashes.is_empty() {
        // A crash in the middle of it must be like one before it or after it.
        let plain = &network.locals.moves(moves_for(None)?).list;
        let is_plain = |crash: &Move| {
            let traffic = || crash.traffic.iter().filter(|it| !only.traffic.contains(it));
            let is_like = |it: &Move| {
                it.crashes()
                    && (it.target, &it.flags) == (crash.target, &crash.flags)
                    && it.traffic.iter().eq(traffic())
            };
            crash.crashes()
                && crash.marks().is_empty()
                && crash.refusals == 0
                && !crash.prints
                && plain.iter().any(is_like)
        };
        if !crashes.iter().all(is_plain) {
            return Ok(None);
        }
    }
    Ok(Some(Answer { moves, reply }))
}

/// Whether a message answers the request, and it cannot matter when it sets out. A crash may keep it
/// from setting out at all, which is no loss only if it need not arrive.
fn is_plain_reply(network: &Network, request: MessageId, message: MessageId) -> bool {
    let (request, message) = (network.links.message(request), network.links.message(message));
    let site = network.layout.place(request.site);
    matches!(message.body, Body::Reply(_))
        && message.ticket == request.ticket
        && site.delays.len() == 1
        && !network.layout.has_order
        && (!site.fallible() || delivery_is_optional(network))
}
