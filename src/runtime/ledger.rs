//! Ties a machine's effects and inputs to the events of a log, by numbering its calls and requests.
//!
//! The numbers follow from the order of events alone, so a real run and its check agree on them.

use std::collections::BTreeMap;

use super::codec::Codec;
use super::disk::Disk;
use super::durable::Durables;
use super::log::{Event, TicketId};
use super::system::System;
use super::wire::{WireId, brief};
use crate::budget::{Budget, StopReason};
use crate::compile::CodeId;
use crate::rewrite::{
    self, CallId, Choice, Context, Effect, Machine, PlaceId, Ticket, time_overflow,
};
use crate::syntax::ast::PlaceKind;
use crate::time::Time;
use crate::value::Value;

/// One place of a system. It never changes, unlike the [`Ledger`].
pub struct Role<'a> {
    pub system: &'a System,
    pub place: PlaceId,
    pub codec: Codec<'a>,
    /// Whether the writes to its durable vals are events.
    pub journals: bool,
}

#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Ledger {
    calls_made: u64,
    requests_taken: u64,
    open: BTreeMap<WireId, CallId>,
    numbers: BTreeMap<CallId, WireId>,
    durables: Durables,
}

/// An input that the place is able to take.
pub enum Input {
    Serve(TicketId, usize, Vec<Value>),
    Forget(TicketId),
    Receive(WireId, Option<Value>),
}

impl<'a> Role<'a> {
    pub fn new(system: &'a System, place: PlaceId) -> Role<'a> {
        Role { system, place, codec: system.codec(), journals: false }
    }

    pub fn again(&self) -> Role<'a> {
        Role { journals: self.journals, ..Role::new(self.system, self.place) }
    }

    pub fn name(&self) -> &'a str {
        self.system.name(self.place)
    }

    pub fn kind(&self) -> PlaceKind {
        self.system.image().place(self.place).kind
    }

    pub fn is_site(&self) -> bool {
        self.system.is_site(self.place)
    }

    pub fn context(&self, budget: &'a Budget, now: Time) -> Context<'a> {
        let mut context = Context::new(self.system.image(), budget);
        (context.now, context.journal) = (now, self.journals);
        context
    }

    /// The machine only hands a ticket back, so the request's number can fill it.
    pub fn ticket(&self, TicketId(number): TicketId) -> Ticket {
        let call = CallId { from: CodeId((number >> 32) as u32), hash: number as u32 };
        Ticket { caller: self.place, call }
    }
}

fn ticket_id(Ticket { call, .. }: Ticket) -> TicketId {
    TicketId(u64::from(call.from.0) << 32 | u64::from(call.hash))
}

impl Ledger {
    /// A place runs its text from the top, at the time `now`, with what is on its disk.
    pub fn start<'a>(
        role: &Role<'a>,
        budget: &'a Budget,
        (now, disk): (Time, &Disk),
    ) -> Result<(Ledger, Machine<'a>), StopReason> {
        let (durables, objects, slots) =
            Durables::restore((role.system, role.place), &role.codec, disk)
                .map_err(StopReason::Other)?;
        let machine = rewrite::recover(role.context(budget, now), role.place, objects, slots)?;
        Ok((Ledger { durables, ..Ledger::default() }, machine))
    }

    pub fn next_ticket(&self) -> TicketId {
        TicketId(self.requests_taken + 1)
    }

    /// Reads an input event. The error says why the place cannot take it.
    pub fn admit(&self, role: &Role, event: &Event) -> Result<Input, String> {
        match event {
            Event::Request { ticket, method, args, .. } if *ticket == self.next_ticket() => {
                let slot = role.system.image().code_of(role.place).method(method);
                let unknown = || format!("{} has no method `{}`", role.name(), brief(method));
                Ok(Input::Serve(*ticket, slot.ok_or_else(unknown)?, role.codec.decode(args)?))
            }
            Event::Forget { ticket, .. } if *ticket < self.next_ticket() => {
                Ok(Input::Forget(*ticket))
            }
            Event::Receive { id, value } if self.open.contains_key(id) => {
                Ok(Input::Receive(*id, role.codec.decode(std::slice::from_ref(value))?.pop()))
            }
            Event::Halted { id } | Event::Refused { id, .. } if self.open.contains_key(id) => {
                Ok(Input::Receive(*id, None))
            }
            Event::Request { .. } | Event::Forget { .. } => {
                Err(format!("the next request is number {}", self.next_ticket().0))
            }
            _ => Err("no such call is open".into()),
        }
    }

    pub fn feed(&mut self, role: &Role, machine: &mut Machine, input: Input) -> Step {
        match input {
            Input::Serve(ticket, method, args) => {
                self.requests_taken += 1;
                let site = role.system.image().code_of(role.place);
                rewrite::serve(machine, site, Some(role.ticket(ticket)), method, args)
            }
            Input::Forget(ticket) => rewrite::forget(machine, role.ticket(ticket)),
            Input::Receive(id, value) => {
                let Some(call) = self.open.remove(&id) else { return Ok(()) };
                self.numbers.remove(&call);
                rewrite::receive(machine, call, value)
            }
        }
    }

    /// Takes the effects that the machine has piled up. Writes come first: the rest may follow them.
    pub fn record(&mut self, role: &Role, machine: &mut Machine, events: &mut impl Extend<Event>) {
        if role.journals {
            let writes = self.durables.writes(machine, role.place, &role.codec);
            events.extend(writes.into_iter().map(Event::Write));
        }
        for effect in machine.log.events.drain(..).map(|event| event.effect) {
            // On the wire, a `Send` is a call that is cancelled at once.
            let cancel = match &effect {
                Effect::Send(call, request) if request.one_way => {
                    Some(Effect::Abandon(*call, request.site))
                }
                _ => None,
            };
            events.extend([effect].into_iter().chain(cancel).filter_map(|it| self.event(role, it)));
        }
    }

    fn event(&mut self, role: &Role, effect: Effect) -> Option<Event> {
        Some(match effect {
            Effect::Send(call, request) => {
                self.calls_made += 1;
                let id = WireId(self.calls_made);
                self.open.insert(id, call);
                self.numbers.insert(call, id);
                let method = &role.system.image().code_of(request.site).slots[request.method];
                Event::Call {
                    id,
                    site: role.system.name(request.site).into(),
                    method: method.name.text.to_string(),
                    args: role.codec.encode(&request.args),
                }
            }
            Effect::Abandon(call, _) => {
                let id = self.numbers.remove(&call)?;
                self.open.remove(&id);
                Event::Cancel { id }
            }
            Effect::Reply(ticket, value) => match role.codec.encode(value.as_slice()).pop() {
                Some(value) => Event::Reply { ticket: ticket_id(ticket), value },
                None => Event::Halt { ticket: ticket_id(ticket) },
            },
            Effect::Publish(_, text) => Event::Publish { text },
            Effect::Print(text) => Event::Print { text },
            Effect::Error(fault) => Event::Error { text: fault.orc_line() },
            Effect::Refused(_)
            | Effect::Unavailable(_)
            | Effect::Crash(_)
            | Effect::Restart
            | Effect::Mark(_)
            | Effect::Note(_)
            | Effect::Doubt(_) => return None,
        })
    }
}

pub type Step = Result<(), StopReason>;

/// The number of outcomes, if the choice is a random draw. No other choice of a thread has several.
pub fn draw(machine: &Machine, choice: Choice) -> Option<u64> {
    Some(choice.variants(machine)).filter(|&n| n > 1 && matches!(choice, Choice::Thread(_)))
}

/// When the next timer is due.
pub fn next_due(machine: &mut Machine) -> Result<Option<Time>, StopReason> {
    rewrite::mte(machine)?
        .map(|left| machine.context.now.checked_add(left).ok_or_else(time_overflow))
        .transpose()
}

/// Rule `tick`, for one place. Time never goes back.
pub fn pass_until(machine: &mut Machine, time: Time) -> Step {
    if time <= machine.context.now {
        return Ok(());
    }
    let passed = time.checked_sub(machine.context.now).ok_or_else(time_overflow)?;
    machine.context.now = time;
    rewrite::delta(machine, passed)
}
