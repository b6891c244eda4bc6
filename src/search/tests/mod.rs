//! The search against naive versions on seeded random graphs, and on the cases that those seldom
//! hit.

mod cases;
#[cfg(feature = "cluster")]
mod cluster;
mod model;
mod naive;
mod random;

use super::answer::answer_with;
use super::crew::Thresholds;
use super::{Answer, Config, Counts, Question, System};
use crate::budget::Budget;

/// Makes small systems take the paths meant for large ones.
const EAGER: Thresholds =
    Thresholds { shared_search: 0, shared_level: 2, cycle_share: 16, first_look: 2 };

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
    answer_with(system, question, Config { threads, fair, ..config(&Budget::default()) }, EAGER)
}
