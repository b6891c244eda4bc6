//! Says why a search that a limit has stopped was large, and what to try.
//!
//! `measures` gathers the figures of that search. `causes` puts them into words, and `advice` draws
//! from them only what applies to this check.

mod advice;
mod causes;
mod families;
mod measures;

use super::Options;
use super::outcome::Size;
use super::setup::Setup;
use crate::budget::StopReason;
use crate::network::Network;
use crate::search::Counts;
use measures::Measures;

/// With fewer states, it was some single step that used up the time or the memory.
const LEAST_STATES: u64 = 100;

/// `None` unless it was the number of states that made the search stop.
pub fn explain(
    (setup, network, options): (&Setup, &Network, &Options),
    counts: &Counts,
    reason: &StopReason,
) -> Option<Size> {
    let is_large = match reason {
        StopReason::States(_) => true,
        StopReason::Timeout(_) | StopReason::Memory { .. } => counts.states >= LEAST_STATES,
        _ => false,
    };
    (is_large && options.sample.is_none()).then(|| {
        let measures = Measures::new(setup, network, counts);
        Size { causes: causes::of(&measures), advice: advice::of(&measures, options) }
    })
}
