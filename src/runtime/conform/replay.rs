//! The quick way to explain a log: run the place again, with the log's seed and inputs.
//!
//! Every step is a step of the model, so success is proof. Failure proves nothing, and is left to
//! the search.

use super::logged::{Life, is_cut};
use crate::budget::{Budget, StopReason};
use crate::runtime::driver::Driver;
use crate::runtime::log::{Ending, Entry, Event};

/// The most steps between two entries. An endless loop need not grow, so no other limit ends it.
const MOST_STEPS: u32 = 20_000_000;

pub fn explains(logged: &Life, budget: &Budget) -> Result<bool, StopReason> {
    let mut driver = Driver::start(logged.role.again(), budget, &logged.log.header)?;
    for entry in &logged.log.entries {
        if !follows(logged, &mut driver, entry, budget)? {
            return Ok(false);
        }
    }
    Ok(true)
}

fn follows(
    logged: &Life,
    driver: &mut Driver,
    entry: &Entry,
    budget: &Budget,
) -> Result<bool, StopReason> {
    let Entry { time, event } = entry;
    for _ in 0..MOST_STEPS {
        budget.poll("one place")?;
        let overdue = !is_cut(event) || driver.now() < logged.earliest(entry);
        if !overdue || *event == (Event::End { reason: Ending::Failed }) {
            return Ok(true);
        }
        if let Some(output) = driver.outputs.pop_front() {
            return Ok(output == *event && logged.is_in_time(entry, driver.now()));
        }
        let spins = event.is_input() && driver.now() == *time && driver.spins();
        if !spins && driver.step(logged.horizon(entry))? {
            continue;
        }
        return match (event, driver.ledger.admit(&driver.role, event)) {
            _ if is_cut(event) => Ok(true),
            (Event::End { reason }, _) => {
                Ok(driver.ending()? == Some(*reason) && logged.is_in_time(entry, driver.now()))
            }
            (_, Ok(input)) if driver.now() <= *time => driver.feed(*time, input).map(|()| true),
            _ => Ok(false),
        };
    }
    Ok(false)
}
