//! Orc's virtual clocks: `Vclock`, `Vawait` and `Vtime`.

use std::cmp::Ordering;

use super::combinator::enclose;
use super::flow::{Flow, Rule};
use super::prop::forbid_in_props;
use crate::library::{self, Failure, RuntimeError, arity};
use crate::rewrite::canon;
use crate::rewrite::effect::Note;
use crate::rewrite::machine::{Context, Machine};
use crate::rewrite::term::{Action, Node, Role, Status, TermId, Thread, Timer};
use crate::rewrite::tracer::Report;
use crate::rewrite::tree::{Terms, ThreadRef};
use crate::value::Value;

/// `Vclock(order) >> e` runs e under a clock of its own.
pub fn start(
    machine: &mut Machine,
    id: TermId,
    thread: &mut Thread,
    order: &Value,
) -> Result<(), RuntimeError> {
    forbid_in_props(machine, "start a virtual clock")?;
    let fitting = match order {
        Value::Builtin(site) => site.is_pure(),
        Value::Closure(site) => machine.context.image.program.function(site.function).arity == 2,
        _ => false,
    };
    let wrong =
        || RuntimeError::argument(0, "an order of two times that uses no local site", order);
    let order = canon::detach(machine, order).filter(|_| fitting).ok_or_else(wrong)?;
    machine.report(Report::StartsClock { beside_another: !machine.index.clocks.is_empty() });
    let clock = enclose(machine, id, thread, Role::Clock { order, now: None });
    machine.index.clocks.push(clock);
    Ok(())
}

/// `Vtime()` gives the time of the nearest clock, and halts if that has none yet.
pub fn time(machine: &Machine, id: TermId, args: &[Value]) -> Rule {
    arity(args, 0)?;
    let terms = &machine.state.terms;
    let now = order_and_time(terms, terms.around(id).clock).and_then(|(_, now)| now.clone());
    Ok(now.map_or(Flow::Halt, Flow::Publish))
}

/// `Vawait(t)` halts for a past time, gives false for the present, and waits for a later one.
pub fn wait(machine: &Machine, id: TermId, thread: &mut Thread, args: &[Value]) -> Rule {
    arity(args, 1)?;
    let terms = &machine.state.terms;
    let Some((order, now)) = order_and_time(terms, terms.around(id).clock) else {
        return Ok(Flow::Halt);
    };
    let sign = compare(&machine.context, order, &args[0], now.as_ref().unwrap_or(&args[0]))?;
    Ok(match (now, sign) {
        (Some(_), ..0) => Flow::Halt,
        (Some(_), 0) => Flow::Publish(Value::Bool(false)),
        _ => {
            thread.env.clear();
            Flow::Suspend(Status::Awaiting(args[0].clone()))
        }
    })
}

/// A clock advances once its threads are quiescent, and nothing is still to come that is no choice
/// of the program: the rest of a computation, or the first publication of a group around it, which
/// may kill it.
pub fn may_advance(machine: &Machine, clock: TermId) -> bool {
    let terms = &machine.state.terms;
    let publishes = |id| matches!(terms.action(terms.reference(id)), Some(Action::Publish(_)));
    machine.index.parked.is_empty()
        && !next_to_wake(machine, clock).is_empty()
        && !terms.ancestors(clock).any(|group| terms.members(group).any(publishes))
}

/// The clock jumps to the least time awaited. The `chosen` waiter gets true, the others false.
pub fn advance(machine: &mut Machine, clock: TermId, chosen: usize) {
    let waiters = next_to_wake(machine, clock);
    let Some((thread, time)) = waiters.get(chosen) else { return };
    if let Some(Thread { pc, lineage, .. }) = machine.state.terms.waiting(*thread) {
        machine.log.acting = lineage.clone();
        machine.note(*pc, || Note::VirtualTime(time.clone()));
    }
    if let Role::Clock { now, .. } = &mut machine.state.terms.group_mut(clock).role {
        *now = Some(time.clone());
    }
    for (at, (thread, _)) in waiters.into_iter().enumerate() {
        machine.resume(thread, Some(Value::Bool(at == chosen)), None);
    }
}

/// The waiters for the least time, or none if some thread under the clock is not quiescent.
pub fn next_to_wake(machine: &Machine, clock: TermId) -> Vec<(ThreadRef, Value)> {
    let (terms, mut first) = (&machine.state.terms, Vec::<(ThreadRef, Value)>::new());
    let Some((order, _)) = order_and_time(terms, clock) else { return first };
    for id in terms.descendants(clock) {
        let status = match terms.node(id) {
            Node::Thread(thread) => &thread.status,
            Node::Group(group) if group.clock == clock => continue,
            _ => return Vec::new(),
        };
        match status {
            Status::Awaiting(time) => {
                let sign =
                    |(_, least): &(_, Value)| compare(&machine.context, order, time, least).ok();
                match first.first().and_then(sign).unwrap_or(0).cmp(&0) {
                    Ordering::Greater => continue,
                    Ordering::Less => first.clear(),
                    Ordering::Equal => {}
                }
                first.push((terms.reference(id), time.clone()));
            }
            Status::Enabled(action) if matches!(**action, Action::Timer(timer) if timer != Timer::Immediate) =>
                {}
            Status::Enabled(_)
            | Status::Parked
            | Status::Spinning
            | Status::Called(_)
            | Status::Remote(..) => return Vec::new(),
            _ => {}
        }
    }
    first
}

fn order_and_time(terms: &Terms, clock: TermId) -> Option<(&Value, &Option<Value>)> {
    match &terms.group(clock).role {
        Role::Clock { order, now } => Some((order, now)),
        _ => None,
    }
}

fn compare(context: &Context, order: &Value, a: &Value, b: &Value) -> Result<i64, Failure> {
    let times = [a.clone(), b.clone()];
    let sign = match order {
        Value::Builtin(site) => library::call(*site, &times, context.budget)?,
        Value::Closure(site) if a.is_data() && b.is_data() => {
            let inputs = [&site.captured.0[..], &times].concat();
            let impure = |why| {
                RuntimeError::other(format_args!("a clock's order must only compute, but {why}"))
            };
            (context.evaluate)(context.image, context.budget, site.function, &inputs)?
                .map_err(impure)?
        }
        _ => return Err(RuntimeError::argument(0, "data", a).into()),
    };
    Ok(sign.to_i64().ok_or_else(|| RuntimeError::other("a clock's order must give -1, 0 or 1"))?)
}
