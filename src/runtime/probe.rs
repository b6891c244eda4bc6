//! How a launcher asks a place whether it can still move.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use serde::{Deserialize, Serialize};

use super::exchange::Tally;

/// A place that has no action, no timer and no message at hand.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Idle {
    /// It changes whenever the place does anything.
    pub work: u64,
    /// Its ends of the connections on which it calls, and of those on which it is called.
    pub tallies: [Vec<Tally>; 2],
}

pub struct Probe {
    /// The number of the question that is open, or 0.
    asked: AtomicU64,
    /// The place is to say what it waits for, when it stops.
    pub explains: AtomicBool,
    answer: fn(u64, Idle),
}

impl Probe {
    pub fn new(answer: fn(u64, Idle)) -> Probe {
        Probe { asked: AtomicU64::new(0), explains: AtomicBool::new(false), answer }
    }

    /// The question stays open until the place is idle.
    pub fn ask(&self, wave: u64) {
        self.asked.store(wave, Relaxed);
    }

    pub fn answer(&self, idle: impl FnOnce() -> Idle) {
        if let wave @ 1.. = self.asked.swap(0, Relaxed) {
            (self.answer)(wave, idle());
        }
    }
}
