//! Timers, and Orc's virtual clocks.

use std::cmp::{Ordering, Reverse};

use num_traits::Signed;

use super::action::Action;
use super::call::arity;
use super::effect::Note;
use super::journal::Cause;
use super::machine::{Flow, Machine, Step};
use super::observe;
use super::step::Rule;
use super::term::{Node, ROOT, Role, State, TermId, Thread, ThreadRef};
use crate::budget::StopReason;
use crate::library;
use crate::library::{Failure, RuntimeError};
use crate::time::Time;
use crate::value::Value;

pub fn time_overflow() -> StopReason {
    StopReason::Other(
        "a time is too large or too fine: numerator and denominator must stay below 2^63".into(),
    )
}

impl Machine<'_> {
    /// `Rwait(t)`. Starting a timer has no effect, since no time passes while a place can act.
    pub(super) fn start_timer(&mut self, thread: &mut Thread, args: &[Value]) -> Rule {
        arity(args, 1)?;
        self.forbid_in_props("wait")?;
        let length = match args[0] {
            Value::Int(..0) => return Ok(Flow::Halt),
            Value::Int(whole) => Time::new(whole, 1),
            _ => match args[0]
                .to_rational()
                .ok_or_else(|| RuntimeError::argument(0, "a number", &args[0]))?
            {
                exact if exact.is_negative() => return Ok(Flow::Halt),
                exact => Time::from_rational(&exact),
            },
        };
        let due =
            length.and_then(|length| self.elapsed.checked_add(length)).ok_or_else(time_overflow)?;
        thread.env.clear();
        Ok(if due == self.elapsed {
            Flow::poise(Action::Timer { immediate: true })
        } else {
            Flow::Suspend(State::Sleeping(due))
        })
    }

    /// Rule `mte` for one place: the least time left on a timer that is not yet due.
    pub fn mte(&mut self) -> Result<Option<Time>, StopReason> {
        let next = self.next_sleeper();
        next.map(|(due, _)| due.checked_sub(self.elapsed).ok_or_else(time_overflow)).transpose()
    }

    /// Rule `delta` for one place: time passes, and the timers that run out become due.
    pub fn delta(&mut self, passed: Time) -> Step {
        self.elapsed = self.elapsed.checked_add(passed).ok_or_else(time_overflow)?;
        while let Some((_, thread)) = self.next_sleeper().filter(|&(due, _)| due <= self.elapsed) {
            self.wake(
                thread,
                State::Poised(Box::new(Action::Timer { immediate: false })),
                Cause::NONE,
            );
        }
        Ok(())
    }

    /// When each timer that is not yet due runs out.
    pub(super) fn timers_running(&self) -> impl Iterator<Item = Time> {
        self.timers
            .iter()
            .filter(|&&Reverse((due, id))| self.sleeps(TermId(id), due))
            .map(|entry| entry.0.0)
    }

    fn sleeps(&self, id: TermId, due: Time) -> bool {
        matches!(self.terms.node(id), Node::Thread(Thread { state: State::Sleeping(until), .. }) if *until == due)
    }

    fn next_sleeper(&mut self) -> Option<(Time, ThreadRef)> {
        loop {
            let &Reverse((due, id)) = self.timers.peek()?;
            if self.sleeps(TermId(id), due) {
                return Some((due, self.terms.reference(TermId(id))));
            }
            self.timers.pop();
        }
    }

    /// `Vclock(order) >> e`
    pub(super) fn start_clock(
        &mut self,
        id: TermId,
        thread: &mut Thread,
        order: &Value,
    ) -> Result<(), RuntimeError> {
        self.forbid_in_props("start a virtual clock")?;
        let fitting = match order {
            Value::Builtin(site) => site.is_pure(),
            Value::Closure(site) => self.image.program.function(site.function).arity == 2,
            _ => false,
        };
        let wrong =
            || RuntimeError::argument(0, "an order of two times that uses no local site", order);
        let order = self.constant(order).filter(|_| fitting).ok_or_else(wrong)?;
        self.audit_clock();
        let clock = self.open(id, thread, Role::Clock { order, now: None });
        self.clocks.push(clock);
        Ok(())
    }

    fn clock(&self, id: TermId) -> Option<(&Value, &Option<Value>)> {
        match &self.terms.group(id).role {
            Role::Clock { order, now } => Some((order, now)),
            _ => None,
        }
    }

    pub(super) fn virtual_time(&self, id: TermId, args: &[Value]) -> Rule {
        arity(args, 0)?;
        let now = self.clock(self.terms.around(id).clock).and_then(|(_, now)| now.clone());
        Ok(now.map_or(Flow::Halt, Flow::Publish))
    }

    pub(super) fn virtual_wait(&mut self, id: TermId, thread: &mut Thread, args: &[Value]) -> Rule {
        arity(args, 1)?;
        let Some((order, now)) = self.clock(self.terms.around(id).clock) else {
            return Ok(Flow::Halt);
        };
        let sign = self.compare_times(order, &args[0], now.as_ref().unwrap_or(&args[0]))?;
        Ok(match (now, sign) {
            (Some(_), ..0) => Flow::Halt,
            (Some(_), 0) => Flow::Publish(Value::Bool(false)),
            _ => {
                thread.env.clear();
                Flow::Suspend(State::Awaiting(args[0].clone()))
            }
        })
    }

    fn compare_times(&self, order: &Value, a: &Value, b: &Value) -> Result<i64, Failure> {
        let times = [a.clone(), b.clone()];
        let sign = match order {
            Value::Builtin(site) => library::call(*site, &times, self.budget)?,
            Value::Closure(site) if a.is_data() && b.is_data() => {
                let inputs = [&site.captured.0[..], &times].concat();
                observe::evaluate(self.image, self.budget, site.function, &inputs)?.map_err(
                    |why| {
                        RuntimeError::other(format_args!(
                            "a clock's order must only compute, but {why}"
                        ))
                    },
                )?
            }
            _ => return Err(RuntimeError::argument(0, "data", a).into()),
        };
        Ok(sign
            .to_i64()
            .ok_or_else(|| RuntimeError::other("a clock's order must give -1, 0 or 1"))?)
    }

    /// A clock advances once its threads are quiescent, and nothing is still to come that is no
    /// choice of the program: the rest of a computation, or the first publication of a group around
    /// it, which may kill it.
    pub(super) fn may_advance(&self, clock: TermId) -> bool {
        let publishes = |id| {
            let choice = super::Choice::Thread(self.terms.reference(id));
            matches!(self.action(choice), Some(Action::Publish(_)))
        };
        self.parked.is_empty()
            && !self.next_to_wake(clock).is_empty()
            && !self.terms.ancestors(clock).any(|group| self.terms.members(group).any(publishes))
    }

    /// The waiters for the least time, or none if some thread under the clock is not quiescent.
    pub(super) fn next_to_wake(&self, clock: TermId) -> Vec<(ThreadRef, Value)> {
        let mut first: Vec<(ThreadRef, Value)> = Vec::new();
        let Some((order, _)) = self.clock(clock) else { return first };
        for id in self.terms.descendants(clock) {
            let state = match self.terms.node(id) {
                Node::Thread(thread) => &thread.state,
                Node::Group(group) if group.clock == clock => continue,
                _ => return Vec::new(),
            };
            match state {
                State::Awaiting(time) => {
                    let sign =
                        |(_, least): &(_, Value)| self.compare_times(order, time, least).ok();
                    match first.first().and_then(sign).unwrap_or(0).cmp(&0) {
                        Ordering::Greater => continue,
                        Ordering::Less => first.clear(),
                        Ordering::Equal => {}
                    }
                    first.push((self.terms.reference(id), time.clone()));
                }
                State::Poised(action) if matches!(**action, Action::Timer { immediate: false }) => {
                }
                State::Poised(_)
                | State::Parked
                | State::Spinning
                | State::Called(_)
                | State::Remote(..) => {
                    return Vec::new();
                }
                _ => {}
            }
        }
        first
    }

    /// The clock jumps to the least time awaited. The `chosen` waiter gets true, the others false.
    pub(super) fn advance_clock(&mut self, clock: TermId, chosen: usize) {
        let waiters = self.next_to_wake(clock);
        let Some((thread, time)) = waiters.get(chosen) else { return };
        self.acting = self.terms.waiting(*thread).map(|it| it.lineage.clone()).unwrap_or_default();
        self.note(self.position(super::Choice::Thread(*thread)), || {
            Note::VirtualTime(time.clone())
        });
        if let Role::Clock { now, .. } = &mut self.terms.group_mut(clock).role {
            *now = Some(time.clone());
        }
        for (at, (thread, _)) in waiters.into_iter().enumerate() {
            self.resume(thread, Some(Value::Bool(at == chosen)), Cause::NONE);
        }
    }

    /// Whether the thread keeps every virtual clock from advancing while it is poised.
    pub(super) fn holds_every_clock(&self, thread: ThreadRef) -> bool {
        let clock = self.terms.around(thread.id).clock;
        clock != ROOT && self.clocks == [clock] && !self.is_timer(super::Choice::Thread(thread))
    }
}
