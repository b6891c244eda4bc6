//! Limits on one piece of work: time, memory, states and Ctrl-C.
//!
//! Every long loop, in the search or inside a single step, calls [`Budget::poll`] now and then, and
//! every large allocation calls [`Budget::reserve`] first. Once a limit is hit it stays hit, so all
//! threads stop for the same reason.
//!
//! An endless program may use memory too slowly to meet that limit. So without a time limit there
//! are three more, on work that a finite model seldom does: [`Budget::spend`], [`Stretch`] and
//! [`Budget::weigh`]. They count work and not seconds, so a busy machine gives the same verdicts.

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use crate::memory;
use crate::tuning::Tuning;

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
    #[error("too many timers and messages are pending for zones")]
    TooManyClocks,
    #[error("a run among renamed states could not be retraced")]
    NoConcreteRun,
    /// Something outgrew its representation, or a peer went away. The text says which.
    #[error("{0}")]
    Other(String),
}

/// The limits of one check, counted from its creation.
#[derive(Debug)]
pub struct Budget {
    pub tuning: Tuning,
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
    /// The effort spent in long stretches.
    long_effort: AtomicU64,
    /// The bytes of all large states, and the size that the next must pass to count as growth.
    large_bytes: AtomicU64,
    growth_mark: AtomicU64,
    stopped: OnceLock<StopReason>,
}

const MEASURE_EVERY_MICROS: u64 = 4_000;
const MOST_CALLS: u64 = 30_000_000;
const LONG_STRETCH: usize = 32 << 10;
const MOST_LONG_EFFORT: u64 = 250_000_000 * STEP;
const LARGE_STATE: u64 = 1 << 10;
const MOST_LARGE_BYTES: u64 = 128 << 20;
/// Smaller allocations are left to the periodic measurement.
const LARGE_ALLOCATION: u64 = 1 << 20;
/// Any machine has this much.
const SURELY_FREE: u64 = 32 << 20;

/// The effort of one step of the interpreter. That of passing over one item of a list is 1.
pub const STEP: u64 = 8;

thread_local! {
    /// All the effort that this thread has made, and how much of it is counted towards long stretches.
    static EFFORT: Cell<u64> = const { Cell::new(0) };
    static COUNTED: Cell<u64> = const { Cell::new(0) };
}

/// Records work whose cost grows with the size of a value or a state.
#[inline]
pub fn exert(effort: u64) {
    EFFORT.set(EFFORT.get().wrapping_add(effort));
}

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
            tuning: Tuning::USUAL,
            started: Instant::now(),
            timeout,
            max_states,
            max_memory,
            memory_limit: OnceLock::new(),
            interrupt,
            next_measure: AtomicU64::new(MEASURE_EVERY_MICROS * max_memory.map_or(8, |_| 1)),
            computed: AtomicU64::new(0),
            long_effort: AtomicU64::new(0),
            large_bytes: AtomicU64::new(0),
            growth_mark: AtomicU64::new(0),
            stopped: OnceLock::new(),
        }
    }

    pub fn tuned(self, tuning: Tuning) -> Budget {
        Budget { tuning, ..self }
    }

    /// The same limits from the same start, apart from that on states.
    pub fn without_state_limit(&self) -> Budget {
        let fresh = Budget::new(self.timeout, None, self.max_memory, self.interrupt.clone());
        Budget { tuning: self.tuning, started: self.started, ..fresh }
    }

    /// Why the work has been stopped, if it has.
    pub fn check(&self) -> Result<(), StopReason> {
        self.stopped.get().cloned().map_or(Ok(()), Err)
    }

    /// Starts the guards against endless work anew, before work that has ended is done again.
    pub fn renew(&self) {
        for count in [&self.computed, &self.long_effort, &self.large_bytes] {
            count.store(0, Relaxed);
        }
    }

    pub fn elapsed(&self) -> Duration {
        self.started.elapsed()
    }

    /// Checks Ctrl-C, the clock and memory. `grew` names what the caller is building.
    pub fn poll(&self, grew: &'static str) -> Result<(), StopReason> {
        self.check()?;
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
        exert(bytes / 16);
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
        exert(4 * bytes);
        if bytes < LARGE_STATE {
            return Ok(());
        }
        let total = self.large_bytes.fetch_add(bytes, Relaxed);
        if bytes <= self.growth_mark.load(Relaxed) {
            return Ok(());
        }
        self.growth_mark.fetch_max(bytes + bytes / 8, Relaxed);
        match (total > MOST_LARGE_BYTES, threads > 100) {
            (false, _) => Ok(()),
            (true, true) => self.give_up(format_args!("one place has grown to {threads} threads")),
            (true, false) => self
                .give_up(format_args!("the values of one place have grown to {} KiB", bytes >> 10)),
        }
    }

    /// Counts this thread's effort since `from`, but none of it twice: stretches nest.
    fn count_long_stretch(&self, from: u64) -> Result<(), StopReason> {
        let now = EFFORT.get();
        let more = now.saturating_sub(COUNTED.replace(now).max(from));
        if self.long_effort.fetch_add(more, Relaxed) + more <= MOST_LONG_EFFORT {
            return Ok(());
        }
        let millions = MOST_LONG_EFFORT / STEP / 1_000_000;
        self.give_up(format_args!("a computation has done the work of {millions} million steps"))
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
    /// The thread's effort when the stretch was first polled.
    started: Option<u64>,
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
        exert(steps as u64 * STEP);
        if before / Stretch::STRIDE == self.steps / Stretch::STRIDE {
            return Ok(());
        }
        budget.poll(grew)?;
        let started = *self.started.get_or_insert(EFFORT.get());
        if self.steps < LONG_STRETCH { Ok(()) } else { budget.count_long_stretch(started) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_long_stretch_of_much_work_without_a_time_limit_is_given_up() {
        let advance = |steps, effort, timeout| {
            let mut stretch = Stretch { steps: 0, started: Some(EFFORT.get()) };
            exert(effort);
            stretch.advance(steps, &Budget::new(timeout, None, None, Arc::default()), "nothing")
        };
        let stopped = advance(LONG_STRETCH, MOST_LONG_EFFORT, None).unwrap_err();
        assert!(stopped.to_string().contains("250 million steps"));
        assert_eq!(advance(LONG_STRETCH - 1, MOST_LONG_EFFORT, None), Ok(()));
        assert_eq!(advance(LONG_STRETCH, MOST_LONG_EFFORT, Some(Duration::MAX)), Ok(()));
    }

    #[test]
    fn a_slow_machine_gives_nothing_up() {
        let started = Instant::now().checked_sub(Duration::from_secs(20)).unwrap();
        let mut stretch = Stretch { steps: 0, started: Some(EFFORT.get()) };
        let budget = Budget { started, ..Budget::default() };
        assert_eq!(stretch.advance(LONG_STRETCH, &budget, "nothing"), Ok(()));
    }

    #[test]
    fn large_states_are_given_up_only_if_they_grow() {
        let budget = Budget::default();
        assert_eq!((0..100_000).try_for_each(|n| budget.weigh(8_000 + n % 900, 1)), Ok(()));
        assert!(budget.weigh(10_000, 500).unwrap_err().to_string().contains("500 threads"));
    }
}
