//! One run of one place, with no I/O: the seed and the timed inputs decide all that it does.
//!
//! Model time follows the real clock from behind. It moves only when the place has nothing left to
//! do, and stops at each timer, so `clock()` after `Rwait(1)` is exactly 1 later however late the
//! process was woken. A late place thus still makes a run of the model, with longer message delays.

use std::collections::VecDeque;

use super::ledger::{self, Input, Ledger, Role, Step};
use super::log::{Ending, Event, Header};
use crate::budget::{Budget, StopReason};
use crate::rewrite::{self, Handlers, Machine};
use crate::time::Time;

/// After this many timers in one instant, the place may be in a loop of `Rwait(0)`.
const TIMERS_IN_A_SPIN: usize = 4096;

pub struct Driver<'a> {
    pub role: Role<'a>,
    pub ledger: Ledger,
    /// What the place has done, and its owner has yet to take.
    pub outputs: VecDeque<Event>,
    machine: Machine<'a>,
    handlers: Handlers,
    random: fastrand::Rng,
    timers_in_a_row: usize,
}

impl<'a> Driver<'a> {
    pub fn start(
        role: Role<'a>,
        budget: &'a Budget,
        header: &Header,
    ) -> Result<Driver<'a>, StopReason> {
        let (ledger, machine) = Ledger::start(&role, budget, (header.start, &header.disk))?;
        let mut driver = Driver {
            machine,
            role,
            ledger,
            handlers: Handlers::default(),
            outputs: VecDeque::new(),
            random: fastrand::Rng::with_seed(header.seed.into()),
            timers_in_a_row: 0,
        };
        driver.settle()?;
        Ok(driver)
    }

    pub fn now(&self) -> Time {
        self.machine.context.now
    }

    pub fn machine(&self) -> &Machine<'a> {
        &self.machine
    }

    pub fn next_due(&mut self) -> Result<Option<Time>, StopReason> {
        ledger::next_due(&mut self.machine)
    }

    /// Takes one action, or else lets time pass to the next timer if that is due by `horizon`.
    /// It gives false if it can do neither: the place is then idle, and may take an input.
    pub fn step(&mut self, horizon: Time) -> Result<bool, StopReason> {
        let Some(choice) =
            rewrite::random_choice(&mut self.machine, self.role.kind(), &mut self.random)
        else {
            let Some(due) = self.next_due()?.filter(|&due| due <= horizon) else {
                return Ok(false);
            };
            self.timers_in_a_row = 0;
            return ledger::pass_until(&mut self.machine, due).map(|()| true);
        };
        self.timers_in_a_row += usize::from(choice.is_timer(&self.machine));
        let variant = self.random.u64(..choice.variants(&self.machine).max(1));
        if let Some(of) = ledger::draw(&self.machine, choice) {
            self.outputs.push_back(Event::Draw { outcome: variant, of });
        }
        rewrite::perform(&mut self.machine, choice, variant)?;
        self.settle().map(|()| true)
    }

    /// Whether due timers alone keep the place from being idle, and may do so forever. They hold no
    /// message back, so it may take one at [`Driver::now`].
    pub fn spins(&mut self) -> bool {
        self.timers_in_a_row > TIMERS_IN_A_SPIN
            && !rewrite::next(&mut self.machine, self.role.kind()).busy
    }

    /// Gives an input to a place that is idle up to `time`.
    pub fn feed(&mut self, time: Time, input: Input) -> Step {
        self.timers_in_a_row = 0;
        ledger::pass_until(&mut self.machine, time)?;
        match input {
            Input::Forget(it) => self.handlers.forget(&mut self.machine, self.role.ticket(it))?,
            other => self.ledger.feed(&self.role, &mut self.machine, other)?,
        }
        self.settle()
    }

    pub fn ending(&mut self) -> Result<Option<Ending>, StopReason> {
        ending(&self.role, &mut self.machine)
    }

    fn settle(&mut self) -> Step {
        self.ledger.record(&self.role, &mut self.machine, &mut self.outputs);
        rewrite::collect_garbage(&mut self.machine)
    }
}

/// How an idle place has ended, if it has. A site never does, since a request may always come.
pub fn ending(role: &Role, machine: &mut Machine) -> Result<Option<Ending>, StopReason> {
    let over =
        !role.is_site() && machine.index().calls.is_empty() && rewrite::mte(machine)?.is_none();
    Ok(over.then(|| if machine.state().finished() { Ending::Finished } else { Ending::Stuck }))
}
