//! The rules for calls: of defs, which are lenient, and of every kind of site, which is strict.

use smallvec::smallvec;

use super::flow::{Flow, Futures, Rule, strict};
use super::prop::{compares_site, forbid_in_props};
use super::variable::{carry, force, read};
use super::{local, remote, timer, virtual_clock};
use crate::compile::{Builtin, CodeId};
use crate::library::{self, Draw, Failure, RuntimeError, arity};
use crate::rewrite::effect::{Doubt, Effect};
use crate::rewrite::image::Pc;
use crate::rewrite::lineage::Lineage;
use crate::rewrite::machine::Machine;
use crate::rewrite::names::named;
use crate::rewrite::term::{Action, ROOT, Role, Status, TermId, Thread};
use crate::value::{Closure, Text, Value};

/// `target(args)`, or `target.name(args)`.
pub fn call(
    machine: &mut Machine,
    id: TermId,
    thread: &mut Thread,
    mut target: Value,
    mut name: Option<&Text>,
    args: &mut [Value],
) -> Rule {
    loop {
        if let Value::Future(future) = target {
            let Some(bound) = read(machine, id, future) else {
                return Ok(Flow::Wait(smallvec![future]));
            };
            target = bound;
        }
        target = match (&target, name.take()) {
            (Value::Stopped, _) => return Ok(Flow::Halt),
            (_, Some(name)) => match member(machine, &target, name)? {
                Some(found) => found,
                None => return Ok(Flow::Wait(Futures::new())),
            },
            (Value::Closure(def), None) if !def.site => {
                return call_def(machine, id, thread, def, args);
            }
            (Value::Record(record), None) => {
                // Orc waits for a lone argument, which could have been the name of a field.
                if let [Value::Future(lone)] = args[..]
                    && read(machine, id, lone).is_none()
                {
                    return Ok(Flow::Wait(smallvec![lone]));
                }
                record.get("apply").ok_or_else(|| RuntimeError::uncallable(&target))?.clone()
            }
            _ => break,
        };
    }
    strict!(force(machine, id, args));
    call_site(machine, id, thread, &target, args)
}

/// `target.name`. It is `None` when a prop reads a place that is not in view.
pub fn member(
    machine: &mut Machine,
    target: &Value,
    name: &Text,
) -> Result<Option<Value>, Failure> {
    match target {
        Value::Object(object) => Ok(Some(local::member(machine, *object, name)?)),
        Value::Place(place) => remote::member(machine, place, name),
        _ => library::member(target, name).map(Some),
    }
}

/// A def's body starts at once, whether the arguments are bound or not.
fn call_def(
    machine: &mut Machine,
    id: TermId,
    thread: &mut Thread,
    def: &Closure,
    args: &[Value],
) -> Rule {
    arity(args, machine.context.image.program.function(def.function).arity)?;
    let Some(fuel) = machine.pace.fuel.checked_sub(1) else {
        return Ok(Flow::Suspend(Status::Parked));
    };
    machine.pace.fuel = fuel;
    (thread.pc, thread.env, thread.lineage) = body(machine, id, thread, def, args);
    Ok(Flow::Next)
}

/// The body of a `MakeSite` site runs at top level: it has no virtual clock and cannot be killed.
pub fn spawn_body(
    machine: &mut Machine,
    id: TermId,
    caller: &Thread,
    site: &Closure,
    args: &[Value],
) -> Flow {
    let future = machine.state.new_future();
    let group = machine.add_group(ROOT, Role::Body(future), None);
    let (pc, env, lineage) = body(machine, id, caller, site, args);
    machine.pace.fuel = machine.pace.fuel.saturating_sub(1);
    machine.spawn(group, Thread::new(pc, env, None, lineage), Some(id));
    Flow::Suspend(Status::Called(future))
}

fn body(
    machine: &mut Machine,
    id: TermId,
    caller: &Thread,
    def: &Closure,
    args: &[Value],
) -> (Pc, Vec<Value>, Lineage) {
    machine.log.called_def = true;
    let program = &machine.context.image.program;
    let function = program.function(def.function);
    let shown = if program.in_prelude(function.body.to) { caller.pc.shown() } else { CodeId::STOP };
    let within_prelude = shown != CodeId::STOP && program.in_prelude(caller.pc.code);
    let lineage = if machine.context.narrate && function.name.is_some() && !within_prelude {
        let args = args.iter().map(|arg| named(machine, arg)).collect();
        caller.lineage.calling(def.function, caller.pc, args)
    } else {
        caller.lineage.clone()
    };
    let env = carry(machine, id, &function.body, &def.captured.0, args);
    (Pc { code: function.body.to, caller: shown }, env, lineage)
}

/// A site that is a function of its arguments answers at once. Any other call is an action.
fn call_site(
    machine: &mut Machine,
    id: TermId,
    thread: &mut Thread,
    target: &Value,
    args: &[Value],
) -> Rule {
    let budget = machine.context.budget;
    let result = match target {
        Value::Builtin(site) if site.is_pure() => {
            if compares_site(machine, *site, args) {
                machine.emit(thread.pc, Effect::Doubt(Doubt::ComparedSite));
            }
            library::call(*site, args, budget)?
        }
        Value::Builtin(site) => return call_builtin(machine, id, thread, *site, args),
        Value::Closure(site) => {
            arity(args, machine.context.image.program.function(site.function).arity)?;
            if machine.pace.fuel == 0 {
                return Ok(Flow::Suspend(Status::Parked));
            }
            return Ok(Flow::enable(Action::Spawn(site.clone(), args.to_vec())));
        }
        Value::Object(object) => library::index(&mut machine.state.objects, *object, args)?,
        Value::Place(place) => return remote::call(machine, place, None, args),
        Value::Member(method) => match &method.receiver {
            Value::Object(object) => {
                return local::call(machine, id, thread, *object, &method.name, args);
            }
            Value::Place(place) => return remote::call(machine, place, Some(&method.name), args),
            _ => library::apply(target, args, budget)?,
        },
        _ => library::apply(target, args, budget)?,
    };
    // A pure site cannot make an array, so it returns the items for one.
    let Some(items) = library::array_items(&result) else { return Ok(Flow::Publish(result)) };
    let (heap, work) = (&mut machine.state.objects, &mut machine.pace.stretch);
    Ok(Flow::Publish(library::array_of(heap, items.iter().cloned(), budget, work)?))
}

fn call_builtin(
    machine: &mut Machine,
    id: TermId,
    thread: &mut Thread,
    site: Builtin,
    args: &[Value],
) -> Rule {
    let budget = machine.context.budget;
    match site {
        Builtin::Print | Builtin::Println => {
            arity(args, 1)?;
            let end = if site == Builtin::Println { "\n" } else { "" };
            Ok(Flow::enable(Action::Print(args[0].render(true, budget)? + end)))
        }
        Builtin::Rwait => timer::start_timer(machine, thread, args),
        Builtin::Rtime => timer::read_clock(machine, args),
        Builtin::Vawait => virtual_clock::wait(machine, id, thread, args),
        Builtin::Vtime => virtual_clock::time(machine, id, args),
        Builtin::Random | Builtin::URandom | Builtin::Uuid | Builtin::Choose => {
            forbid_in_props(machine, "draw a random number")?;
            let draw = Draw::new(site, args)?;
            Ok(if draw.variants() == 0 { Flow::Halt } else { Flow::enable(Action::Draw(draw)) })
        }
        Builtin::Send => remote::send(machine, args),
        // Only after a restart does a slot hold a local site before its `val` is bound.
        Builtin::Recover => {
            match args[0].to_i64().and_then(|at| machine.state.slots.get(at as usize)) {
                Some(Some(kept @ Value::Object(_))) => Ok(Flow::Publish(kept.clone())),
                _ => Ok(Flow::Halt),
            }
        }
        Builtin::Persist => {
            library::make_durable(&mut machine.state.objects, &args[0])?;
            Ok(Flow::Publish(args[0].clone()))
        }
        Builtin::Prompt => {
            Err(RuntimeError::other("Prompt needs a user, and a model has none").into())
        }
        // Nobody else can see a new local site yet, so making one has no effect.
        _ => {
            let (heap, work) = (&mut machine.state.objects, &mut machine.pace.stretch);
            library::create(heap, site, args, budget, work).map(Flow::Publish)
        }
    }
}
