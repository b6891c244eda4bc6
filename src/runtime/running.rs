//! One life of a place: a driver between the clock, the sockets and the journal.
//!
//! An input is stamped with the clock's reading, and is taken only once everything due before that
//! reading has been done. Messages leave only when the sockets' tasks get a turn, so the journal is
//! flushed before every `await` here.

use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use tokio::time::sleep;

use super::clock::{Alarm, Clock, Wakeup, show};
use super::driver::Driver;
use super::exchange::{Exchange, Item};
use super::journal::Journal;
use super::log::{Ending, Entry, Event};
use super::net::LINGER;
use super::notice::{Notice, Tell};
use super::options::RunOptions;
use super::probe::{Idle, Probe};
use super::words::{self, Narrator};
use crate::budget::StopReason;
use crate::time::Time;

/// Steps and inputs between two turns for the sockets.
const SLICE: u64 = 512;
/// How long past `--within` a place may go on with what was due by then.
const GRACE: Duration = Duration::from_secs(1);
/// How often a deployed place tries the sites that it has no link to.
const REDIAL: Duration = Duration::from_millis(500);

pub struct Surroundings<'a> {
    pub options: &'a RunOptions,
    pub wakeup: &'a Wakeup,
    pub alarm: Alarm,
    pub tell: Tell,
}

pub struct Running<'a> {
    driver: Driver<'a>,
    clock: Clock,
    exchange: Exchange<'a>,
    journal: Journal,
    around: Surroundings<'a>,
    /// A launched place has one. A deployed place keeps in touch with the sites instead.
    probe: Option<&'a Probe>,
    next_redial: Instant,
    narrator: Narrator,
    was_late: bool,
    /// The steps and inputs so far, and at the last flush.
    work: u64,
    flushed: u64,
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

impl<'a> Running<'a> {
    pub fn new(
        driver: Driver<'a>,
        (clock, exchange): (Clock, Exchange<'a>),
        journal: Journal,
        around: Surroundings<'a>,
    ) -> Running<'a> {
        Running {
            driver,
            clock,
            exchange,
            journal,
            around,
            probe: None,
            next_redial: Instant::now(),
            narrator: Narrator::default(),
            was_late: false,
            work: 0,
            flushed: 0,
        }
    }

    /// It is an error if another process turns out to be this node.
    pub async fn run(mut self, probe: Option<&'a Probe>) -> Result<Ending, String> {
        self.probe = probe;
        std::thread::sleep(
            self.clock.instant_of(Time::ZERO).saturating_duration_since(Instant::now()),
        );
        let Err(exit) = self.main_loop().await;
        let ending = self.end(exit).await;
        self.exchange.net.twice.get().cloned().map_or(Ok(ending), Err)
    }

    async fn main_loop(&mut self) -> Result<std::convert::Infallible, Exit> {
        let mut item = None;
        loop {
            let reading = self.reading();
            let bound = self.around.options.within.filter(|&bound| bound <= reading);
            self.catch_up(bound.unwrap_or(reading), &mut item).await?;
            if let Some(ending) = self.driver.ending()?.or(bound.and(Some(Ending::Bound))) {
                return Err(Exit::Ended(ending));
            }
            item = match item {
                Some(item) => self.take(item, reading).map(|()| None)?,
                None => self.wait().await?,
            };
        }
    }

    fn reading(&self) -> Time {
        self.clock.read().max(self.driver.now())
    }

    /// Does all that is due by `horizon`.
    async fn catch_up(&mut self, horizon: Time, item: &mut Option<Item>) -> Result<(), Exit> {
        loop {
            self.send_outputs().await?;
            if self.work - self.flushed >= SLICE {
                self.yield_to_sockets().await?;
            }
            // A site serves many, and so cannot wait for one.
            while self.exchange.calls.is_congested() && !self.driver.role.is_site() {
                self.yield_to_sockets().await?;
                _ = tokio::time::timeout(Wakeup::POLL_INTERVAL, self.exchange.relieve()).await;
            }
            if self.driver.spins() {
                let spun = item.take().or_else(|| self.exchange.arrived());
                spun.map_or(Ok(()), |spun| self.take(spun, self.driver.now()))?;
                self.send_outputs().await?;
            }
            if !self.driver.step(horizon)? {
                return Ok(());
            }
            self.work += 1;
            self.warn_if_late();
        }
    }

    /// Lets the sockets have a turn, and heeds Ctrl-C and the bound, however busy the place is.
    async fn yield_to_sockets(&mut self) -> Result<(), Exit> {
        self.flush()?;
        tokio::task::yield_now().await;
        let overdue = |bound| Instant::now() > self.clock.instant_of(bound) + GRACE;
        if self.around.options.within.is_some_and(overdue) {
            return Err(Exit::Ended(Ending::Bound));
        }
        Ok(())
    }

    fn flush(&mut self) -> Result<(), Exit> {
        self.flushed = self.work;
        self.journal.flush(|| self.clock.read())?;
        if self.probe.is_none() && Instant::now() >= self.next_redial {
            self.next_redial = Instant::now() + REDIAL;
            self.exchange.calls.greet_all(self.driver.role.place);
            self.exchange.net.remind();
        }
        if self.around.wakeup.is_stopped() { Err(Exit::Ended(Ending::Stopped)) } else { Ok(()) }
    }

    /// Until something arrives, or a timer may be due.
    async fn wait(&mut self) -> Result<Option<Item>, Exit> {
        if let Some(item) = self.exchange.arrived() {
            return Ok(Some(item));
        }
        self.flush()?;
        let due = self.driver.next_due()?;
        if let Some(probe) = self.probe.filter(|_| due.is_none()) {
            probe.answer(|| Idle { work: self.work, tallies: self.exchange.tallies() });
        }
        let times = due.into_iter().chain(self.around.options.within);
        let instants = times.map(|time| self.clock.instant_of(time));
        self.around
            .alarm
            .wake_by(instants.fold(Instant::now() + Wakeup::POLL_INTERVAL, Instant::min));
        tokio::select! {
            biased;
            item = self.exchange.arrival() => Ok(item),
            () = self.around.wakeup.woken() => Ok(None),
        }
    }

    fn take(&mut self, item: Item, time: Time) -> Result<(), Exit> {
        if self.exchange.net.twice.get().is_some() {
            return Err(Exit::Ended(Ending::Stopped));
        }
        self.work += 1;
        if let Some((event, input)) = self.exchange.take(item, &self.driver) {
            self.record(time, event)?;
            self.driver.feed(time, input)?;
            self.warn_if_late();
        }
        Ok(())
    }

    async fn send_outputs(&mut self) -> Result<(), Exit> {
        while let Some(event) = self.driver.outputs.pop_front() {
            let now = self.driver.now();
            match &event {
                // No crash of the model keeps a write, and loses a message that was sent before it.
                Event::Write(_) if self.journal.has_store() && self.exchange.net.has_unsent() => {
                    self.journal.flush(|| self.clock.read())?;
                    self.exchange.net.send_all().await;
                }
                Event::Print { text } => self.journal.show(Notice::Output(now, text.clone())),
                Event::Publish { text } | Event::Error { text } => {
                    self.journal.show(Notice::Output(now, format!("{text}\n")));
                }
                _ => {}
            }
            let time = if self.journal.has_log() { self.reading() } else { now };
            let event = self.record(time, event)?;
            self.exchange.send(event);
        }
        Ok(())
    }

    fn record(&mut self, time: Time, event: Event) -> Result<Event, String> {
        if self.around.options.calls
            && let Some(text) =
                self.narrator.traffic(&self.driver.role, &event, self.driver.outputs.front())
        {
            let time = if event.is_input() { time } else { self.driver.now() };
            self.journal.show(Notice::Traffic(time, text));
        }
        let entry = Entry { time, event };
        self.journal.record(&entry).map(|()| entry.event)
    }

    fn warn_if_late(&mut self) {
        let (now, tick) = (self.driver.now(), self.clock.tick);
        if self.was_late || self.clock.instant_of(now).elapsed() <= tick.length() {
            return;
        }
        self.was_late = true;
        (self.around.tell)(Notice::Warning(format!(
            "could not finish its actions for time {} within a tick of {tick}, so the model's \
             guarantees on timing lapse; give a longer --tick",
            show(now)
        )));
    }

    async fn end(&mut self, exit: Exit) -> Ending {
        // A place that was woken late has still done nothing past the bound.
        let time = self.reading().min(self.around.options.within.unwrap_or(self.reading()));
        let ended = match exit {
            Exit::Ended(ending) => self.journal.end(time, ending).map(|()| ending),
            Exit::Failed(why) => Err(why),
        };
        let ending = match ended {
            Ok(ending) => ending,
            // What is queued may follow a write that is not on disk, so the sockets get no more turn.
            Err(why) => {
                (self.around.tell)(Notice::Warning(format!("cannot go on: {why}")));
                _ = self.journal.end(time, Ending::Failed);
                return Ending::Failed;
            }
        };
        if ending == Ending::Stuck || self.probe.is_some_and(|probe| probe.explains.load(Relaxed)) {
            let waits = words::waits(&self.driver.role, self.driver.machine());
            waits.into_iter().for_each(|wait| (self.around.tell)(Notice::Status(wait)));
        }
        let (wakeup, is_own_end) =
            (self.around.wakeup, matches!(ending, Ending::Finished | Ending::Stuck));
        let patience = async {
            while is_own_end && !wakeup.is_stopped() {
                sleep(Wakeup::POLL_INTERVAL).await;
            }
            sleep(LINGER).await;
        };
        tokio::select! {
            () = self.exchange.close() => ending,
            () = patience => ending,
        }
    }
}
