//! Runs in a form that names no state, so that every rank can hold one and execute it anew.

use serde::{Deserialize, Serialize};

use super::net::{Cluster, Rank};
use crate::budget::StopReason;
use crate::search::errors::lost_run;
use crate::search::{Ending, Run, Successors, System};

/// A state or a node of a product, anywhere in the cluster.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct GlobalNode {
    pub owner: Rank,
    pub node: usize,
}

pub struct Choices {
    /// The index of its initial state.
    pub start: usize,
    pub choices: Vec<usize>,
    pub ending: Ending,
}

impl Choices {
    /// Follows a run back from its `last` node, a round for each step. `back` runs on a node's
    /// owner. It gives the node before and the choice made there, or else the index of the start.
    pub fn retrace(
        cluster: &Cluster,
        last: GlobalNode,
        ending: Ending,
        back: impl Fn(usize) -> Result<(Option<GlobalNode>, u32), StopReason>,
    ) -> Result<Choices, StopReason> {
        let (mut at, mut choices) = (last, Vec::new());
        loop {
            let (before, choice) = cluster.ask(at.owner, || back(at.node))?;
            let Some(before) = before else {
                choices.reverse();
                return Ok(Choices { start: choice as usize, choices, ending });
            };
            choices.push(choice as usize);
            at = before;
        }
    }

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
