//! Events in words, with values written as in Orc.

use std::collections::{BTreeMap, HashMap};

use super::codec::{Codec, Json};
use super::disk::{Kept, Write};
use super::ledger::Role;
use super::log::{Ending, Event, TicketId};
use super::wire::{WireId, brief};
use crate::rewrite::{self, Awaited, Machine, Waiter};
use crate::value::Value;

/// How much of a value is shown.
const SHOWN_CHARS: usize = 120;
const MOST_WAITS: usize = 10;

fn values(codec: &Codec, all: &[Json]) -> String {
    let one = |json: &Json| match codec.decode(std::slice::from_ref(json)).as_deref() {
        Ok([value]) => value.brief(SHOWN_CHARS),
        _ => brief(&json.to_string()),
    };
    brief(&all.iter().map(one).collect::<Vec<_>>().join(", "))
}

fn call(codec: &Codec, site: &str, method: &str, args: &[Json]) -> String {
    match method {
        "apply" => format!("{site}({})", values(codec, args)),
        _ => format!("{site}.{method}({})", values(codec, args)),
    }
}

/// What follows the name of the place: "calls Seller.postNext()".
pub fn describe(role: &Role, event: &Event) -> String {
    let value = |json| values(&role.codec, std::slice::from_ref(json));
    match event {
        Event::Call { id, site, method, args } => {
            format!("calls {} as call {}", call(&role.codec, site, method, args), id.0)
        }
        Event::Cancel { id } => format!("gives up call {}", id.0),
        Event::Reply { ticket, value: json } => {
            format!("answers request {} with {}", ticket.0, value(json))
        }
        Event::Halt { ticket } => format!("halts request {}", ticket.0),
        Event::Publish { text } => format!("publishes {}", brief(text)),
        Event::Print { text } => format!("prints {}", Value::string(&**text).brief(SHOWN_CHARS)),
        Event::Error { text } => format!("reports {}", brief(text)),
        Event::Draw { outcome, of } => format!("draws outcome {outcome} of {of}"),
        Event::Write(Write { spot, kept }) => format!("keeps {spot} as {}", contents(role, kept)),
        Event::Sync { .. } => "has its writes on disk".into(),
        Event::Request { ticket, from, method, args, .. } => {
            let call = call(&role.codec, role.name(), method, args);
            format!("takes {call} from {from} as request {}", ticket.0)
        }
        Event::Forget { ticket, .. } => format!("hears that request {} is given up", ticket.0),
        Event::Receive { id, value: json } => format!("gets {} for call {}", value(json), id.0),
        Event::Halted { id } => format!("hears that call {} has halted", id.0),
        Event::Refused { id, .. } => format!("has call {} refused", id.0),
        Event::End { reason: Ending::Finished } => "finishes".into(),
        Event::End { reason: Ending::Stuck } => "is stuck".into(),
        Event::End { .. } => "ends with nothing overdue".into(),
    }
}

pub fn contents(role: &Role, kept: &Kept) -> String {
    match kept {
        Kept::Ref(held) => format!("Ref({})", values(&role.codec, held)),
        Kept::Cell(held) => format!("Cell({})", values(&role.codec, held)),
        Kept::Array(length) => format!("Array({length})"),
        Kept::Same(other) => other.to_string(),
    }
}

/// What the threads of a place that cannot move wait for, in the order of their lines.
pub fn waits(role: &Role, machine: &Machine) -> Vec<String> {
    let mut threads = BTreeMap::<_, u64>::new();
    for Waiter { pc, awaited, .. } in rewrite::waiters(machine) {
        let (code, line) = role.system.quote(pc);
        let text = match awaited {
            Awaited::Reply(site, _) => {
                format!("waits for {} to answer {}", role.system.name(site), brief(&code))
            }
            Awaited::Site { kind, contents, .. } => {
                format!("waits in {}, and its {kind:?} is {contents}", brief(&code))
            }
            _ => format!("waits in {}", brief(&code)),
        };
        *threads.entry((line, text)).or_default() += 1;
    }
    let sentence = |((line, text), threads): ((Option<u32>, String), u64)| {
        let many = if threads > 1 { format!(", in {threads} threads") } else { String::new() };
        line.map(|line| format!("line {line}: ")).unwrap_or_default() + &text + &many
    };
    threads.into_iter().take(MOST_WAITS).map(sentence).collect()
}

/// Tells of the calls that a place makes and serves, for `run --calls`.
#[derive(Default)]
pub struct Narrator {
    open: HashMap<WireId, String>,
    /// Each with its caller.
    served: HashMap<TicketId, String>,
}

impl Narrator {
    /// `next` is the following output of the same step, if there is one.
    pub fn traffic(&mut self, role: &Role, event: &Event, next: Option<&Event>) -> Option<String> {
        let (id, outcome) = match event {
            Event::Call { id, site, method, args } => {
                let call = call(&role.codec, site, method, args);
                if next == Some(&Event::Cancel { id: *id }) {
                    return Some(format!("sends {call}"));
                }
                self.open.insert(*id, call.clone());
                return Some(format!("calls {call}"));
            }
            Event::Receive { id, value } => {
                (id, format!("gets {} from", values(&role.codec, std::slice::from_ref(value))))
            }
            Event::Halted { id } => (id, "gets no value from".into()),
            Event::Refused { id, .. } => (id, "is refused".into()),
            Event::Cancel { id } => (id, "gives up".into()),
            _ => return self.service(role, event),
        };
        Some(format!("{outcome} {}", self.open.remove(id)?))
    }

    fn service(&mut self, role: &Role, event: &Event) -> Option<String> {
        Some(match event {
            Event::Request { ticket, from, method, args, .. } => {
                let call = format!("{} from {from}", call(&role.codec, role.name(), method, args));
                self.served.insert(*ticket, call.clone());
                format!("serves {call}")
            }
            Event::Reply { ticket, value } => {
                let value = values(&role.codec, std::slice::from_ref(value));
                format!("answers {} with {value}", self.served.remove(ticket)?)
            }
            Event::Halt { ticket } => format!("has no value for {}", self.served.remove(ticket)?),
            Event::Forget { ticket, .. } => {
                format!("need not answer {}", self.served.remove(ticket)?)
            }
            _ => return None,
        })
    }
}
