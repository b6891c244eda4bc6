//! The launcher's places: the process that each is now, and how far it has come.

use std::collections::BTreeSet;
use std::io;
use std::net::SocketAddr;
use std::process::Command;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, Sender};
use std::time::{Duration, Instant};

use super::orders::{Order, Report, Setup, Start};
use super::process::{Process, Received};
use crate::rewrite::PlaceId;
use crate::runtime::clock::{Clock, Epoch, Wakeup, show};
use crate::runtime::identity::Token;
use crate::runtime::log::Ending;
use crate::runtime::notice::Notice;
use crate::runtime::probe::Idle;
use crate::runtime::system::System;

/// The time that each place gets to hear of the start, before the clocks read 0.
const LEAD_PER_PLACE: Duration = Duration::from_millis(3);

/// What the command line gives the launcher.
pub struct Host<'a> {
    /// Starts a [`run_launched`](super::run_launched) for the place of this name.
    pub command: &'a dyn Fn(&str) -> io::Result<Command>,
    pub tell: Arc<TellOf>,
}

/// Takes a notice of the launcher, or of a place with whether that may be kept waiting.
pub type TellOf = dyn Fn(Option<(&str, bool)>, Notice) + Send + Sync;

#[derive(Clone, Copy, PartialEq)]
pub enum State {
    Starting,
    Running,
    Ended(Ending),
    /// As the command line has asked.
    Killed,
    Died,
}

pub struct Places<'a> {
    pub system: &'a System,
    pub setup: Setup,
    pub clock: Clock,
    pub states: Vec<State>,
    host: &'a Host<'a>,
    start: Start,
    processes: Vec<Option<Process>>,
    lives: Vec<u32>,
    /// The places whose process waits for its [`Start`], and for no other order.
    unstarted: BTreeSet<PlaceId>,
    reports: (Sender<Received>, Receiver<Received>),
    /// The processes whose output has not closed, and may still hold notices.
    pub open_outputs: usize,
}

/// What a report has changed.
pub enum News {
    Nothing,
    State(PlaceId),
    Idle(PlaceId, u64, Idle),
}

impl<'a> Places<'a> {
    /// Starts all, and then their clocks. It gives `None` if the run is stopped first.
    pub fn start(
        system: &'a System,
        setup: Setup,
        host: &'a Host<'a>,
        wakeup: &Wakeup,
    ) -> Result<Option<Places<'a>>, String> {
        let (count, epoch) = (system.image().places.len(), Epoch::after(Duration::ZERO));
        let mut places = Places {
            system,
            clock: Clock::starting_at(epoch, setup.options.tick.unwrap_or_default()),
            setup,
            states: vec![State::Starting; count],
            host,
            start: Start { run: Token::random(), epoch, life: 1, addresses: vec![None; count] },
            processes: (0..count).map(|_| None).collect(),
            lives: vec![1; count],
            unstarted: BTreeSet::new(),
            reports: mpsc::channel(),
            open_outputs: 0,
        };
        system.image().ids().try_for_each(|place| places.spawn(place))?;
        if !places.await_ready(wakeup)? {
            return Ok(None);
        }
        system.image().ids().for_each(|place| places.announce(place));
        places.start.epoch = Epoch::after(LEAD_PER_PLACE * count as u32);
        places.clock = Clock::starting_at(places.start.epoch, places.clock.tick);
        places.processes.iter_mut().flatten().for_each(|process| process.send(&places.start));
        Ok(Some(places))
    }

    fn spawn(&mut self, place: PlaceId) -> Result<(), String> {
        let (name, tell) = (self.system.name(place), self.host.tell.clone());
        let (own_name, may_wait) = (name.to_string(), !self.system.is_site(place));
        let tell = Arc::new(move |notice| tell(Some((&own_name, may_wait)), notice));
        let mut process = (self.host.command)(name)
            .and_then(|command| Process::spawn(place, command, (self.reports.0.clone(), tell)))
            .map_err(|why| format!("cannot start a process for {name}: {why}"))?;
        process.send(&Setup { address: self.start.addresses[place.index()], ..self.setup.clone() });
        (self.processes[place.index()], self.states[place.index()]) =
            (Some(process), State::Starting);
        self.open_outputs += 1;
        Ok(())
    }

    fn await_ready(&mut self, wakeup: &Wakeup) -> Result<bool, String> {
        let mut missing = self.states.len();
        while missing > 0 && !wakeup.is_stopped() {
            let Ok((place, _, report)) = self.reports.1.recv_timeout(Wakeup::POLL_INTERVAL) else {
                continue;
            };
            let name = self.system.name(place);
            match report {
                Some(Report::Ready(address)) => self.start.addresses[place.index()] = address,
                Some(Report::Error(why)) => return Err(format!("{name}: {why}")),
                _ => return Err(format!("{name} died while starting")),
            }
            missing -= 1;
        }
        Ok(missing == 0)
    }

    fn announce(&self, place: PlaceId) {
        let address = self.start.addresses[place.index()];
        let listening = address.map(|at| format!(", listening on {at}")).unwrap_or_default();
        let id = self.processes[place.index()].as_ref().map_or(0, Process::id);
        self.tell(Some(place), Notice::Status(format!("process {id}{listening}")));
    }

    pub fn tell(&self, place: Option<PlaceId>, notice: Notice) {
        (self.host.tell)(place.map(|place| (self.system.name(place), false)), notice);
    }

    pub fn count(&self, state: State) -> usize {
        self.states.iter().filter(|&&it| it == state).count()
    }

    /// To each place that has been told to start.
    pub fn order(&mut self, order: &Order) {
        let started = self
            .processes
            .iter_mut()
            .zip(self.system.image().ids())
            .filter(|(_, place)| !self.unstarted.contains(place));
        started.filter_map(|(process, _)| process.as_mut()).for_each(|process| process.send(order));
    }

    pub fn stop(&mut self) {
        for place in std::mem::take(&mut self.unstarted) {
            (self.processes[place.index()], self.states[place.index()]) = (None, State::Killed);
        }
        self.processes.iter_mut().flatten().for_each(Process::stop);
    }

    pub fn kill(&mut self, place: PlaceId) {
        (self.processes[place.index()], self.states[place.index()]) = (None, State::Killed);
        self.tell(
            Some(place),
            Notice::Status(format!("killed at time {}", show(self.clock.read()))),
        );
    }

    pub fn restart(&mut self, place: PlaceId) -> Result<(), String> {
        self.processes[place.index()] = None;
        self.unstarted.insert(place);
        self.spawn(place)
    }

    /// Takes the next report, if one comes before `deadline`.
    pub fn listen(&mut self, deadline: Instant) -> News {
        let patience = deadline.saturating_duration_since(Instant::now());
        let Ok((place, id, report)) = self.reports.1.recv_timeout(patience) else {
            return News::Nothing;
        };
        self.open_outputs -= usize::from(report.is_none());
        let process = self.processes[place.index()].as_mut().filter(|process| process.id() == id);
        let (Some(process), State::Starting | State::Running) =
            (process, self.states[place.index()])
        else {
            return News::Nothing;
        };
        let (state, warning) = match report {
            Some(Report::Idle(wave, idle)) => return News::Idle(place, wave, idle),
            Some(Report::Notice(_)) => return News::Nothing,
            Some(Report::Ready(address)) => return self.start_again(place, address),
            Some(Report::Begun) => (State::Running, None),
            Some(Report::Ended(ending)) => (State::Ended(ending), None),
            Some(Report::Error(why)) => (State::Ended(Ending::Failed), Some(why)),
            None => (
                State::Died,
                Some(format!("has died ({}); the other places go on", process.status())),
            ),
        };
        self.states[place.index()] = state;
        warning.into_iter().for_each(|warning| self.tell(Some(place), Notice::Warning(warning)));
        News::State(place)
    }

    fn start_again(&mut self, place: PlaceId, address: Option<SocketAddr>) -> News {
        let former = std::mem::replace(&mut self.start.addresses[place.index()], address);
        if let Some(address) = address.filter(|_| address != former) {
            self.order(&Order::Moved(place.index() as u32, address));
        }
        self.lives[place.index()] += 1;
        self.unstarted.remove(&place);
        let start = Start { life: self.lives[place.index()], ..self.start.clone() };
        self.processes[place.index()].iter_mut().for_each(|process| process.send(&start));
        self.tell(
            Some(place),
            Notice::Status(format!("restarts at time {}", show(self.clock.read()))),
        );
        self.announce(place);
        News::Nothing
    }
}
