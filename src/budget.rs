//! Limits on one piece of work: time, memory, states and Ctrl-C.
//!
//! Every long loop, in the search or inside a single step, calls [`Budget::poll`] now and then, and
//! every large allocation calls [`Budget::reserve`] first. Once a limit is hit it stays hit, so all
//! threads stop for the same reason.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use crate::memory;

/// Why work ended before it had an answer.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum StopReason {
    #[error("interrupted")]
    Interrupted,
    #[error("the time limit of {} s ran out", .0.as_secs_f64())]
    Timeout(Duration),
    #[error("the limit of {0} states was reached")]
    States(u64),
    #[error("the memory limit of {} MiB was reached; what grew: {grew}", limit >> 20)]
    Memory { limit: u64, grew: &'static str },
    /// Something outgrew its representation, or a peer went away. The text says which.
    #[error("{0}")]
    Other(String),
}

/// The limits of one check, counted from its creation.
#[derive(Debug)]
pub struct Budget {
    started: Instant,
    timeout: Option<Duration>,
    max_states: Option<u64>,
    max_memory: Option<u64>,
    /// Worked out only once it could matter, since that reads several files.
    memory_limit: OnceLock<u64>,
    interrupt: Arc<AtomicBool>,
    /// Microseconds after `started` at which memory is next measured; measuring is a system call.
    next_measure: AtomicU64,
    /// Def calls made by computations that outlast a single transition.
    computed: AtomicU64,
    stopped: OnceLock<StopReason>,
}

const MEASURE_EVERY_MICROS: u64 = 4_000;
const MOST_CALLS: u64 = 30_000_000;
/// Smaller allocations are left to the periodic measurement.
const LARGE_ALLOCATION: u64 = 1 << 20;
/// Any machine has this much.
const SURELY_FREE: u64 = 32 << 20;

impl Default for Budget {
    fn default() -> Budget {
        Budget::new(None, None, None, Arc::default())
    }
}

impl Budget {
    /// Without `max_memory`, the limit is a share of what the machine or container has.
    pub fn new(
        timeout: Option<Duration>,
        max_states: Option<u64>,
        max_memory: Option<u64>,
        interrupt: Arc<AtomicBool>,
    ) -> Budget {
        Budget {
            started: Instant::now(),
            timeout,
            max_states,
            max_memory,
            memory_limit: OnceLock::new(),
            interrupt,
            next_measure: AtomicU64::new(MEASURE_EVERY_MICROS),
            computed: AtomicU64::new(0),
            stopped: OnceLock::new(),
        }
    }

    pub fn elapsed(&self) -> Duration {
        self.started.elapsed()
    }

    /// Checks Ctrl-C, the clock and memory. `grew` names what the caller is building.
    pub fn poll(&self, grew: &'static str) -> Result<(), StopReason> {
        if let Some(reason) = self.stopped.get() {
            return Err(reason.clone());
        }
        if self.interrupt.load(Relaxed) {
            return Err(self.stop(StopReason::Interrupted));
        }
        let elapsed = self.elapsed();
        if let Some(timeout) = self.timeout.filter(|&timeout| elapsed > timeout) {
            return Err(self.stop(StopReason::Timeout(timeout)));
        }
        let micros = elapsed.as_micros() as u64;
        if micros < self.next_measure.load(Relaxed) {
            return Ok(());
        }
        self.next_measure.store(micros + MEASURE_EVERY_MICROS, Relaxed);
        self.measure(0, grew)
    }

    /// Asks whether `bytes` more may be allocated.
    pub fn reserve(&self, bytes: u64, grew: &'static str) -> Result<(), StopReason> {
        if bytes < LARGE_ALLOCATION {
            return Ok(());
        }
        self.poll(grew)?;
        self.measure(bytes, grew)
    }

    /// Checks the number of stored states against `--max-states`.
    pub fn count_states(&self, stored: u64) -> Result<(), StopReason> {
        match self.max_states {
            Some(limit) if stored > limit => Err(self.stop(StopReason::States(limit))),
            _ => Ok(()),
        }
    }

    /// Counts the def calls of a long computation. An endless one may need no memory, so without a
    /// time limit this is what ends it.
    pub fn spend(&self, calls: u64) -> Result<(), StopReason> {
        if self.computed.fetch_add(calls, Relaxed) > MOST_CALLS && self.timeout.is_none() {
            return Err(self.stop(StopReason::Other(format!(
                "a computation made {} million def calls and may be endless; \
                 give --timeout to let it run for longer",
                MOST_CALLS / 1_000_000
            ))));
        }
        Ok(())
    }

    /// Stops all work under this budget, and returns the first reason given.
    pub fn stop(&self, reason: StopReason) -> StopReason {
        self.stopped.get_or_init(|| reason).clone()
    }

    fn measure(&self, more: u64, grew: &'static str) -> Result<(), StopReason> {
        let needed = memory::resident_bytes().saturating_add(more);
        if needed <= self.max_memory.map_or(SURELY_FREE, |asked| asked.min(SURELY_FREE)) {
            return Ok(());
        }
        let limit = *self.memory_limit.get_or_init(|| memory::limit(self.max_memory));
        if needed > limit {
            return Err(self.stop(StopReason::Memory { limit, grew }));
        }
        Ok(())
    }
}
