//! A program that is one node needs no network: its machine is run in place, and stores no state.

use crate::budget::StopReason;
use crate::rewrite::{self, Context, Event, Machine, PlaceId, Waiter, time_overflow};
use crate::time::Time;

pub const NODE: PlaceId = PlaceId(0);

/// How a run ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum RunEnd {
    Halted,
    Deadlock,
    Bound,
}

/// What a part of a run leaves behind. The history is kept only if the machine narrates.
#[derive(Default)]
pub struct Record {
    pub output: String,
    /// Something was printed that is not whole, non-empty lines.
    pub ragged: bool,
    pub history: Vec<(Time, Moment)>,
    /// At the end, what each thread that is left waits for.
    pub waiters: Vec<Waiter>,
}

pub enum Moment {
    Event(Event),
    /// This much time has passed.
    Tick(Time),
}

pub fn start(context: Context) -> Result<Machine, StopReason> {
    let mut machine = rewrite::start(context, NODE)?;
    machine.drop_slots();
    Ok(machine)
}

impl Record {
    /// Takes the machine's events.
    pub fn drain(&mut self, machine: &mut Machine) {
        for event in machine.log.events.drain(..) {
            if let Some(text) = event.effect.output() {
                self.ragged |=
                    !text.ends_with('\n') || text.starts_with('\n') || text.contains("\n\n");
                self.output += &text;
            }
            if machine.context.narrate {
                self.history.push((machine.context.now, Moment::Event(event)));
            }
        }
    }

    /// Rule `tick`, for a machine that has nothing to do; or else how its run ends.
    pub fn tick(
        &mut self,
        machine: &mut Machine,
        bound: Option<Time>,
    ) -> Result<Option<RunEnd>, StopReason> {
        let Some(passed) = rewrite::mte(machine)? else {
            if machine.context.narrate {
                self.waiters = rewrite::waiters(machine);
            }
            return Ok(Some(if machine.state().finished() {
                RunEnd::Halted
            } else {
                RunEnd::Deadlock
            }));
        };
        let now = machine.context.now.checked_add(passed).ok_or_else(time_overflow)?;
        machine.context.now = now;
        if bound.is_some_and(|bound| now > bound) {
            return Ok(Some(RunEnd::Bound));
        }
        self.history.extend(machine.context.narrate.then_some((now, Moment::Tick(passed))));
        rewrite::delta(machine, passed).map(|()| None)
    }
}
