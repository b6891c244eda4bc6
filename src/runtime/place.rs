//! One place as a process: a driver between the clock, the sockets and the log.
//!
//! An input is stamped with the clock's reading, and is taken only once everything due before that
//! reading has been done. The log is flushed before the sockets' tasks get a turn.

use std::collections::HashSet;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use tokio::sync::mpsc::Receiver;

use super::clock::{Alarm, Clock, Epoch, Tick, Wakeup, show};
use super::deployment::Deployment;
use super::driver::Driver;
use super::exchange::Exchange;
use super::ledger::Role;
use super::log::{Ending, Entry, Event, Header, LogWriter};
use super::net::{self, Arrival, Net, Stage};
use super::system::System;
use super::words::Narrator;
use crate::budget::{Budget, StopReason};
use crate::check::Error;
use crate::time::Time;

/// Steps and inputs between two turns for the sockets.
const SLICE: u32 = 512;
/// How long past `--within` a place may go on with what was due by then.
const GRACE: Duration = Duration::from_secs(1);
/// A peer could otherwise fill the operator's disk.
const MOST_WARNINGS: usize = 100;

#[derive(Clone, Serialize, Deserialize)]
pub struct RunOptions {
    pub tick: Option<Tick>,
    pub within: Option<Time>,
    /// The folder for logs.
    pub log: Option<PathBuf>,
    /// Tell of each call and reply, as well as of the output.
    pub calls: bool,
}

/// What a place tells its operator.
#[derive(Serialize, Deserialize)]
pub enum Notice {
    Output(Time, String),
    Traffic(Time, String),
    Status(String),
    Warning(String),
}

/// Runs one place of a deployment, after waiting at most `patience` for the others.
pub fn run_deployed(
    (system, name): (&System, &str),
    deployment: Deployment,
    (options, patience): (&RunOptions, Duration),
    wakeup: Arc<Wakeup>,
    tell: &mut dyn FnMut(Notice),
) -> Result<Ending, Error> {
    let place = system.find(name).map_err(Error::new)?;
    let own = deployment.sites.get(&place).cloned();
    if own.as_ref().is_some_and(|site| site.external) {
        return Err(Error::new(format!("{name} is marked external, so another program serves it")));
    }
    let tick = options.tick.or(deployment.tick).unwrap_or_default();
    let budget = budget(&wakeup);
    block_on(async {
        let (net, inbox) = Net::new(name, deployment, Stage::Gathering)?;
        // The port comes first, so that a second start by mistake leaves the first one's log alone.
        if let Some(site) = own {
            tokio::spawn(net::serve(net.clone(), net::listen(&site.listen).await?));
            tell(Notice::Status(format!("listening on {}", site.listen)));
        }
        let mut ready = Ready::new(Role::new(system, place), options, &budget, &wakeup)?;
        let mut exchange = Exchange::new(system, net.clone());
        net.sites().filter(|&site| site != place).for_each(|site| _ = exchange.link(site));
        let waiting = |absent| tell(Notice::Status(format!("waiting for {absent}")));
        if let Some(absent) =
            net::await_peers(&net, (system, place), patience, &wakeup, waiting).await
        {
            tell(Notice::Warning(format!("starts without {absent}")));
        }
        ready
            .run(Clock::starting_at(Epoch::after(Duration::ZERO), tick), exchange, inbox, tell)
            .await
    })
    .map_err(|why| Error::new(format!("{name}: {why}")))
}

/// A place may compute for as long as it likes, which takes a timeout that never comes.
pub fn budget(wakeup: &Wakeup) -> Budget {
    Budget::new(Some(Duration::MAX), None, None, wakeup.stop.clone())
}

pub fn block_on<T>(work: impl Future<Output = Result<T, String>>) -> Result<T, String> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_io().enable_time().build();
    let runtime = runtime.map_err(|why| format!("cannot start the network: {why}"))?;
    let result = runtime.block_on(work);
    // A name lookup cannot be cancelled, and is not worth waiting for.
    runtime.shutdown_background();
    result
}

/// A place at time 0, with all that can fail or take long done before its clock starts.
pub struct Ready<'a> {
    driver: Driver<'a>,
    seed: u32,
    options: &'a RunOptions,
    log: Option<LogWriter>,
    wakeup: &'a Wakeup,
    alarm: Alarm,
}

struct Running<'r, 'a> {
    place: &'r mut Ready<'a>,
    clock: Clock,
    exchange: Exchange<'a>,
    inbox: Receiver<Arrival>,
    tell: &'r mut dyn FnMut(Notice),
    narrator: Narrator,
    warned: HashSet<String>,
    was_late: bool,
    work: u32,
}

/// Why a place leaves its loop.
enum Exit {
    Ended(Ending),
    Failed(String),
}

impl From<StopReason> for Exit {
    fn from(reason: StopReason) -> Exit {
        match reason {
            StopReason::Interrupted => Exit::Ended(Ending::Stopped),
            other => Exit::Failed(other.to_string()),
        }
    }
}

impl From<String> for Exit {
    fn from(why: String) -> Exit {
        Exit::Failed(why)
    }
}

impl<'a> Ready<'a> {
    pub fn new(
        role: Role<'a>,
        options: &'a RunOptions,
        budget: &'a Budget,
        wakeup: &'a Arc<Wakeup>,
    ) -> Result<Ready<'a>, String> {
        let log = options.log.as_ref().map(|folder| LogWriter::create(folder, role.name()));
        let (log, seed) = (log.transpose()?, fastrand::u32(..));
        let alarm =
            Alarm::new(wakeup.clone()).map_err(|why| format!("cannot start a thread: {why}"))?;
        let driver = Driver::start(role, budget, seed).map_err(|why| why.to_string())?;
        Ok(Ready { driver, seed, options, log, wakeup, alarm })
    }

    pub async fn run(
        &mut self,
        clock: Clock,
        exchange: Exchange<'a>,
        inbox: Receiver<Arrival>,
        tell: &mut dyn FnMut(Notice),
    ) -> Result<Ending, String> {
        let role = &self.driver.role;
        let header = Header::new(role.name(), clock.tick, clock.epoch, self.seed, &role.system.set);
        if let Some(log) = &mut self.log {
            log.write(&header).and_then(|()| log.flush())?;
        }
        std::thread::sleep(clock.instant_of(Time::ZERO).saturating_duration_since(Instant::now()));
        let mut running = Running {
            place: self,
            clock,
            exchange,
            inbox,
            tell,
            narrator: Narrator::default(),
            warned: HashSet::new(),
            was_late: false,
            work: 0,
        };
        let Err(exit) = running.main_loop().await;
        running.end(exit).await
    }
}

impl Running<'_, '_> {
    async fn main_loop(&mut self) -> Result<std::convert::Infallible, Exit> {
        let mut arrival = None;
        loop {
            let reading = self.reading();
            let bound = self.place.options.within.filter(|&bound| bound <= reading);
            self.catch_up(bound.unwrap_or(reading), &mut arrival).await?;
            if let Some(ending) = self.place.driver.ending()?.or(bound.and(Some(Ending::Bound))) {
                return Err(Exit::Ended(ending));
            }
            arrival = match arrival {
                Some(arrival) => self.take(arrival, reading).map(|()| None)?,
                None => self.wait().await?,
            };
        }
    }

    fn reading(&self) -> Time {
        self.clock.read().max(self.place.driver.now())
    }

    /// Does all that is due by `horizon`.
    async fn catch_up(&mut self, horizon: Time, arrival: &mut Option<Arrival>) -> Result<(), Exit> {
        loop {
            self.send_outputs()?;
            self.work += 1;
            if self.work >= SLICE {
                self.yield_to_sockets().await?;
            }
            if self.place.driver.spins() {
                let spun = arrival.take().or_else(|| self.arrived());
                spun.map_or(Ok(()), |spun| self.take(spun, self.place.driver.now()))?;
                self.send_outputs()?;
            }
            if !self.place.driver.step(horizon)? {
                return Ok(());
            }
            self.warn_if_late();
        }
    }

    /// Lets the sockets have a turn, and heeds Ctrl-C and the bound, however busy the place is.
    async fn yield_to_sockets(&mut self) -> Result<(), Exit> {
        self.flush()?;
        tokio::task::yield_now().await;
        let overdue = |bound| Instant::now() > self.clock.instant_of(bound) + GRACE;
        if self.place.options.within.is_some_and(overdue) {
            return Err(Exit::Ended(Ending::Bound));
        }
        Ok(())
    }

    fn flush(&mut self) -> Result<(), Exit> {
        self.work = 0;
        self.place.log.as_mut().map_or(Ok(()), LogWriter::flush)?;
        if self.place.wakeup.is_stopped() { Err(Exit::Ended(Ending::Stopped)) } else { Ok(()) }
    }

    fn arrived(&mut self) -> Option<Arrival> {
        self.exchange.refusals.pop_front().or_else(|| self.inbox.try_recv().ok())
    }

    /// Until something arrives, or a timer may be due.
    async fn wait(&mut self) -> Result<Option<Arrival>, Exit> {
        if let Some(arrival) = self.arrived() {
            return Ok(Some(arrival));
        }
        self.flush()?;
        let times = self.place.driver.next_due()?.into_iter().chain(self.place.options.within);
        let instants = times.map(|time| self.clock.instant_of(time));
        self.place
            .alarm
            .wake_by(instants.fold(Instant::now() + Wakeup::POLL_INTERVAL, Instant::min));
        tokio::select! {
            biased;
            arrival = self.inbox.recv() => Ok(arrival),
            () = self.place.wakeup.woken() => Ok(None),
        }
    }

    fn take(&mut self, arrival: Arrival, time: Time) -> Result<(), Exit> {
        let Driver { role, ledger, .. } = &self.place.driver;
        let taken = self.exchange.take(arrival, role, ledger);
        std::mem::take(&mut self.exchange.warnings).into_iter().for_each(|text| self.warn(text));
        if let Some((event, input)) = taken {
            self.record(time, event)?;
            self.place.driver.feed(time, input)?;
            self.warn_if_late();
        }
        Ok(())
    }

    fn send_outputs(&mut self) -> Result<(), Exit> {
        while let Some(event) = self.place.driver.outputs.pop_front() {
            let now = self.place.driver.now();
            match &event {
                Event::Print { text } => (self.tell)(Notice::Output(now, text.clone())),
                Event::Publish { text } | Event::Error { text } => {
                    (self.tell)(Notice::Output(now, format!("{text}\n")));
                }
                _ => {}
            }
            let time = if self.place.log.is_some() { self.reading() } else { now };
            let event = self.record(time, event)?;
            self.exchange.send(event);
        }
        Ok(())
    }

    fn record(&mut self, time: Time, event: Event) -> Result<Event, String> {
        let Ready { driver, options, log, .. } = self.place;
        if options.calls
            && let Some(text) = self.narrator.traffic(&driver.role, &event)
        {
            let time = if event.is_input() { time } else { driver.now() };
            (self.tell)(Notice::Traffic(time, text));
        }
        let entry = Entry { time, event };
        log.as_mut().map_or(Ok(()), |log| log.write(&entry))?;
        Ok(entry.event)
    }

    fn warn_if_late(&mut self) {
        let (now, tick) = (self.place.driver.now(), self.clock.tick);
        if self.was_late || self.clock.instant_of(now).elapsed() <= tick.length() {
            return;
        }
        self.was_late = true;
        (self.tell)(Notice::Warning(format!(
            "could not finish its actions for time {} within a tick of {tick}, so the model's \
             guarantees on timing lapse; give a longer --tick",
            show(now)
        )));
    }

    fn warn(&mut self, text: String) {
        if self.warned.len() < MOST_WARNINGS && self.warned.insert(text.clone()) {
            let last = if self.warned.len() == MOST_WARNINGS { "; no more are shown" } else { "" };
            (self.tell)(Notice::Warning(text + last));
        }
    }

    async fn end(mut self, exit: Exit) -> Result<Ending, String> {
        let reason = match exit {
            Exit::Ended(ending) => ending,
            Exit::Failed(why) => {
                (self.tell)(Notice::Warning(format!("cannot go on: {why}")));
                Ending::Failed
            }
        };
        // A place that was woken late has still done nothing past the bound.
        let time = self.reading().min(self.place.options.within.unwrap_or(self.reading()));
        let logged = self.record(time, Event::End { reason }).map(drop);
        match logged.and(self.place.log.as_mut().map_or(Ok(()), LogWriter::flush)) {
            Err(why) if reason != Ending::Failed => return Err(why),
            Err(_) => return Ok(reason),
            Ok(()) => self.inbox.close(),
        }
        tokio::task::yield_now().await;
        self.exchange.close().await;
        Ok(reason)
    }
}
