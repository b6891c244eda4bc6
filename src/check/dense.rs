//! Turns a path of zones into a run with concrete times.
//!
//! Each clock that fires where no place could act begins a new instant. The windows of the clocks
//! bound the differences between instants, and a [`Schedule`] solves that. The run is then made again
//! on a network with plain clocks, which allows only what the rules do.

use super::claim::internal_error;
use super::conclude::{Told, unfold};
use super::lap::Lap;
use super::narrate::Narrator;
use super::setup::Setup;
use crate::budget::StopReason;
use crate::network::parts::Change;
use crate::network::{Clocks, Network, Transition, Wait};
use crate::reduce::{Limit, Reduced};
use crate::rewrite::{Origin, time_overflow};
use crate::search::zones::{Aim, Inclusion, Schedule};
use crate::search::{Answer, Ending, Run, System};
use crate::time::{Time, Window};

/// How often a loop is gone round, in the hope that its times come to repeat.
const ROUNDS: usize = 12;

/// A transition of the zones' network.
#[derive(Clone)]
struct Event {
    transition: Transition,
    /// Time may pass before it.
    after_rest: bool,
    /// The deadline is running once it is over, or once its edge is.
    waiting: bool,
}

/// A run with its times.
#[derive(Default)]
struct TimedRun {
    /// Each is a move or a tick of the network with plain clocks.
    transitions: Vec<Transition>,
    /// For each event, how many transitions come before it and the tick that leads to it.
    starts: Vec<usize>,
}

/// The answer's run on `plain`. `None` if it ends in a loop for which no fair and repeating times
/// are found.
pub fn give_times(
    setup: &Setup,
    system: &Reduced,
    plain: &Network,
    answer: &Answer,
) -> Result<Option<Told>, StopReason> {
    let no_run = || internal_error("cannot be given times");
    let run = answer.run().ok_or_else(no_run)?;
    let start = system.initial().iter().position(|it| *it == run.states[0]).ok_or_else(no_run)?;
    let (mut events, loop_from) = events_of(system, run)?;
    let lap = loop_from.map(|from| from..events.len());
    lap.iter().for_each(|lap| (1..ROUNDS).for_each(|_| events.extend_from_within(lap.clone())));

    let mut timer =
        Timer::new(system, &run.states[0], plain.windows(&plain.start_states()[start]))?;
    let instants = events.iter().map(|event| timer.follow(event)).collect::<Result<Vec<_>, _>>()?;
    let passed =
        run.states.last().zip(system.zones).and_then(|(it, zones)| zones.passed(it[zones.word()]));
    timer.end(answer, passed)?;
    let times = match lap {
        Some(_) => timer.schedule.earliest(plain.budget)?,
        None => timer.schedule.roundest(timer.scale, plain.budget)?,
    };
    let (times, scale) = (times.ok_or_else(no_run)?, timer.scale);
    let between = |from: usize, to: usize| {
        let units = i64::try_from(times[to] - times[from]).ok();
        units.and_then(|units| Time::new(units, scale)).ok_or_else(time_overflow)
    };

    let (first, mut timed, mut now) = (&plain.start_states()[start], TimedRun::default(), 0);
    for (event, instant) in events.iter().zip(instants) {
        timed.starts.push(timed.transitions.len());
        timed.wait(plain, first, between(std::mem::replace(&mut now, instant), instant)?)?;
        let state = timed.state(first, timed.transitions.len());
        let enabled = plain.transitions(&mut plain.new_worker(), state)?.0;
        let same = match event.transition.place() {
            Some(_) => enabled.into_iter().find(|it| it.is_like(&event.transition)),
            None => plain.wait(state, Wait::ForEver)?,
        };
        timed.transitions.push(same.ok_or_else(no_run)?);
    }
    if passed.is_some() {
        timed.wait(plain, first, between(now, times.len() - 1)?)?;
    }
    let mut loop_from = None;
    if let Some(lap) = lap {
        let rounds = Vec::from_iter(timed.starts[lap.start..].iter().copied().step_by(lap.len()));
        let Some(repeated) = timed.fair_loop(plain, first, &rounds)? else { return Ok(None) };
        timed.transitions.truncate(repeated.end);
        loop_from = Some(repeated.start);
    }
    timed.tell(Narrator::new(setup, plain, first)?, loop_from).map(Some)
}

/// Also gives the first event of the loop, if there is one.
fn events_of(system: &Reduced, run: &Run) -> Result<(Vec<Event>, Option<usize>), StopReason> {
    let (network, mut events, mut loop_from) = (system.network, Vec::new(), None);
    let (mut worker, run) = (network.new_worker(), unfold(system, run)?);
    for (at, path) in run.paths.iter().enumerate() {
        if run.ending == (Ending::Loop { from: at }) {
            loop_from = Some(events.len());
        }
        let waiting = system.zones.is_some_and(|it| it.is_waiting(run.states[at + 1][it.word()]));
        let mut state = &run.states[at];
        for (action, target) in path {
            let mut enabled = network.transitions(&mut worker, state)?.0.into_iter();
            let found = enabled.find(|it| it.action == *action && it.target == *target);
            let transition = found.ok_or_else(|| internal_error("does not replay"))?;
            events.push(Event {
                transition,
                after_rest: network.is_idle(state) && !network.at_rest(state),
                waiting,
            });
            state = target;
        }
    }
    Ok((events, loop_from))
}

/// Collects the constraints along a path.
struct Timer {
    schedule: Schedule,
    scale: i64,
    aim: Aim,
    bound: Option<Time>,
    /// The instant at which each clock started, and its window.
    clocks: Vec<(usize, Window)>,
    /// The instant since which the deadline is running.
    waiting: Option<usize>,
}

impl Timer {
    fn new(system: &Reduced, first: &[u32], windows: &[Window]) -> Result<Timer, StopReason> {
        let (Clocks::Zones { scale, aim, .. }, Some(zones)) =
            (system.network.mode.clocks, system.zones)
        else {
            return Err(internal_error("has no zones"));
        };
        Ok(Timer {
            schedule: Schedule::default(),
            scale,
            aim,
            bound: system.network.mode.bound,
            clocks: windows.iter().map(|&window| (0, window)).collect(),
            waiting: zones.is_waiting(first[zones.word()]).then_some(0),
        })
    }

    fn units(&self, time: Time) -> Result<i64, StopReason> {
        time.scaled(self.scale).ok_or_else(time_overflow)
    }

    /// Time passes, but carries no clock past its upper end.
    fn next_instant(&mut self) -> Result<(), StopReason> {
        self.schedule.push();
        for (since, window) in self.clocks.clone() {
            if let Some(most) = window.most {
                self.schedule.at_most(since, self.units(most)?);
            }
        }
        Ok(())
    }

    /// Returns the instant of the event.
    fn follow(&mut self, event: &Event) -> Result<usize, StopReason> {
        if event.after_rest {
            self.next_instant()?;
        }
        let now = self.schedule.last();
        if let Some(Change { fired, origins }) = event.transition.change() {
            if let Some(&(since, window)) = fired.and_then(|clock| self.clocks.get(clock as usize))
            {
                self.schedule.at_least(since, self.units(window.least)?);
            }
            let clock = |origin: &Origin| match *origin {
                Origin::Kept(clock) => self.clocks[clock as usize],
                Origin::Started(window) => (now, window),
            };
            self.clocks = origins.iter().map(clock).collect();
        }
        self.waiting = self.waiting.or(Some(now)).filter(|_| event.waiting);
        Ok(now)
    }

    /// A run that has `passed` a limit gets one more instant, beyond it.
    fn end(&mut self, answer: &Answer, passed: Option<Limit>) -> Result<(), StopReason> {
        if let Some(bound) = self.bound {
            self.schedule.at_most(0, self.units(bound)?);
        }
        if let &Answer::Reached { time, .. } = answer {
            self.schedule.at_least(0, self.units(time)?);
            self.schedule.at_most(0, self.units(time)?);
        }
        let beyond = match (passed, self.aim) {
            (Some(Limit::Deadline), Aim::Deadline { limit, .. }) => self.waiting.zip(Some(limit)),
            (Some(Limit::Bound), _) => Some(0).zip(self.bound),
            _ => None,
        };
        if let Some((since, limit)) = beyond {
            self.next_instant()?;
            self.schedule.at_least(since, self.units(limit)? + 1);
        }
        Ok(())
    }
}

impl TimedRun {
    /// The state after so many transitions.
    fn state<'s>(&'s self, first: &'s [u32], taken: usize) -> &'s [u32] {
        self.transitions[..taken].last().map_or(first, |it| &it.target)
    }

    fn wait(&mut self, plain: &Network, first: &[u32], length: Time) -> Result<(), StopReason> {
        if !length.is_zero() {
            let state = self.state(first, self.transitions.len());
            let tick = plain.wait(state, plain.up_to_the_bound(state, length))?;
            self.transitions.push(tick.ok_or_else(|| internal_error("waits for too long"))?);
        }
        Ok(())
    }

    /// The first transitions, from the start of one round to that of another, that make a fair loop.
    fn fair_loop(
        &self,
        plain: &Network,
        first: &[u32],
        rounds: &[usize],
    ) -> Result<Option<std::ops::Range<usize>>, StopReason> {
        let pairs =
            (1..rounds.len()).flat_map(|end| (0..end).map(move |from| rounds[from]..rounds[end]));
        let mut worker = plain.new_worker();
        for range in pairs.filter(|it| self.state(first, it.start) == self.state(first, it.end)) {
            let mut lap = Lap::default();
            for at in range.clone() {
                let enabled = plain.transitions(&mut worker, self.state(first, at))?.0;
                lap = lap.after(plain, &enabled, &self.transitions[at]);
            }
            if lap.is_fair() {
                return Ok(Some(range));
            }
        }
        Ok(None)
    }

    fn tell(&self, mut narrator: Narrator, loop_from: Option<usize>) -> Result<Told, StopReason> {
        for (at, transition) in self.transitions.iter().enumerate() {
            if loop_from == Some(at) {
                narrator.start_loop();
            }
            narrator.take_again(transition)?;
        }
        narrator.finish()
    }
}
