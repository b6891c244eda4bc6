//! Timers, and how time passes in one place.

use num_traits::Signed;

use super::flow::{Flow, Rule};
use super::prop::forbid_in_props;
use crate::budget::StopReason;
use crate::library::{Failure, RuntimeError, arity};
use crate::rewrite::image::{Drift, TimerRule};
use crate::rewrite::machine::{Machine, Step};
use crate::rewrite::state::time_overflow;
use crate::rewrite::term::{Action, Sleep, Status, Thread, Timer};
use crate::time::{Time, Window};
use crate::value::Value;

/// A real run draws one of this many evenly spaced lengths from a range.
pub const DRAWN_LENGTHS: u64 = 101;

/// `Rwait(t)` and `Rwait(lo, hi)`. Starting a timer has no effect, since no time passes while a
/// place can act.
pub fn start_timer(machine: &Machine, thread: &mut Thread, args: &[Value]) -> Rule {
    if args.len() != 2 {
        arity(args, 1)?;
    }
    forbid_in_props(machine, "wait")?;
    let (least, most) = match (length(args, 0)?, args.len()) {
        (None, 1) => return Ok(Flow::Halt),
        (Some(only), 1) => (only, only),
        (least, _) => range(least, length(args, 1)?, args)?,
    };
    let flow = match machine.context.timers {
        TimerRule::Untimed => Flow::enable(Action::Timer(Timer::Due)),
        TimerRule::Windows(drift) => Flow::Suspend(run_within(window(least, most, drift)?)),
        _ if least == most => run_for(machine, least)?,
        TimerRule::Drawn => return Ok(Flow::enable(Action::DrawTimer(least, most))),
        TimerRule::Exact => {
            let reason = "a range of time is given to `Rwait` under another name; write \
                          `Rwait(lo, hi)` itself, so that the model is known to have ranges";
            return Err(StopReason::Other(reason.into()).into());
        }
    };
    thread.env.clear();
    Ok(flow)
}

/// `None` if it is negative.
fn length(args: &[Value], position: usize) -> Result<Option<Time>, Failure> {
    match &args[position] {
        &Value::Int(whole) => Ok(Time::new(whole, 1)),
        other => match other.to_rational() {
            Some(exact) if exact.is_negative() => Ok(None),
            Some(exact) => Ok(Some(Time::from_rational(&exact).ok_or_else(time_overflow)?)),
            None => Err(RuntimeError::argument(position, "a number", other).into()),
        },
    }
}

fn range(least: Option<Time>, most: Option<Time>, args: &[Value]) -> Result<(Time, Time), Failure> {
    let why = match least.zip(most) {
        Some((least, most)) if least <= most => return Ok((least, most)),
        Some(_) => "is reversed; the shorter time comes first",
        None => "has a negative end",
    };
    let (least, most) = (args[0].brief(40), args[1].brief(40));
    Err(RuntimeError::other(format_args!("the range of Rwait({least}, {most}) {why}")).into())
}

/// A timer of length t runs for any time from (1 - drift) t to (1 + drift) t.
fn window(least: Time, most: Time, drift: Drift) -> Result<Window, StopReason> {
    let Drift::Share(share) = drift else { return Ok(Window::ANY) };
    let stretched = || {
        let (fast, slow) = (Time::ONE.checked_sub(share)?, Time::ONE.checked_add(share)?);
        Some(Window { least: least.checked_mul(fast)?, most: Some(most.checked_mul(slow)?) })
    };
    stretched().ok_or_else(time_overflow)
}

fn run_for(machine: &Machine, length: Time) -> Result<Flow, StopReason> {
    if length.is_zero() {
        return Ok(Flow::enable(Action::Timer(Timer::Immediate)));
    }
    let due = machine.state.elapsed.checked_add(length).ok_or_else(time_overflow)?;
    Ok(Flow::Suspend(Status::Sleeping(Sleep::Until(due))))
}

fn run_within(window: Window) -> Status {
    match window {
        Window { most: Some(most), .. } if most.is_zero() => {
            Status::enabled(Action::Timer(Timer::Immediate))
        }
        _ if window.least.is_zero() => Status::enabled(Action::Timer(Timer::Started(window))),
        _ => Status::Sleeping(Sleep::For(window)),
    }
}

/// The timer of a downtime, which does not drift. With crashes there are clocks, or no time at all.
pub fn timer_for(rule: TimerRule, downtime: Window) -> Status {
    match rule {
        TimerRule::Windows(_) => run_within(downtime),
        _ => Status::enabled(Action::Timer(Timer::Due)),
    }
}

/// In a real run, `Rwait(lo, hi)` waits for the length that was drawn.
pub fn draw_timer(
    machine: &Machine,
    (least, most): (Time, Time),
    variant: u64,
) -> Result<Flow, StopReason> {
    let length = || {
        let share = Time::new(variant as i64, DRAWN_LENGTHS as i64 - 1)?;
        least.checked_add(most.checked_sub(least)?.checked_mul(share)?)
    };
    run_for(machine, length().ok_or_else(time_overflow)?)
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
        machine.wake(thread, Status::enabled(Action::Timer(Timer::Due)));
    }
    Ok(())
}
