//! Turns stored states back into runs.
//!
//! The store keeps only each state's parent. The edge between the two is found by asking the system
//! again, which costs nothing until there is a run to show.

use super::ownership::OneProcess;
use super::paths::StoredRun;
use crate::budget::StopReason;
use crate::search::errors::lost_run;
use crate::search::explore::{Explorer, Shared, Witness};
use crate::search::observer::{Observation, Tag};
use crate::search::store::StateId;
use crate::search::{Run, System};

pub fn run_to<S: System>(
    explorer: &mut Explorer<S, OneProcess>,
    witness: Witness,
) -> Result<Run, StopReason> {
    let parent = |&id: &StateId| explorer.shared.tables.read().store.record(id)?.parent();
    let mut ids: Vec<_> = std::iter::successors(Some(witness.state), parent).collect();
    ids.reverse();
    let (states, tags) = load(&explorer.shared, &ids)?;
    let choices = (1..ids.len())
        .map(|i| choice(explorer, (&states[i - 1], tags[i - 1]), (&states[i], tags[i])))
        .collect::<Result<_, _>>()?;
    Ok(Run { states, choices, ending: witness.ending() })
}

pub fn load_run(shared: &Shared, run: StoredRun) -> Result<Run, StopReason> {
    let (states, _) = load(shared, &run.states)?;
    Ok(Run { states, choices: run.choices, ending: run.ending }.with_shortest_loop())
}

pub fn load(shared: &Shared, ids: &[StateId]) -> Result<(Vec<Vec<u32>>, Vec<Tag>), StopReason> {
    let (tables, layout) = (shared.tables.read(), &shared.layout);
    let mut row = vec![0; layout.tree.row_len()];
    let load = |&id| {
        layout.tree.set_key(&mut row, tables.store.record(id).ok_or_else(lost_run)?.key());
        layout.tree.decompress(&tables.store.nodes, &mut row);
        Ok((row[..layout.width].to_vec(), layout.tag(&row)))
    };
    let bytes = ids.len() * (size_of::<Vec<u32>>() + layout.width * size_of::<u32>());
    shared.config.budget.reserve(bytes as u64, "the trace")?;
    ids.iter().map(load).collect()
}

/// The quickest edge from one stored state to another.
fn choice<S: System>(
    explorer: &mut Explorer<S, OneProcess>,
    from: (&[u32], Tag),
    to: (&[u32], Tag),
) -> Result<usize, StopReason> {
    let (system, expander) = (explorer.workers.system, &mut explorer.workers.all[0].expander);
    let atoms = system.read(&mut expander.scratch, from.0)?.atoms;
    let Observation::Open { tag, .. } = expander.observer.read(from.1, atoms)? else {
        return Err(lost_run());
    };
    expander.successors.clear();
    system.successors(&mut expander.scratch, from.0, &mut expander.successors)?;
    let mut fitting = Vec::new();
    for (choice, (edge, target)) in expander.successors.iter().enumerate() {
        if target == to.0 && expander.observer.wait(tag, edge.delay)? == to.1 {
            fitting.push((edge.delay, choice));
        }
    }
    fitting.into_iter().min().map(|(_, choice)| choice).ok_or_else(lost_run)
}
