//! The transitions of one place: it starts, takes a choice, or takes an input. Each ends settled.

use super::canon;
use super::choice::{Choice, choices};
use super::compute::{compute, finish};
use super::effect::{CallId, Ticket};
use super::image::{Image, Pc, PlaceId};
use super::lineage::Lineage;
use super::machine::{Constant, Context, Machine, Step};
use super::rules::{act, fuel_for_one_transition, settle, settle_with, virtual_clock};
use super::term::{Action, Group, Node, ROOT, Role, Thread};
use crate::budget::{Budget, StopReason};
use crate::compile::{FunctionId, PlaceCode};
use crate::syntax::ast::Fairness;
use crate::time::Time;
use crate::value::Value;

impl<'a> Context<'a> {
    /// At time 0, with nothing but the rules switched on.
    pub fn new(image: &'a Image, budget: &'a Budget) -> Context<'a> {
        Context {
            image,
            budget,
            now: Time::ZERO,
            timers: image.timers,
            fairness: Fairness::None,
            down: &[],
            marks: false,
            journal: false,
            narrate: false,
            thorough: false,
            thin_draws: None,
            coverage: None,
            evaluate,
        }
    }
}

/// A place runs its text from the top.
pub fn start(context: Context, place: PlaceId) -> Result<Machine, StopReason> {
    let image = context.image;
    run_text(Machine::new(context), image.code_of(place), &image.place(place).inputs)
}

/// The machine has no threads, and of its slots at most the durable ones.
pub fn run_text<'a>(
    mut machine: Machine<'a>,
    code: &PlaceCode,
    inputs: &[Value],
) -> Result<Machine<'a>, StopReason> {
    machine.state.slots.resize(code.slots.len(), None);
    enter(&mut machine, code.entry.function, inputs).map(|()| machine)
}

/// Runs a function at top level. `inputs` are its captured variables and then its arguments.
pub fn enter(machine: &mut Machine, function: FunctionId, inputs: &[Value]) -> Step {
    let Context { image, budget, thorough, .. } = machine.context;
    let body = &image.program.function(function).body;
    let env = body.vars.iter().map(|&at| inputs[at as usize].clone()).collect();
    machine.spawn(ROOT, Thread::new(Pc::at(body.to), env, None, Lineage::NONE), None);
    machine.pace.free_calls = budget.tuning.first_slice;
    if thorough { settle(machine) } else { settle_with(machine, machine.pace.free_calls) }
}

/// Takes one choice, with one of its results.
pub fn perform(machine: &mut Machine, choice: Choice, variant: u64) -> Step {
    (machine.pace.fuel, machine.log.acting) = (fuel_for_one_transition(machine), Lineage::NONE);
    match choice {
        Choice::Thread(thread) => act(machine, thread, variant, true)?,
        Choice::Compute => compute(machine)?,
        Choice::Advance(clock) => virtual_clock::advance(machine, clock, variant as usize),
    }
    settle_with(machine, machine.pace.fuel)
}

/// Rule `exchange`, at the site: a request starts a handler. With no ticket, nobody waits for it.
pub fn serve(
    machine: &mut Machine,
    site: &PlaceCode,
    ticket: Option<Ticket>,
    method: usize,
    args: Vec<Value>,
) -> Step {
    let Some(pc) = site.slots.get(method).and_then(|slot| slot.serve).map(Pc::at) else {
        return Ok(());
    };
    let group = machine.add_group(ROOT, Role::Handler(ticket, pc), None);
    machine.spawn(group, Thread::new(pc, args, None, Lineage::NONE), None);
    settle(machine)
}

/// Rule `exchange`, at the caller: the call publishes the reply, or halts.
pub fn receive(machine: &mut Machine, call: CallId, reply: Option<Value>) -> Step {
    if let Some(thread) = machine.index.calls.remove(&call) {
        machine.resume(thread, reply, None);
    }
    settle(machine)
}

/// Rule `close`, at the site: the caller is gone, so its handlers run on but will not reply.
pub fn forget(machine: &mut Machine, ticket: Ticket) -> Step {
    let terms = &mut machine.state.terms;
    for id in Vec::from_iter(terms.members(ROOT)) {
        if matches!(terms.node(id), Node::Group(Group { role: Role::Handler(it, _), .. }) if *it == Some(ticket))
            && let Role::Handler(ticket, _) = &mut terms.group_mut(id).role
        {
            *ticket = None;
        }
    }
    settle(machine)
}

/// Runs a constant expression in a place of its own.
pub fn evaluate(
    image: &Image,
    budget: &Budget,
    function: FunctionId,
    inputs: &[Value],
) -> Constant {
    let mut machine = Machine::new(Context::new(image, budget));
    enter(&mut machine, function, inputs)?;
    finish(&mut machine)?;
    let choices = choices(&mut machine);
    let error = choices.iter().find_map(|choice| match choice.action(&machine) {
        Some(Action::Fail(error)) => Some(error.to_string()),
        _ => None,
    });
    let only_computes = machine.state.terms.live() == 2 && !machine.log.read_clock;
    Ok(match (error, choices.first().and_then(|choice| choice.action(&machine))) {
        (Some(error), _) => Err(error),
        (None, Some(Action::Publish(value))) if only_computes => {
            canon::detach(&machine, value).ok_or_else(|| "it makes a local site".into())
        }
        _ if choices.contains(&Choice::Compute) => Err("it never ends".into()),
        _ if machine.state.finished() => Err("it gives no value".into()),
        _ => Err("it does more than compute one value".into()),
    })
}
