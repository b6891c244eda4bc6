//! Timers, and how time passes in one place.

use num_traits::Signed;

use super::flow::{Flow, Rule};
use super::prop::forbid_in_props;
use crate::budget::StopReason;
use crate::library::{RuntimeError, arity};
use crate::rewrite::machine::{Machine, Step};
use crate::rewrite::state::time_overflow;
use crate::rewrite::term::{Action, Status, Thread};
use crate::time::Time;
use crate::value::Value;

/// `Rwait(t)`. Starting a timer has no effect, since no time passes while a place can act.
pub fn start_timer(machine: &Machine, thread: &mut Thread, args: &[Value]) -> Rule {
    arity(args, 1)?;
    forbid_in_props(machine, "wait")?;
    let length = match args[0] {
        Value::Int(..0) => return Ok(Flow::Halt),
        Value::Int(whole) => Time::new(whole, 1),
        _ => match args[0].to_rational() {
            Some(exact) if exact.is_negative() => return Ok(Flow::Halt),
            Some(exact) => Time::from_rational(&exact),
            None => return Err(RuntimeError::argument(0, "a number", &args[0]).into()),
        },
    };
    let now = machine.state.elapsed;
    let due = length.and_then(|length| now.checked_add(length)).ok_or_else(time_overflow)?;
    thread.env.clear();
    Ok(if due == now {
        Flow::enable(Action::Timer { immediate: true })
    } else {
        Flow::Suspend(Status::Sleeping(due))
    })
}

/// `clock()` gives the time.
pub fn read_clock(machine: &mut Machine, args: &[Value]) -> Rule {
    arity(args, 0)?;
    forbid_in_props(machine, "read the clock")?;
    machine.log.read_clock = true;
    Ok(Flow::Publish(Value::from_time(machine.context.now)))
}

/// Rule `mte` for one place: the least time left on a timer that is not yet due.
pub fn mte(machine: &mut Machine) -> Result<Option<Time>, StopReason> {
    let (next, now) = (machine.index.next_timer(&machine.state.terms), machine.state.elapsed);
    next.map(|(due, _)| due.checked_sub(now).ok_or_else(time_overflow)).transpose()
}

/// Rule `delta` for one place: time passes, and the timers that run out become due.
pub fn delta(machine: &mut Machine, passed: Time) -> Step {
    let now = machine.state.elapsed.checked_add(passed).ok_or_else(time_overflow)?;
    machine.state.elapsed = now;
    while let Some((due, thread)) = machine.index.next_timer(&machine.state.terms)
        && due <= now
    {
        machine.wake(thread, Status::enabled(Action::Timer { immediate: false }));
    }
    Ok(())
}
