//! Runs in a form that names no state, so that every rank can hold one and execute it anew.

use crate::budget::StopReason;
use crate::search::errors::lost_run;
use crate::search::{Ending, Run, Successors, System};

pub struct Choices {
    /// The index of its initial state.
    pub start: usize,
    pub choices: Vec<usize>,
    pub ending: Ending,
}

impl Choices {
    pub fn run<S: System>(self, system: &S) -> Result<Run, StopReason> {
        let mut states = vec![system.initial().into_iter().nth(self.start).ok_or_else(lost_run)?];
        let (mut worker, mut successors) = (system.worker(), Successors::default());
        for (at, &choice) in self.choices.iter().enumerate() {
            successors.clear();
            system.successors(&mut worker, &states[at], &mut successors)?;
            states.push(successors.iter().nth(choice).ok_or_else(lost_run)?.1.to_vec());
        }
        if matches!(self.ending, Ending::Loop { from } if states.get(from) != states.last()) {
            return Err(lost_run());
        }
        Ok(Run { states, choices: self.choices, ending: self.ending }.with_shortest_loop())
    }
}
