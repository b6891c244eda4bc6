//! What a crash leaves of one place, and how the place comes back.

use super::canon::{self, Canonical};
use super::effect::{CallId, Effect, Event};
use super::image::{Pc, PlaceId};
use super::lineage::Lineage;
use super::machine::{Context, Machine};
use super::rules::{resolve, timer_for};
use super::state::Objects;
use super::term::{ROOT, Status, Thread};
use super::transition::run_text;
use crate::budget::StopReason;
use crate::time::Window;
use crate::value::{ObjectId, Value};

/// What survives a crash: a copy of the durable `val`s that are bound.
pub fn disk(machine: &Machine, place: PlaceId) -> Canonical {
    let slots = 0..machine.state.slots.len();
    canon::view(machine, &Vec::from_iter(slots.map(|it| durable_val(machine, place, it).is_some())))
}

/// The local site in a slot, if that is a durable `val` and is bound.
pub fn durable_val(machine: &Machine, place: PlaceId, slot: usize) -> Option<ObjectId> {
    let is_durable = machine.context.image.code_of(place).slots.get(slot)?.durable;
    let value = machine.state.slots.get(slot)?.as_ref().filter(|_| is_durable)?;
    if let Value::Object(object) = resolve(machine, None, value) { Some(*object) } else { None }
}

/// Rule `restart`: a place runs its text from the top, with its durable `val`s as they were.
pub fn restart<'a>(
    context: Context<'a>,
    place: PlaceId,
    disk: &[u8],
) -> Result<Machine<'a>, StopReason> {
    let (mut machine, image) = (Machine::new(context), context.image);
    machine.state.slots = canon::adopt(&mut machine, disk);
    run_text(machine, image.code_of(place), &image.place(place).inputs)
}

/// Rule `restart`, from a real disk: the `slots` hold local sites of `objects`.
pub fn recover(
    context: Context,
    place: PlaceId,
    objects: Objects,
    slots: Vec<Option<Value>>,
) -> Result<Machine, StopReason> {
    let (mut machine, image) = (Machine::new(context), context.image);
    (machine.state.objects, machine.state.slots) = (objects, slots);
    run_text(machine, image.code_of(place), &image.place(place).inputs)
}

/// Rule `crash`, as others see it: the place goes down, and no longer waits for any reply.
pub fn crash_events(machine: &Machine, downtime: Option<Window>) -> Vec<Event> {
    let calls = machine.state.terms.threads().filter_map(|thread| match thread.status {
        Status::Remote(site, call) => Some((call, site, thread.pc)),
        _ => None,
    });
    let mut calls: Vec<(CallId, PlaceId, Pc)> = calls.collect();
    calls.sort_unstable();
    let abandons = calls.into_iter().map(|(call, site, pc)| (pc, Effect::Abandon(call, site)));
    let all = [(Pc::STOP, Effect::Crash(downtime))].into_iter().chain(abandons);
    all.map(|(pc, effect)| Event { pc, effect, lineage: Lineage::NONE }).collect()
}

/// A place that is down. It has the `val`s with which it would restart, and no thread but a timer.
pub fn shut_down<'a>(
    restarted: &Machine<'a>,
    place: PlaceId,
    downtime: Option<Window>,
) -> Machine<'a> {
    let slots = restarted.context.image.code_of(place).slots.iter();
    let vals = canon::view(restarted, &Vec::from_iter(slots.map(|slot| slot.serve.is_none())));
    let mut machine = restarted.blank();
    machine.state.slots = canon::adopt(&mut machine, &vals);
    machine.state.down = true;
    if let Some(downtime) = downtime {
        let thread = Thread::new(Pc::STOP, Vec::new(), None, Lineage::NONE);
        let status = timer_for(machine.context.timers, downtime);
        machine.spawn(ROOT, Thread { status, ..thread }, None);
    }
    machine
}
