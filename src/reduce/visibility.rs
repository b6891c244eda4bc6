//! Which moves a check can see.

use crate::network::parts::{LocalId, Move, Traffic};
use crate::network::{Delay, Fact, Network};
use crate::rewrite::{CallId, PlaceId};

pub fn is_visible(network: &Network, from: LocalId, next: &Move) -> bool {
    network.locals.get(from).view.class != network.locals.get(next.target).view.class
        || next.flags.iter().any(|&flag| Some(flag) != network.layout.comm_error)
        || shows_otherwise(network, from, next)
}

/// Whether it is visible by anything but the props and the sticky flags.
pub fn shows_otherwise(network: &Network, from: LocalId, next: &Move) -> bool {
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
    ends || may_be_last || next.prints || next.rare.is_some() || before.down != after.down
}

/// Whether a move that is invisible now would be so after other moves of its place too. By then it
/// may be the last of them, or a prop may have come to read a `val` that it binds.
pub fn stays_invisible(network: &Network, place: PlaceId, next: &Move) -> bool {
    let only_calls = matches!(next.traffic[..], [Traffic::Send { message, .. }] if network.links.message(message).ticket.call != CallId::ONE_WAY);
    !network.watch.sees_last_move() && (only_calls || !network.observer.exposed.has(place))
}

/// Whether the check cannot tell a message that stays under way for ever from one that was never sent.
pub fn delivery_is_optional(network: &Network) -> bool {
    let layout = &network.layout;
    network.mode.prefixes_only
        && !network.watch.sees_end()
        && !layout.has_order
        && layout.places.iter().all(|place| place.delays != [Delay::Never])
}
