//! Whether the model has a run for one life.

use super::logged::{Life, Mismatch};
use super::{replay, search};
use crate::budget::StopReason;
use crate::check::Options;
use crate::runtime::log::{Ending, Entry, Event};
use crate::time::Time;

/// The run that the log's own seed gives is tried first, since that costs no search.
pub fn first_unexplained(life: &Life, options: &Options) -> Result<Option<Mismatch>, StopReason> {
    if replay::explains(life, &options.budget()).unwrap_or(false) {
        return Ok(None);
    }
    search::first_unexplained(life, &options.budget())
}

/// Whether the model is known to let the place do nothing from the end of its log until `time`, less
/// the tolerance. `time` is on the clock that started first.
pub fn is_silent_until(life: &Life, time: f64, options: &Options) -> bool {
    if time - life.tolerance.to_f64() <= life.last_time() && !life.log.entries.is_empty() {
        return true;
    }
    let Some(time) = Time::new(((time - life.offset) * 1000.0).ceil() as i64, 1000) else {
        return false;
    };
    let mut log = life.log.clone();
    log.entries.pop_if(|last| matches!(last.event, Event::End { .. }));
    log.entries.push(Entry { time, event: Event::End { reason: Ending::Stopped } });
    log.lines.resize(log.entries.len(), log.lines.last().copied().unwrap_or(log.header_line));
    let longer = Life { role: life.role.again(), log: &log, ..*life };
    matches!(first_unexplained(&longer, options), Ok(None))
}
