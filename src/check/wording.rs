//! One event in the model's own words.
//!
//! `replay` knows a saved step by its text, so these texts are part of the JSON format.

use std::collections::BTreeMap;

use super::setup::Setup;
use super::{Step, StepKind};
use crate::compile::{CodeId, Op};
use crate::network::{Body, Delay, Letter};
use crate::rewrite::value::Value;
use crate::rewrite::{Effect, Event, Note, Pc, PlaceId, Response, canon};
use crate::syntax::Span;
use crate::time::Time;

/// How much of a value or of a piece of source a step shows.
const SHOWN: usize = 120;

impl Step {
    fn new(time: Time, kind: StepKind, text: String, label: String) -> Step {
        Step {
            time,
            place: String::new(),
            text,
            line: None,
            kind,
            label,
            peer: None,
            call: None,
            delay: None,
            lost: false,
            minor: false,
            silent: false,
            choice: None,
            props: BTreeMap::new(),
            values: BTreeMap::new(),
        }
    }

    pub(super) fn tick(time: Time, passed: Time) -> Step {
        Step {
            minor: true,
            ..Step::new(
                time,
                StepKind::Tick,
                format!("time advances by {passed}"),
                format!("+{passed}"),
            )
        }
    }
}

fn listed(values: &[Value]) -> String {
    values.iter().map(|value| value.brief(SHOWN)).collect::<Vec<_>>().join(", ")
}

impl Setup<'_> {
    pub(super) fn label(&self, place: PlaceId) -> &str {
        &self.instance.image.place(place).label
    }

    fn span(&self, code: CodeId) -> Span {
        self.instance.image.program.at(code).span
    }

    fn quote(&self, span: Span) -> String {
        let words = self.plan.sources.text(span).split_whitespace();
        let mut text = words.flat_map(|word| word.chars().chain([' ']));
        let start: String = text.by_ref().take(SHOWN / 2).collect();
        start.trim_end().to_owned() + if text.next().is_some() { "…" } else { "" }
    }

    /// `post((1910, 5, 500))`, or just the arguments for `apply`.
    fn method_call(&self, site: PlaceId, method: usize, args: &[Value]) -> (String, String) {
        let (name, site) =
            (&*self.instance.image.code_of(site).slots[method].name.text, self.label(site));
        let args = listed(args);
        match name {
            "apply" => (format!("{site}({args})"), format!("({args})")),
            _ => (format!("{site}.{name}({args})"), format!("{name}({args})")),
        }
    }

    /// A place that has nothing else to tell of a transition.
    pub(super) fn idle_step(&self, time: Time, place: PlaceId) -> Step {
        let step = Step::new(time, StepKind::Local, "goes on".into(), "goes on".into());
        Step { place: self.label(place).into(), minor: true, silent: true, ..step }
    }

    pub(super) fn arrival_step(&self, time: Time, letter: &Letter) -> Step {
        let (caller, site) = (self.label(letter.ticket.caller), self.label(letter.site));
        let (step, peer, span) = match &letter.body {
            Body::Request { method, args, awaited } => {
                let (call, label) = self.method_call(letter.site, *method, &canon::unpack(args));
                let request = if label.starts_with('(') { &call } else { &label };
                let late = if *awaited { "" } else { ", which no longer waits for it" };
                let text = format!("takes the request {request} from {caller}{late}");
                let def = self.instance.image.code_of(letter.site).slots[*method].name.span;
                (Step::new(time, StepKind::Request, text, label), caller, def)
            }
            Body::Reply(reply) => {
                let (text, label) = match canon::unpack(reply).pop().map(|value| value.brief(SHOWN))
                {
                    Some(value) => (format!("receives {value} from {site}"), value),
                    None => (format!("learns that its call of {site} has halted"), "halted".into()),
                };
                (
                    Step::new(time, StepKind::Receive, text, label),
                    site,
                    self.span(letter.ticket.call.from),
                )
            }
        };
        Step {
            place: self.label(letter.receiver()).into(),
            peer: Some(peer.into()),
            line: self.plan.line(span),
            ..step
        }
    }

    pub(super) fn event_step(
        &self,
        time: Time,
        place: PlaceId,
        event: &Event,
        delay: Option<Delay>,
    ) -> Step {
        let step = |kind, text: String, label: String| Step::new(time, kind, text, label);
        let towards =
            |peer: PlaceId, step: Step| Step { peer: Some(self.label(peer).into()), ..step };
        let step = match &event.effect {
            Effect::Send(_, request) => {
                let (call, label) = self.method_call(request.site, request.method, &request.args);
                towards(request.site, step(StepKind::Call, format!("calls {call}"), label))
            }
            Effect::Refused(request) => {
                let (call, label) = self.method_call(request.site, request.method, &request.args);
                towards(
                    request.site,
                    step(
                        StepKind::Refused,
                        format!("calls {call}, but the connection is refused"),
                        label,
                    ),
                )
            }
            Effect::Abandon(_, site) => {
                let text = format!("stops waiting for {}", self.label(*site));
                towards(*site, step(StepKind::Abandon, text, "stops waiting".into()))
            }
            Effect::Reply(ticket, value) => {
                let caller = self.label(ticket.caller);
                let (text, label) = match value.as_ref().map(|value| value.brief(SHOWN)) {
                    Some(value) => (format!("replies {value} to {caller}"), value),
                    None => (format!("tells {caller} that the call has halted"), "halted".into()),
                };
                towards(ticket.caller, step(StepKind::Reply, text, label))
            }
            Effect::Publish(value, _) => step(
                StepKind::Publish,
                format!("publishes {}", value.brief(SHOWN)),
                value.brief(SHOWN),
            ),
            Effect::Print(text) => {
                let text = Value::string(text.strip_suffix('\n').unwrap_or(text)).brief(SHOWN);
                step(StepKind::Print, format!("prints {text}"), text)
            }
            Effect::Fault(fault) => {
                step(StepKind::Error, format!("meets an error: {fault}"), fault.to_string())
            }
            Effect::Note(note) => self.note_step(time, place, event.pc, note),
        };
        Step {
            place: self.label(place).into(),
            line: self.plan.line(self.span(event.pc.shown())),
            delay: delay
                .and_then(|delay| if let Delay::After(time) = delay { Some(time) } else { None }),
            lost: delay == Some(Delay::Never),
            ..step
        }
    }

    fn note_step(&self, time: Time, place: PlaceId, pc: Pc, note: &Note) -> Step {
        let source = self.quote(self.span(pc.shown()));
        let local = |text: String| Step::new(time, StepKind::Local, text.clone(), text);
        match note {
            Note::Local { method, args, result } => {
                let goes_on = matches!(result, Response::Value(_));
                Step {
                    minor: goes_on && self.instance.is_site(place),
                    ..local(self.local_call(pc, method, args, result))
                }
            }
            Note::Draw(value) => local(format!("draws {value} from {source}")),
            Note::Timer => {
                Step::new(time, StepKind::Timer, format!("sees the timer {source} run out"), source)
            }
            Note::Wins(value) => Step {
                silent: true,
                ..local(format!("takes {}, which comes first", value.brief(SHOWN)))
            },
            Note::Spawn => Step { minor: true, silent: true, ..local(format!("calls {source}")) },
            Note::Compute => Step { silent: true, ..local("goes on computing".into()) },
            Note::VirtualTime(now) => {
                local(format!("advances its virtual clock to {}", now.brief(SHOWN)))
            }
        }
    }

    fn local_call(&self, pc: Pc, method: &str, args: &[Value], result: &Response) -> String {
        let (subject, named) = match &self.instance.image.program.at(pc.code).op {
            Op::Call { subject, member, .. } => (self.quote(*subject), member.is_some()),
            _ => ("a local site".into(), true),
        };
        let args = listed(args);
        let call = if named {
            format!("{subject}.{method}({args})")
        } else {
            format!("{subject}({args})")
        };
        let text = match (method, result) {
            ("read", Response::Value(value)) => {
                format!("reads {} from {subject}", value.brief(SHOWN))
            }
            ("write", Response::Value(_)) => format!("writes {args} to {subject}"),
            (_, Response::Value(Value::Signal)) => format!("calls {call}"),
            (_, Response::Value(value)) => format!("gets {} from {call}", value.brief(SHOWN)),
            (_, Response::Halt) => format!("calls {call}, which halts"),
            (_, Response::Queued | Response::Watching) => format!("waits in {call}"),
        };
        if pc.shown() == pc.code {
            text
        } else {
            format!("{text}, inside {}", self.quote(self.span(pc.caller)))
        }
    }
}
