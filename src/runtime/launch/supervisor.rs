//! Watches a run from its start to its end: it plays the rehearsal, and stops the places once nothing
//! can move.

use std::time::{Duration, Instant};

use super::orders::Order;
use super::places::{News, Places, State};
use super::quiescence::Waves;
use super::rehearsal::Act;
use crate::rewrite::PlaceId;
use crate::runtime::clock::Wakeup;
use crate::runtime::log::Ending;
use crate::runtime::notice::Notice;

/// A place that has not stopped this long after a signal or the bound is killed.
const STOP_PATIENCE: Duration = Duration::from_secs(5);

struct Supervisor<'a> {
    places: Places<'a>,
    /// What is left of the rehearsal, in order.
    acts: Vec<Act>,
    waves: Waves,
    is_quiescent: bool,
    /// A node was left waiting when nothing could move.
    is_stuck: bool,
    /// A place has died or failed, and one has been stopped by a signal of its own.
    has_casualty: bool,
    has_stray_stop: bool,
}

pub fn supervise(places: Places, acts: Vec<Act>, wakeup: &Wakeup) -> Result<Ending, String> {
    let mut supervisor = Supervisor {
        places,
        acts,
        waves: Waves::default(),
        is_quiescent: false,
        is_stuck: false,
        has_casualty: false,
        has_stray_stop: false,
    };
    while !wakeup.is_stopped() && !supervisor.is_over() {
        let times = [supervisor.rehearse()?, supervisor.probe()].into_iter().flatten();
        supervisor.listen(times.fold(Instant::now() + Wakeup::POLL_INTERVAL, Instant::min));
    }
    supervisor.wind_down(wakeup);
    Ok(supervisor.ending(wakeup))
}

impl Supervisor<'_> {
    fn is_at_bound(&self) -> bool {
        self.places.count(State::Ended(Ending::Bound)) > 0
    }

    fn is_in_reach(&self, act: &Act) -> bool {
        self.places.setup.options.within.is_none_or(|bound| act.time <= bound)
    }

    /// A crash is never forced, so only a restart keeps a run going.
    fn awaits_restart(&self) -> bool {
        let can_come =
            |act: &Act| self.places.states[act.place.index()] != State::Ended(Ending::Finished);
        self.acts.iter().any(|act| act.is_restart && self.is_in_reach(act) && can_come(act))
    }

    fn is_over(&self) -> bool {
        let up = self.places.count(State::Starting) + self.places.count(State::Running);
        self.is_quiescent || self.is_at_bound() || up == 0 && !self.awaits_restart()
    }

    /// Plays the acts that are due, and says when the next one is. A place that is still starting
    /// keeps its own waiting, so that each life is in its log.
    fn rehearse(&mut self) -> Result<Option<Instant>, String> {
        loop {
            let is_ready = |act: &Act| self.places.states[act.place.index()] != State::Starting;
            let next = self.acts.iter().position(|act| self.is_in_reach(act) && is_ready(act));
            let Some(next) = next else { return Ok(None) };
            let due = self.places.clock.instant_of(self.acts[next].time);
            if Instant::now() < due {
                return Ok(Some(due));
            }
            let act = self.acts.remove(next);
            self.play(act)?;
        }
    }

    fn play(&mut self, act: Act) -> Result<(), String> {
        self.waves.reset();
        match self.places.states[act.place.index()] {
            State::Ended(Ending::Finished) => {
                self.skip(act, "a node that has finished does not crash");
                return Ok(());
            }
            State::Running | State::Ended(Ending::Stuck) => self.places.kill(act.place),
            _ if !act.is_restart => self.skip(act, "the place is down already"),
            _ => {}
        }
        if act.is_restart { self.places.restart(act.place) } else { Ok(()) }
    }

    fn skip(&self, act: Act, why: &str) {
        let flag = act.flag(self.places.system);
        self.places.tell(None, Notice::Warning(format!("{flag} does nothing: {why}")));
    }

    /// Starts a wave if it is time, and otherwise says when it is.
    fn probe(&mut self) -> Option<Instant> {
        let is_settled = self.places.count(State::Starting) == 0 && !self.awaits_restart();
        let start = self.waves.next_start().filter(|_| is_settled)?;
        if Instant::now() < start {
            return Some(start);
        }
        let wave = self.waves.start(self.places.count(State::Running));
        self.places.order(&Order::Probe(wave));
        None
    }

    fn listen(&mut self, deadline: Instant) {
        match self.places.listen(deadline) {
            News::Nothing => {}
            News::Idle(place, wave, idle) => {
                self.is_quiescent |= self.waves.hear(place, wave, idle)
            }
            News::State(place) => {
                self.waves.reset();
                match self.places.states[place.index()] {
                    State::Died | State::Ended(Ending::Failed) => self.has_casualty = true,
                    State::Ended(Ending::Stopped) => self.note_stray_stop(place),
                    _ => {}
                }
            }
        }
    }

    fn note_stray_stop(&mut self, place: PlaceId) {
        self.has_stray_stop = true;
        self.places.tell(Some(place), Notice::Status("stopped by a signal".into()));
    }

    /// At the bound each place ends by itself, after what is due by then. Otherwise it is told to.
    fn wind_down(&mut self, wakeup: &Wakeup) {
        let (system, is_up) = (self.places.system, |state| state == State::Running);
        let mut nodes = system.image().ids().filter(|&place| !system.is_site(place));
        self.is_stuck =
            self.is_quiescent && nodes.any(|node| is_up(self.places.states[node.index()]));
        if self.is_stuck {
            self.places.order(&Order::Explain);
        }
        let mut deadline = None;
        while self.places.open_outputs > 0 && deadline.is_none_or(|it| Instant::now() < it) {
            if wakeup.is_stopped() || !self.is_at_bound() {
                self.places.stop();
            }
            // Otherwise a node may take as long as the reader of its output does.
            let sites_are_down = system
                .image()
                .ids()
                .all(|it| !system.is_site(it) || !is_up(self.places.states[it.index()]));
            deadline = (wakeup.is_stopped() || !sites_are_down)
                .then(|| deadline.unwrap_or(Instant::now() + STOP_PATIENCE));
            if let News::State(place) = self.places.listen(Instant::now() + Wakeup::POLL_INTERVAL) {
                let state = self.places.states[place.index()];
                self.has_casualty |= matches!(state, State::Died | State::Ended(Ending::Failed));
            }
        }
        for act in std::mem::take(&mut self.acts).into_iter().filter(|_| !wakeup.is_stopped()) {
            let has_finished =
                self.places.states[act.place.index()] == State::Ended(Ending::Finished);
            self.skip(act, if has_finished { "the node had finished" } else { "the run was over" });
        }
    }

    /// A signal to every process at once, as systemd sends it, may reach a place before the launcher.
    fn ending(&self, wakeup: &Wakeup) -> Ending {
        match () {
            () if self.has_casualty => Ending::Failed,
            () if wakeup.is_stopped() => Ending::Stopped,
            () if self.has_stray_stop => Ending::Failed,
            () if self.is_at_bound() => Ending::Bound,
            () if self.is_stuck || self.places.count(State::Ended(Ending::Stuck)) > 0 => {
                Ending::Stuck
            }
            () => Ending::Finished,
        }
    }
}
