//! What others can tell of one way of running. Two ways that end in the same state with the same
//! signature are one.

use std::collections::BTreeSet;

use crate::rewrite::canon::{self, Canonical};
use crate::rewrite::{CallId, Doubt, Effect, Event, Pc, PlaceId, Ticket};

/// The method and the arguments of a request.
type Request = (usize, Canonical);

#[derive(Default, PartialEq, Eq, Hash)]
pub struct Signature {
    /// The order matters only among the events of one call. No request means abandoning it.
    calls: Vec<(CallId, PlaceId, Option<Request>)>,
    replies: Vec<(Ticket, Canonical)>,
    published: Vec<Canonical>,
    output: String,
    refused: bool,
    failed: bool,
    doubts: BTreeSet<(Pc, Doubt)>,
}

impl Signature {
    pub fn of(events: &[Event], with_output: bool) -> Signature {
        let mut it = Signature::default();
        for Event { pc, effect, .. } in events {
            if with_output {
                it.output.extend(effect.output());
            }
            match effect {
                Effect::Send(call, request) => {
                    let body = (request.method, canon::pack(&request.args));
                    it.calls.push((*call, request.site, Some(body)));
                }
                Effect::Abandon(call, site) => it.calls.push((*call, *site, None)),
                Effect::Reply(ticket, value) => {
                    it.replies.push((*ticket, canon::pack(value.as_slice())));
                }
                Effect::Publish(value, _) => {
                    let data = Some(value.clone()).filter(|value| value.is_data());
                    it.published.push(canon::pack(data.as_slice()));
                }
                Effect::Refused(_) => it.refused = true,
                Effect::Error(_) => it.failed = true,
                Effect::Doubt(doubt) => _ = it.doubts.insert((*pc, *doubt)),
                Effect::Print(_) | Effect::Note(_) => {}
            }
        }
        it.calls.sort_by_key(|&(call, ..)| call);
        it.replies.sort_unstable();
        it.published.sort_unstable();
        it
    }
}
