//! One place as a process, up to the moment at which its life begins.

use std::sync::Arc;
use std::time::Duration;

use super::clock::{Alarm, Clock, Wakeup};
use super::disk::Disk;
use super::driver::Driver;
use super::exchange::Exchange;
use super::identity::Identity;
use super::journal::Journal;
use super::ledger::Role;
use super::life::Past;
use super::log::Header;
use super::notice::Tell;
use super::options::RunOptions;
use super::running::{Running, Surroundings};
use super::system::System;
use crate::budget::Budget;
use crate::rewrite::PlaceId;

/// A place may compute for as long as it likes, which takes a timeout that never comes.
pub fn budget(options: &RunOptions, wakeup: &Wakeup) -> Budget {
    Budget::new(Some(Duration::MAX), None, options.max_memory, wakeup.stop.clone())
}

pub fn block_on<T>(work: impl Future<Output = Result<T, String>>) -> Result<T, String> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_io().enable_time().build();
    let runtime = runtime.map_err(|why| format!("cannot start the network: {why}"))?;
    let result = runtime.block_on(work);
    // A name lookup cannot be cancelled, and is not worth waiting for.
    runtime.shutdown_background();
    result
}

/// A place that holds its state and its log, and has changed neither.
pub struct Ready<'a> {
    role: Role<'a>,
    journal: Journal,
    disk: Disk,
    surroundings: Surroundings<'a>,
}

/// The run and the life that a place begins.
pub struct Beginning {
    pub identity: Identity,
    pub clock: Clock,
    /// The clock is that of an earlier life, and so does not read 0.
    pub is_restart: bool,
}

impl<'a> Ready<'a> {
    pub fn new(
        (system, place): (&'a System, PlaceId),
        options: &'a RunOptions,
        wakeup: &'a Arc<Wakeup>,
        tell: Tell,
    ) -> Result<Ready<'a>, String> {
        let state = (options.state.as_deref(), options.adopt_state);
        let (journal, mut disk) = Journal::open(
            (system, system.name(place)),
            state,
            options.log.as_deref(),
            tell.clone(),
        )?;
        // An adopted state may hold more, which stays there.
        disk.0.retain(|spot, _| system.durable_vals(place).any(|(_, name)| name == spot.val));
        let alarm =
            Alarm::new(wakeup.clone()).map_err(|why| format!("cannot start a thread: {why}"))?;
        let journals = journal.has_log() || journal.has_store();
        let role = Role { journals, ..Role::new(system, place) };
        let surroundings = Surroundings { options, wakeup, alarm, tell };
        Ok(Ready { role, journal, disk, surroundings })
    }

    pub fn past(&self) -> Option<Past> {
        self.journal.past()
    }

    pub fn begin(
        self,
        Beginning { identity, clock, is_restart }: Beginning,
        budget: &'a Budget,
        exchange: Exchange<'a>,
    ) -> Result<Running<'a>, String> {
        let Ready { role, mut journal, disk, surroundings } = self;
        let mut header =
            Header::new((role.name(), identity), (clock.tick, clock.epoch), &role.system.set);
        header.disk = disk;
        if is_restart {
            header.start = clock.read();
        }
        let driver = Driver::start(role, budget, &header).map_err(|why| why.to_string())?;
        journal.begin(&mut header)?;
        exchange.net.start_as(identity);
        Ok(Running::new(driver, (clock, exchange), journal, surroundings))
    }
}
