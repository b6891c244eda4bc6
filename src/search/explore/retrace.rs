//! Turns stored states back into runs.
//!
//! The store keeps only each state's parent. The edge between the two is found by asking the system
//! again, which costs nothing until there is a run to show.

use super::{Explorer, Find, FindKind};
use crate::budget::StopReason;
use crate::search::cycles::Route;
use crate::search::observer::{Sight, Tag};
use crate::search::store::StateId;
use crate::search::{Ending, Run, System, lost_run};

impl<S: System> Explorer<'_, S> {
    /// A shortest run to what was found.
    pub fn run_to(&mut self, find: Find) -> Result<Run, StopReason> {
        let parent = |&id: &StateId| self.shared.tables.read().store.record(id)?.parent();
        let mut ids: Vec<_> = std::iter::successors(Some(find.state), parent).collect();
        ids.reverse();
        let (states, tags) = self.load(&ids)?;
        let choices = (1..ids.len())
            .map(|i| self.choice((&states[i - 1], tags[i - 1]), (&states[i], tags[i])))
            .collect::<Result<_, _>>()?;
        let ending = if find.kind == FindKind::HitByEnd { Ending::Stays } else { Ending::Open };
        Ok(Run { states, choices, ending })
    }

    pub fn run_along(&self, route: Route) -> Result<Run, StopReason> {
        let (states, _) = self.load(&route.states)?;
        let mut run = Run { states, choices: route.choices, ending: route.ending };
        tighten(&mut run);
        Ok(run)
    }

    pub fn states_of(&self, ids: &[StateId]) -> Result<Vec<Vec<u32>>, StopReason> {
        self.load(ids).map(|(states, _)| states)
    }

    fn load(&self, ids: &[StateId]) -> Result<(Vec<Vec<u32>>, Vec<Tag>), StopReason> {
        let (tables, layout) = (self.shared.tables.read(), &self.shared.layout);
        let mut row = vec![0; layout.tree.row_len()];
        let load = |&id| {
            layout.tree.set_key(&mut row, tables.store.record(id).ok_or_else(lost_run)?.key());
            layout.tree.decompress(&tables.store.nodes, &mut row);
            Ok((row[..layout.width].to_vec(), layout.tag(&row)))
        };
        let bytes = ids.len() * (size_of::<Vec<u32>>() + layout.width * size_of::<u32>());
        self.shared.config.budget.reserve(bytes as u64, "the trace")?;
        ids.iter().map(load).collect()
    }

    /// The quickest edge from one stored state to another.
    fn choice(&mut self, from: (&[u32], Tag), to: (&[u32], Tag)) -> Result<usize, StopReason> {
        let (system, lane) = (self.shared.system, &mut self.lanes[0]);
        let atoms = system.read(&mut lane.worker, from.0)?.atoms;
        let Sight::Open { tag, .. } = lane.memo.read(from.1, atoms)? else {
            return Err(lost_run());
        };
        lane.successors.clear();
        system.successors(&mut lane.worker, from.0, &mut lane.successors)?;
        let mut fitting = Vec::new();
        for (choice, (edge, target)) in lane.successors.iter().enumerate() {
            if target == to.0 && lane.memo.wait(tag, edge.delay)? == to.1 {
                fitting.push((edge.delay, choice));
            }
        }
        fitting.into_iter().min().map(|(_, choice)| choice).ok_or_else(lost_run)
    }
}

/// Writes the same endless run with the shortest loop, entered as early as can be. An automaton may
/// have needed several rounds of what is one loop to the reader.
pub fn tighten(run: &mut Run) {
    let Ending::Loop { mut from } = run.ending else { return };
    let same =
        |a: usize, b: usize| run.choices[a] == run.choices[b] && run.states[a] == run.states[b];
    let (end, len) = (run.choices.len(), run.choices.len() - from);
    let repeats = |&period: &usize| {
        len.is_multiple_of(period) && (from..end - period).all(|i| same(i, i + period))
    };
    let period = (1..len).find(repeats).unwrap_or(len);
    while from > 0 && same(from - 1, from - 1 + period) {
        from -= 1;
    }
    run.states.truncate(from + period + 1);
    run.choices.truncate(from + period);
    run.ending = Ending::Loop { from };
}
