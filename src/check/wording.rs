//! One event in the model's own words.
//!
//! `replay` knows a saved step by its plain text, so those texts are part of the JSON format.

use std::collections::BTreeMap;

use super::setup::Setup;
use super::{Step, StepKind, Wait};
use crate::compile::{CodeId, Op};
use crate::library::Response;
use crate::network::{Body, Delay, Message, Reception};
use crate::rewrite::{
    Ancestor, Awaited, CallId, Effect, Event, Lineage, LocalCall, Mark, Note, Pc, PlaceId, Waiter,
    canon,
};
use crate::syntax::Span;
use crate::time::{Time, Window};
use crate::value::Value;

/// How much of a value or of a piece of source a step shows.
const SHOWN: usize = 120;
const COMPUTES: &str = "goes on computing";
pub const PAST_THE_BOUND: &str = "bound";
pub const FOR_EVER: &str = "end";

impl Step {
    fn new(time: Time, kind: StepKind, text: String, label: String) -> Step {
        Step {
            time,
            place: String::new(),
            text,
            line: None,
            kind,
            plain: None,
            thread: None,
            causes: Vec::new(),
            label,
            peer: None,
            call: None,
            operation: None,
            delay: None,
            range: None,
            lost: false,
            minor: false,
            silent: false,
            choice: None,
            props: BTreeMap::new(),
            values: BTreeMap::new(),
        }
    }

    pub(super) fn computes(&self) -> bool {
        self.text == COMPUTES
    }

    /// A run ends although a place could still crash.
    pub(super) fn end(time: Time) -> Step {
        let step = Step::new(time, StepKind::Tick, "nothing more happens".into(), FOR_EVER.into());
        Step { minor: true, silent: true, ..step }
    }

    /// With no time passed, it is the tick by which the bound cuts a run that has clocks.
    pub(super) fn tick(time: Time, passed: Time) -> Step {
        if passed.is_zero() {
            let text = "nothing more happens before the time bound".into();
            return Step::new(time, StepKind::Tick, text, PAST_THE_BOUND.into());
        }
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

/// A call as it would be written, with the values of its operands.
fn operation(target: &Value, member: Option<&str>, args: &[Value]) -> String {
    let (name, shown) = (target.brief(SHOWN), listed(args));
    match (target, member, args) {
        (_, Some(member), _) => format!("{name}.{member}({shown})"),
        (Value::Builtin(site), ..) => match (site.name().trim_start_matches("prelude'"), args) {
            ("0-", _) => format!("-({shown})"),
            (name, [a, b]) if !name.starts_with(char::is_alphabetic) => {
                format!("{} {name} {}", a.brief(SHOWN), b.brief(SHOWN))
            }
            (name, _) => format!("{name}({shown})"),
        },
        _ => format!("{name}({shown})"),
    }
}

fn listed(values: &[Value]) -> String {
    values.iter().map(|value| value.brief(SHOWN)).collect::<Vec<_>>().join(", ")
}

impl Setup<'_> {
    fn span(&self, code: CodeId) -> Span {
        self.instance.image.program.at(code).span
    }

    pub(super) fn quote(&self, span: Span) -> String {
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

    fn marked_call(&self, Mark { spec, method, args, .. }: &Mark) -> String {
        let spec = &self.instance.image.program.places[*spec];
        format!("{}.{}({})", spec.name.text, spec.slots[*method].name.text, listed(args))
    }

    /// A place that has nothing else to tell of a transition.
    pub(super) fn idle_step(&self, time: Time, place: PlaceId) -> Step {
        let step = Step::new(time, StepKind::Local, "goes on".into(), "goes on".into());
        Step { place: self.label(place).into(), minor: true, silent: true, ..step }
    }

    pub(super) fn arrival_step(&self, time: Time, message: &Message, reception: Reception) -> Step {
        let (caller, site) = (self.label(message.ticket.caller), self.label(message.site));
        let (step, peer, span) = match &message.body {
            Body::Request { method, args, awaited } => {
                let (call, label) = self.method_call(message.site, *method, &canon::unpack(args));
                let request = if label.starts_with('(') { &call } else { &label };
                let late = if *awaited || message.ticket.call == CallId::ONE_WAY {
                    ""
                } else {
                    ", which no longer waits for it"
                };
                let (kind, text) = match reception {
                    Reception::Dropped => (
                        StepKind::Dropped,
                        format!("is down, and misses the request {request} from {caller}"),
                    ),
                    _ => (
                        StepKind::Request,
                        format!("takes the request {request} from {caller}{late}"),
                    ),
                };
                let def = self.instance.image.code_of(message.site).slots[*method].name.span;
                (Step::new(time, kind, text, label), caller, def)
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
                    self.span(message.ticket.call.from),
                )
            }
        };
        if reception == Reception::HeldBack {
            let text =
                format!("leaves {} from {peer} until earlier messages have arrived", step.label);
            let step = Step::new(time, StepKind::Local, text, step.label);
            return Step { place: self.label(message.receiver()).into(), minor: true, ..step };
        }
        Step {
            place: self.label(message.receiver()).into(),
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
                let verb = if request.one_way { "sends" } else { "calls" };
                towards(request.site, step(StepKind::Call, format!("{verb} {call}"), label))
            }
            Effect::Refused(request) | Effect::Unavailable(request) => {
                let (call, label) = self.method_call(request.site, request.method, &request.args);
                let verb = if request.one_way { "sends" } else { "calls" };
                let why = if matches!(event.effect, Effect::Refused(_)) {
                    ""
                } else {
                    ", as the site is down"
                };
                let text = format!("{verb} {call}, but the connection is refused{why}");
                towards(request.site, step(StepKind::Refused, text, label))
            }
            Effect::Crash(downtime) => {
                let text = match downtime.map(Delay::of) {
                    None => "crashes for good".into(),
                    Some(Delay::Within(window)) if window == Window::ANY => {
                        "crashes, and will restart".into()
                    }
                    Some(downtime) => format!("crashes, and stays down for {downtime}"),
                };
                step(StepKind::Crash, text, "crashes".into())
            }
            Effect::Restart => step(StepKind::Restart, "restarts".into(), "restarts".into()),
            Effect::Mark(mark) => {
                let call = self.marked_call(mark);
                match mark.result.as_ref().map(|result| result.brief(SHOWN)) {
                    Some(result) => {
                        step(StepKind::Return, format!("returns {result} from {call}"), result)
                    }
                    None => step(StepKind::Start, format!("starts {call}"), call),
                }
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
            Effect::Error(fault) => {
                let step =
                    step(StepKind::Error, format!("meets an error: {fault}"), fault.to_string());
                let line = self.line_of_error(event.pc, &event.lineage);
                Step { causes: self.causes(&event.lineage), line, ..step }
            }
            Effect::Doubt(_) => self.idle_step(time, place),
            Effect::Note(note) => self.note_step(time, place, event.pc, note),
        };
        Step {
            place: self.label(place).into(),
            line: self.line_at(event.pc).or(step.line),
            thread: event.lineage.thread_name(&self.instance.image.program),
            delay: delay
                .and_then(|delay| if let Delay::After(time) = delay { Some(time) } else { None }),
            range: delay.filter(|it| matches!(it, Delay::Within(_))).map(|it| it.to_string()),
            lost: delay == Some(Delay::Never),
            ..step
        }
    }

    fn note_step(&self, time: Time, place: PlaceId, pc: Pc, note: &Note) -> Step {
        let source = self.quote(self.span(pc.shown()));
        let local = |text: String| Step::new(time, StepKind::Local, text.clone(), text);
        match note {
            Note::Local { call, named } => {
                let plain = self.local_call(pc, None, call);
                let text = named.as_ref().map(|(site, call)| self.local_call(pc, Some(site), call));
                let text = text.filter(|text| *text != plain);
                Step {
                    minor: matches!(call.result, Response::Value(_))
                        && self.instance.is_site(place),
                    plain: text.is_some().then(|| plain.clone()),
                    ..local(text.unwrap_or(plain))
                }
            }
            Note::Copy(_, request) => {
                let (call, label) = self.method_call(request.site, request.method, &request.args);
                let step = Step::new(
                    time,
                    StepKind::Duplicate,
                    format!("has {call} copied by the network"),
                    label,
                );
                Step { peer: Some(self.label(request.site).into()), ..step }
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
            Note::Compute => Step { silent: true, ..local(COMPUTES.into()) },
            Note::VirtualTime(now) => {
                local(format!("advances its virtual clock to {}", now.brief(SHOWN)))
            }
        }
    }

    /// The line of an error, or if that is in another file, of the last call on the way there.
    pub(super) fn line_of_error(&self, pc: Pc, lineage: &Lineage) -> Option<u32> {
        let calls = lineage.ancestors().filter_map(|ancestor| match ancestor {
            Ancestor::Call { at, .. } => Some(*at),
            _ => None,
        });
        [pc].into_iter().chain(calls).find_map(|pc| self.line_at(pc))
    }

    /// What led to a runtime error, from the inside out.
    pub(super) fn causes(&self, lineage: &Lineage) -> Vec<String> {
        let program = &self.instance.image.program;
        let cause = |ancestor: &Ancestor| match ancestor {
            Ancestor::Operation { target, member, args } => {
                Some(format!("in {}", operation(target, member.as_deref(), args)))
            }
            Ancestor::Call { function, at, args, .. } => {
                let call = format!(
                    "in {}({})",
                    program.function(*function).name.as_ref()?.text,
                    listed(args)
                );
                Some(match self.line_at(*at) {
                    _ if matches!(program.at(at.code).op, Op::Serve { .. }) => {
                        call + ", for a request"
                    }
                    Some(line) => format!("{call}, called on line {line}"),
                    None => call,
                })
            }
            Ancestor::Fork | Ancestor::Val(_) => None,
        };
        lineage.ancestors().filter_map(cause).collect()
    }

    /// What the threads of a place that cannot move are waiting for, in the order of their lines.
    /// `calls` says that for a remote call.
    pub(super) fn waits(
        &self,
        place: PlaceId,
        waiters: Vec<Waiter>,
        calls: &dyn Fn(CallId) -> Option<String>,
    ) -> Vec<Wait> {
        let program = &self.instance.image.program;
        let wait = |Waiter { pc, lineage, awaited }| {
            let source = self.quote(self.span(pc.shown()));
            let text = match awaited {
                Awaited::Site { name, kind, contents } => {
                    let site = name.map_or(format!("its {kind:?}"), |name| name.to_string());
                    format!("waits in {source}, and {site} is {contents}")
                }
                Awaited::Reply(site, call) => calls(call)
                    .unwrap_or(format!("waits for {} to answer {source}", self.label(site))),
                Awaited::Val(name) => format!("waits for the value of {name}"),
                Awaited::VirtualTime(time) => {
                    format!("waits for virtual time {}", time.brief(SHOWN))
                }
                Awaited::Nothing => format!("waits in {source}, and nothing can wake it"),
            };
            let (place, line) = (self.label(place).into(), self.line_of_error(pc, &lineage));
            Wait { place, line, thread: lineage.thread_name(program), text }
        };
        let mut waits: Vec<Wait> = waiters.into_iter().map(wait).collect();
        waits.sort();
        waits
    }

    /// The site goes by `name`, or else by how the code has written it.
    fn local_call(&self, pc: Pc, name: Option<&str>, call: &LocalCall) -> String {
        let LocalCall { method, args, result } = call;
        let (subject, named) = match (name, &self.instance.image.program.at(pc.code).op) {
            (Some(name), _) => (name.into(), true),
            (_, Op::Call { subject, member, .. }) => (self.quote(*subject), member.is_some()),
            _ => ("a local site".into(), true),
        };
        let args = listed(args);
        let call = if named {
            format!("{subject}.{method}({args})")
        } else {
            format!("{subject}({args})")
        };
        let text = match (&**method, result) {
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

/// Why an operation's return breaks linearizability.
pub fn no_order_explains(possible: &[Value]) -> String {
    let instead = match possible {
        [] => "this operation cannot have taken effect".into(),
        [only] => format!("it could only return {}", only.brief(SHOWN)),
        several => format!("it could return any of {}", listed(several)),
    };
    format!("no order of the operations explains this: {instead}")
}
