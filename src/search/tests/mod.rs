//! The search against naive versions on seeded random graphs, and on the cases that those seldom
//! hit.

mod cases;
#[cfg(feature = "cluster")]
mod cluster;
mod model;
mod naive;
mod random;
mod sample;
mod strong;

use super::{Answer, Config, Counts, Question, System};
use crate::budget::Budget;
use crate::tuning::Tuning;

/// Makes small systems take the paths meant for large ones.
fn eager(budget: Budget) -> Budget {
    budget.tuned(Tuning::TINY)
}

fn config(budget: &Budget) -> Config<'_> {
    Config { threads: 1, fair: false, budget, progress: None }
}

fn ask(system: &impl System, question: &Question, fair: bool) -> Answer {
    super::answer(system, question, Config { fair, ..config(&Budget::default()) }).0
}

fn ask_eagerly(
    system: &impl System,
    question: &Question,
    fair: bool,
    threads: usize,
) -> (Answer, Counts) {
    super::answer(system, question, Config { threads, fair, ..config(&eager(Budget::default())) })
}
