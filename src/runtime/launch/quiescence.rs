//! Finds out when nothing can move in any place, and no message is under way.
//!
//! In a wave, each place that is up answers once it is idle, with its counts for each connection.
//! If two waves in a row get the same answers, there was a moment at which all were idle. If the two
//! ends of each connection also agree, it held no message then. A connection to a place that has
//! ended has only one end, until the other has read all that was sent and seen it close.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use crate::rewrite::PlaceId;
use crate::runtime::probe::Idle;

/// Between waves that find the places at work, for each place.
const PAUSE: Duration = Duration::from_millis(2);

#[derive(Default)]
pub struct Waves {
    wave: u64,
    /// How many places this wave has asked. With none, no wave is under way.
    asked: usize,
    answers: BTreeMap<PlaceId, Idle>,
    earlier: BTreeMap<PlaceId, Idle>,
    not_before: Option<Instant>,
}

impl Waves {
    /// A place has come or gone, so no answer so far counts.
    pub fn reset(&mut self) {
        *self = Waves { wave: self.wave, ..Waves::default() };
    }

    /// When the next wave may start, unless one is under way.
    pub fn next_start(&self) -> Option<Instant> {
        (self.asked == 0).then(|| self.not_before.unwrap_or_else(Instant::now))
    }

    /// Gives the number of the wave.
    pub fn start(&mut self, places: usize) -> u64 {
        (self.wave, self.asked) = (self.wave + 1, places);
        self.wave
    }

    /// Whether this answer shows that the run is over.
    pub fn hear(&mut self, place: PlaceId, wave: u64, mut idle: Idle) -> bool {
        if wave != self.wave || self.asked == 0 {
            return false;
        }
        idle.tallies.iter_mut().for_each(|tallies| tallies.sort_unstable());
        self.answers.insert(place, idle);
        if self.answers.len() < self.asked {
            return false;
        }
        let [callers, sites] = [0, 1].map(|end| {
            let mut all = Vec::from_iter(self.answers.values().flat_map(|it| &it.tallies[end]));
            all.sort_unstable();
            all
        });
        let (is_empty, is_still) = (callers == sites, self.answers == self.earlier);
        self.not_before = Some(Instant::now() + PAUSE * self.asked as u32);
        (self.earlier, self.asked) = (std::mem::take(&mut self.answers), 0);
        is_empty && is_still
    }
}
