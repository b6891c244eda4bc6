//! Gives the steps of one call, or of one operation, the same number. A state has none for them.

use hashbrown::HashMap;

use super::Step;
use crate::network::{Body, Delay, Message, Reception, Story};
use crate::rewrite::canon::{self, Canonical};
use crate::rewrite::{Effect, Note, PlaceId, Ticket};
use crate::time::Time;

#[derive(Default)]
pub struct Numbering {
    /// The calls whose request or reply may still turn up. A duplicate is a call of its own.
    calls: Vec<OpenCall>,
    calls_made: u32,
    /// By their place, and their number there.
    operations: HashMap<(PlaceId, u32), u32>,
    operations_started: u32,
}

struct OpenCall {
    number: u32,
    /// The index of the step that made it.
    made_at: usize,
    ticket: Ticket,
    request: (PlaceId, usize, Canonical),
    stage: Stage,
    /// When its last message was sent, and with what delay.
    sent: (Time, Option<Delay>),
    awaited: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    Requested,
    Served,
    Answered,
    /// A message of it was lost.
    Silent,
}

impl OpenCall {
    fn has_sent(&self, message: &Message) -> bool {
        match &message.body {
            Body::Request { method, args, awaited } => {
                let (site, own_method, own_args) = &self.request;
                (self.stage, self.awaited) == (Stage::Requested, *awaited)
                    && (*site, own_method, own_args) == (message.site, method, args)
                    && (self.ticket.caller, self.ticket.call.from)
                        == (message.ticket.caller, message.ticket.call.from)
                    && (!awaited || self.ticket == message.ticket)
            }
            Body::Reply(_) => self.stage == Stage::Answered && self.ticket == message.ticket,
        }
    }

    /// Of messages that are alike, the one to arrive now is one that may, and of those the most urgent.
    fn urgency(&self, now: Time) -> impl Ord + use<> {
        let (since, window) = (self.sent.0, self.sent.1.and_then(Delay::window));
        let is_early = window.and_then(|it| since.checked_add(it.least)).is_some_and(|it| it > now);
        let due = window.and_then(|it| since.checked_add(it.most?));
        (is_early, due.is_none(), due)
    }
}

impl Numbering {
    /// The index of the step that made a call which is still awaited.
    pub fn made_at(&self, ticket: Ticket) -> Option<usize> {
        self.calls.iter().find(|it| it.awaited && it.ticket == ticket).map(|it| it.made_at)
    }

    /// `steps` has one for the message received, if any, and one for each event.
    pub fn follow(&mut self, story: &Story, earlier: &[Step], steps: &mut [Step]) {
        let mut steps = (earlier.len()..).zip(steps);
        if let Some((message, (_, step))) =
            story.received.as_ref().and_then(|it| Some((it, steps.next()?)))
            && story.reception != Reception::HeldBack
        {
            self.arrive(message, earlier, step);
        }
        for ((event, delay), (at, step)) in story.events.iter().zip(steps) {
            let (own, sent) = (|call| Ticket { caller: story.place, call }, (step.time, *delay));
            let stage = |next| if step.lost { Stage::Silent } else { next };
            match &event.effect {
                Effect::Send(call, request) | Effect::Note(Note::Copy(call, request)) => {
                    self.calls_made += 1;
                    self.calls.push(OpenCall {
                        number: self.calls_made,
                        made_at: at,
                        ticket: own(*call),
                        request: (request.site, request.method, canon::pack(&request.args)),
                        stage: stage(Stage::Requested),
                        sent,
                        awaited: !request.one_way,
                    });
                    step.call = Some(self.calls_made);
                }
                Effect::Abandon(call, _) => step.call = self.close(own(*call)),
                Effect::Reply(ticket, _) => {
                    let serves =
                        |it: &&mut OpenCall| it.stage == Stage::Served && it.ticket == *ticket;
                    if let Some(call) = self.calls.iter_mut().find(serves) {
                        (call.stage, call.sent) = (stage(Stage::Answered), sent);
                        step.call = Some(call.number);
                    }
                }
                Effect::Mark(mark) => {
                    if mark.result.is_none() {
                        self.operations_started += 1;
                        self.operations.insert((story.place, mark.number), self.operations_started);
                    }
                    step.operation = self.operations.get(&(story.place, mark.number)).copied();
                }
                _ => {}
            }
        }
        self.forget();
    }

    fn arrive(&mut self, message: &Message, earlier: &[Step], step: &mut Step) {
        let senders = self.calls.iter_mut().filter(|call| call.has_sent(message));
        let Some(call) = senders.min_by_key(|call| call.urgency(step.time)) else { return };
        step.call = Some(call.number);
        if let Body::Reply(_) = message.body {
            step.thread.clone_from(&earlier[call.made_at].thread);
            self.close(message.ticket);
        } else {
            call.stage =
                if step.kind == super::StepKind::Dropped { Stage::Silent } else { Stage::Served };
            self.forget();
        }
    }

    /// Nobody waits for a call any more, nor for its duplicate. Gives its number.
    fn close(&mut self, ticket: Ticket) -> Option<u32> {
        let open = self.calls.iter_mut().filter(|it| it.awaited && it.ticket == ticket);
        let first = open
            .map(|call| {
                call.awaited = false;
                call.number
            })
            .min();
        self.forget();
        first
    }

    fn forget(&mut self) {
        self.calls.retain(|call| call.awaited || call.stage == Stage::Requested);
    }
}
