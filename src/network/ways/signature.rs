//! What others can tell of one way of running. Two ways that end in the same state with the same
//! signature are one.

use std::collections::BTreeSet;

use crate::rewrite::canon::{self, Canonical};
use crate::rewrite::{CallId, Doubt, Effect, Event, Mark, Pc, PlaceId, Ticket};

/// Which ways count as different, and which count at all.
#[derive(Clone, Copy, Default)]
pub struct Distinctions {
    pub output: bool,
    /// The order of the messages to one place.
    pub order: bool,
    /// The most refusals that one way may meet, when faults are limited.
    pub most_refusals: Option<usize>,
}

/// The method and the arguments of a request.
type Request = (usize, Canonical);

#[derive(Default, PartialEq, Eq, Hash)]
pub struct Signature {
    /// The order matters only among the events of one call. No request means abandoning it.
    calls: Vec<(CallId, PlaceId, Option<Request>)>,
    replies: Vec<(Ticket, Canonical)>,
    published: Vec<Canonical>,
    /// If their order counts: for each receiver, each message with its call and its method.
    queues: Vec<(PlaceId, CallId, Option<usize>, Canonical)>,
    /// Each by its spec, its method, its number, its arguments and its result.
    marks: Vec<(usize, usize, u32, Canonical, Canonical)>,
    output: String,
    refused: bool,
    failed: bool,
    doubts: BTreeSet<(Pc, Doubt)>,
}

impl Signature {
    pub fn of(events: &[Event], distinctions: Distinctions) -> Signature {
        let mut it = Signature::default();
        for Event { pc, effect, .. } in events {
            if distinctions.output {
                it.output.extend(effect.output());
            }
            match effect {
                Effect::Send(call, request) => {
                    let body = (request.method, canon::pack(&request.args));
                    it.queues.extend(
                        distinctions
                            .order
                            .then(|| (request.site, *call, Some(body.0), body.1.clone())),
                    );
                    it.calls.push((*call, request.site, Some(body)));
                }
                Effect::Abandon(call, site) => it.calls.push((*call, *site, None)),
                Effect::Reply(ticket, value) => {
                    let value = canon::pack(value.as_slice());
                    it.queues.extend(
                        distinctions
                            .order
                            .then(|| (ticket.caller, ticket.call, None, value.clone())),
                    );
                    it.replies.push((*ticket, value));
                }
                Effect::Publish(value, _) => {
                    let data = Some(value.clone()).filter(|value| value.is_data());
                    it.published.push(canon::pack(data.as_slice()));
                }
                Effect::Refused(_) => it.refused = true,
                Effect::Error(_) => it.failed = true,
                Effect::Doubt(doubt) => _ = it.doubts.insert((*pc, *doubt)),
                Effect::Mark(Mark { spec, method, args, number, result }) => {
                    it.marks.push((
                        *spec,
                        *method,
                        *number,
                        canon::pack(args),
                        canon::pack(result.as_slice()),
                    ));
                }
                Effect::Print(_)
                | Effect::Note(_)
                | Effect::Unavailable(_)
                | Effect::Crash(_)
                | Effect::Restart => {}
            }
        }
        it.calls.sort_by_key(|&(call, ..)| call);
        // Nothing follows from a `Send`, so those are in no order among themselves.
        let one_way = it.calls.partition_point(|&(call, ..)| call == CallId::ONE_WAY);
        it.calls[..one_way].sort_unstable();
        it.queues.sort_by_key(|&(receiver, ..)| receiver);
        it.replies.sort_unstable();
        it.published.sort_unstable();
        it
    }
}
