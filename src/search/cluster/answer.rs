//! The entry point of the search in a cluster.

use parking_lot::Mutex;

use super::cycles::{DistributedGraph, longest_wait};
use super::exchange::{Ranks, Share, TagLog};
use super::net::{Cluster, Ranked};
use super::portable::Portable;
use crate::budget::StopReason;
use crate::logic::Automaton;
use crate::search::cycles::{Accepted, Explored, accepted_run};
use crate::search::decide::{FindRuns, Plan, decide};
use crate::search::explore::{Explorer, Shared, Witness};
use crate::search::pool::ThreadPool;
use crate::search::{Answer, Config, Counts, Question, Run};

/// How many transitions a thread sends in one round.
const QUOTA: usize = 1 << 15;

/// Searches `system` together with the other ranks, which must ask the same question. A fair
/// `Latest` is not answered, and every duty is taken to be weak.
pub fn answer<S: Portable>(
    cluster: &Cluster,
    system: &S,
    question: &Question,
    config: Config,
) -> (Answer, Counts, Vec<Share>) {
    answer_with(cluster, system, question, config, QUOTA)
}

pub fn answer_with<S: Portable>(
    cluster: &Cluster,
    system: &S,
    question: &Question,
    config: Config,
    quota: usize,
) -> (Answer, Counts, Vec<Share>) {
    let pool = ThreadPool::new(config.threads, config.budget.tuning);
    let (mut counts, mut shares) = Default::default();
    let answer = Plan::new(question, config.budget).and_then(|Plan { observer, endless }| {
        if config.fair && matches!(question, Question::Latest(_)) {
            return Err(StopReason::Other("a cluster cannot answer this query".into()));
        }
        let (tag_log, endless) = (Mutex::new(TagLog::new(observer)), endless.as_deref());
        let shared = Shared::new(system.width(), &tag_log, endless.is_some(), config)?;
        let ranks = Ranks::new(cluster, system, &tag_log, quota);
        let mut explorer = Explorer::new(system, shared, ranks, &pool);
        let mut search = || {
            explorer.ownership.compare_builds(endless.map_or(0, Automaton::len))?;
            explorer.start(&if cluster.leads() { system.initial() } else { Vec::new() })?;
            decide(&mut explorer, question, endless)
        };
        let answer = search();
        (counts, shares) = (explorer.counts(), explorer.ownership.shares());
        if config.budget.check().is_err() {
            counts.specimens = explorer.shared.specimens();
        }
        answer
    });
    (answer.unwrap_or_else(Answer::Stopped), counts, shares)
}

impl<S: Portable> FindRuns<S> for Ranks<'_, S> {
    fn run_to(explorer: &mut Explorer<S, Self>, witness: Witness) -> Result<Run, StopReason> {
        explorer.ownership.choices_to(&explorer.shared, witness)?.run(explorer.workers.system)
    }

    fn accepted_run(
        explorer: &mut Explorer<S, Self>,
        automaton: &Automaton,
        complete: bool,
    ) -> Result<Option<Accepted<Run>>, StopReason> {
        let accepted =
            examine(explorer, |graph| accepted_run(graph, &graph.explored, automaton, complete))?;
        let Some(Accepted { run, at_bound }) = accepted else { return Ok(None) };
        Ok(Some(Accepted { run: run.run(explorer.workers.system)?, at_bound }))
    }

    fn latest(explorer: &mut Explorer<S, Self>, waiting: &Automaton) -> Result<Answer, StopReason> {
        let (time, choices) = examine(explorer, |graph| longest_wait(graph, waiting))?;
        Ok(Answer::Reached { time, run: choices.run(explorer.workers.system)? })
    }
}

fn examine<S: Portable, T>(
    explorer: &mut Explorer<S, Ranks<S>>,
    look: impl FnOnce(&DistributedGraph) -> Result<T, StopReason>,
) -> Result<T, StopReason> {
    let (ranks, system) = (&explorer.ownership, explorer.workers.system);
    let seen = explorer.examine(|explored| {
        look(&DistributedGraph {
            cluster: ranks.cluster,
            explored: Explored { label_mask: Ranked::LIMIT - 1, ..explored },
            quota: ranks.quota,
            start_of: &|id| ranks.origin(id).number(),
            name_of: &|duty| system.name_of(duty),
        })
    })?;
    // So that the ranks' shares count what the look has sent.
    explorer.synchronise()?;
    Ok(seen)
}
