//! Limits on one piece of work: time, memory, states and Ctrl-C.
//!
//! Every long loop, in the search or inside a single step, calls [`Budget::poll`] now and then, and
//! every large allocation calls [`Budget::reserve`] first. Once a limit is hit it stays hit, so all
//! threads stop for the same reason.
//!
//! An endless program may use memory too slowly to meet that limit. So without a time limit there
//! are three more, on work that a finite model seldom does: [`Budget::spend`], [`Stretch`] and
//! [`Budget::weigh`].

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
    /// The default limit is too large to reach at once, so under it the first comes later.
    next_measure: AtomicU64,
    /// Def calls made by computations that outlast a single transition.
    computed: AtomicU64,
    /// The microseconds spent in long stretches, and the time up to which they are counted.
    lingered: AtomicU64,
    lingered_until: AtomicU64,
    /// The bytes of all large states, and the size that the next must pass to count as growth.
    weighed: AtomicU64,
    heaviest: AtomicU64,
    stopped: OnceLock<StopReason>,
}

const MEASURE_EVERY_MICROS: u64 = 4_000;
const MOST_CALLS: u64 = 30_000_000;
const LONG_STRETCH: usize = 32 << 10;
const MOST_LINGERING: Duration = Duration::from_secs(10);
const LARGE_STATE: u64 = 1 << 10;
const MOST_WEIGHT: u64 = 128 << 20;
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
            next_measure: AtomicU64::new(MEASURE_EVERY_MICROS * max_memory.map_or(8, |_| 1)),
            computed: AtomicU64::new(0),
            lingered: AtomicU64::new(0),
            lingered_until: AtomicU64::new(0),
            weighed: AtomicU64::new(0),
            heaviest: AtomicU64::new(0),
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

    /// Counts the def calls of a long computation.
    pub fn spend(&self, calls: u64) -> Result<(), StopReason> {
        if self.computed.fetch_add(calls, Relaxed) <= MOST_CALLS {
            return Ok(());
        }
        self.give_up(format_args!(
            "a computation made {} million def calls",
            MOST_CALLS / 1_000_000
        ))
    }

    /// Counts the bytes of one place's state. After many large ones, further growth ends the work.
    pub fn weigh(&self, bytes: u64, threads: usize) -> Result<(), StopReason> {
        if bytes < LARGE_STATE {
            return Ok(());
        }
        let total = self.weighed.fetch_add(bytes, Relaxed);
        if bytes <= self.heaviest.load(Relaxed) {
            return Ok(());
        }
        self.heaviest.fetch_max(bytes + bytes / 8, Relaxed);
        match (total > MOST_WEIGHT, threads > 100) {
            (false, _) => Ok(()),
            (true, true) => self.give_up(format_args!("one place has grown to {threads} threads")),
            (true, false) => self
                .give_up(format_args!("the values of one place have grown to {} KiB", bytes >> 10)),
        }
    }

    /// Counts the time since `from`, but none of it twice: stretches nest, and run side by side.
    fn linger(&self, from: Duration) -> Result<(), StopReason> {
        let now = self.elapsed().as_micros() as u64;
        let from = self.lingered_until.fetch_max(now, Relaxed).max(from.as_micros() as u64);
        let more = now.saturating_sub(from);
        if Duration::from_micros(self.lingered.fetch_add(more, Relaxed) + more) <= MOST_LINGERING {
            return Ok(());
        }
        self.give_up(format_args!("a computation has run for {} s", MOST_LINGERING.as_secs()))
    }

    /// Ends work that looks endless, unless the user has said how long it may take.
    fn give_up(&self, symptom: std::fmt::Arguments) -> Result<(), StopReason> {
        if self.timeout.is_some() {
            return Ok(());
        }
        let reason =
            format!("{symptom} and may be endless; give --timeout to let it run for longer");
        Err(self.stop(StopReason::Other(reason)))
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
        if needed <= limit {
            return Ok(());
        }
        memory::release();
        if memory::resident_bytes().saturating_add(more) > limit {
            return Err(self.stop(StopReason::Memory { limit, grew }));
        }
        Ok(())
    }
}

/// Work that stores no state until it is done, such as one transition.
#[derive(Default)]
pub struct Stretch {
    steps: usize,
    started: Option<Duration>,
}

impl Stretch {
    /// How many steps may pass between two polls.
    pub const STRIDE: usize = 1024;

    /// Counts `steps` more, and polls the budget now and then.
    #[inline]
    pub fn advance(
        &mut self,
        steps: usize,
        budget: &Budget,
        grew: &'static str,
    ) -> Result<(), StopReason> {
        let before = self.steps;
        self.steps += steps;
        if before / Stretch::STRIDE == self.steps / Stretch::STRIDE {
            return Ok(());
        }
        budget.poll(grew)?;
        let started = *self.started.get_or_insert_with(|| budget.elapsed());
        if self.steps < LONG_STRETCH { Ok(()) } else { budget.linger(started) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn begun_long_ago(timeout: Option<Duration>) -> Budget {
        let started = Instant::now().checked_sub(2 * MOST_LINGERING).unwrap();
        Budget { started, ..Budget::new(timeout, None, None, Arc::default()) }
    }

    #[test]
    fn only_a_long_stretch_without_a_time_limit_is_given_up() {
        let advance = |steps, timeout| {
            let mut stretch = Stretch { steps: 0, started: Some(Duration::ZERO) };
            stretch.advance(steps, &begun_long_ago(timeout), "nothing")
        };
        assert!(advance(LONG_STRETCH, None).unwrap_err().to_string().contains("run for 10 s"));
        assert_eq!(advance(LONG_STRETCH - 1, None), Ok(()));
        assert_eq!(advance(LONG_STRETCH, Some(Duration::MAX)), Ok(()));
    }

    #[test]
    fn large_states_are_given_up_only_if_they_grow() {
        let budget = Budget::default();
        assert_eq!((0..100_000).try_for_each(|n| budget.weigh(8_000 + n % 900, 1)), Ok(()));
        assert!(budget.weigh(10_000, 500).unwrap_err().to_string().contains("500 threads"));
    }
}
