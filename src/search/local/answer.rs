//! The entry points of the search in one process.

use std::cmp::Reverse;

use super::latest::{Longest, longest_wait};
use super::loops::ComponentSearch;
use super::ownership::OneProcess;
use super::retrace::{load, load_run, run_to};
use super::time_locks::time_locks;
use crate::budget::StopReason;
use crate::logic::{Atom, Automaton};
use crate::search::cycles::{Accepted, accepted_run};
use crate::search::decide::{FindRuns, Plan, decide};
use crate::search::errors::lost_run;
use crate::search::explore::{Explorer, Pause, Shared, Witness, WitnessKind};
use crate::search::pool::ThreadPool;
use crate::search::store::StateId;
use crate::search::{Answer, Config, Counts, Question, Run, System};
use crate::time::Time;

/// Runs `work` on an explorer that has been started. It is also given the question's automaton.
/// Unless `graph` says otherwise, that is recorded if there is one.
fn with_explorer<S: System, T>(
    (system, question, config): (&S, &Question, Config),
    graph: Option<bool>,
    work: impl FnOnce(&mut Explorer<S, OneProcess>, Option<&Automaton>) -> Result<T, StopReason>,
) -> (Result<T, StopReason>, Counts) {
    let pool = ThreadPool::new(config.threads, config.budget.tuning);
    let mut counts = Counts::default();
    let done = Plan::new(question, config.budget).and_then(|Plan { observer, endless }| {
        let shared =
            Shared::new(system.width(), &*observer, graph.unwrap_or(endless.is_some()), config)?;
        let mut explorer = Explorer::new(system, shared, OneProcess, &pool);
        let started = explorer.start(&system.initial());
        let done = started.and_then(|()| work(&mut explorer, endless.as_deref()));
        counts = explorer.counts();
        if done.is_err() {
            counts.specimens = explorer.shared.specimens();
        }
        done
    });
    (done, counts)
}

/// Searches `system`, as far as the question needs.
pub fn answer<S: System>(system: &S, question: &Question, config: Config) -> (Answer, Counts) {
    let (answer, counts) = with_explorer((system, question, config), None, |it, endless| {
        decide(it, question, endless)
    });
    (answer.unwrap_or_else(Answer::Stopped), counts)
}

/// Whether no finite run refutes `question` or meets an alarm. No run is retraced.
pub fn is_safe<S: System>(
    system: &S,
    question: &Question,
    config: Config,
) -> (Result<bool, StopReason>, Counts) {
    with_explorer((system, question, config), Some(false), |explorer, _| {
        Ok(matches!(explorer.explore(u64::MAX)?, Pause::Complete))
    })
}

/// Answers `latest` for a system whose states know their own greatest time, and all of whose runs
/// come to the goal. If one has no greatest time, the answer is `Never`, without a run.
pub fn latest_by<S: System>(
    system: &S,
    goal: Atom,
    time_of: impl Fn(&[u32]) -> Option<Time>,
    config: Config,
) -> (Answer, Counts) {
    let (answer, counts) =
        with_explorer((system, &Question::Latest(goal), config), Some(false), |explorer, _| {
            if let Pause::Found(witness) = explorer.explore(u64::MAX)? {
                return Ok(Answer::Alarm { run: run_to(explorer, witness)? });
            }
            let (mut worker, mut best, shared) = (system.worker(), None, &explorer.shared);
            let end = shared.tables.read().store.states.end();
            for state in
                (1..end).map(StateId).filter(|&id| shared.tables.read().store.record(id).is_some())
            {
                config.budget.poll("the state store")?;
                let words = &load(shared, &[state])?.0[0];
                if goal.is_in(system.read(&mut worker, words)?.atoms) {
                    let Some(time) = time_of(words) else {
                        return Ok(Answer::Never { run: None, at_bound: false });
                    };
                    best = best.max(Some((time, Reverse(state))));
                }
            }
            let (time, Reverse(state)) = best.ok_or_else(lost_run)?;
            Ok(Answer::Reached {
                time,
                run: run_to(explorer, Witness { kind: WitnessKind::Hit, state })?,
            })
        });
    (answer.unwrap_or_else(Answer::Stopped), counts)
}

/// Among the states that the search for `question` comes to, looks for some that a run can never
/// leave, and among which no time passes. `found` hears of each such set.
pub fn time_lock<S: System>(
    system: &S,
    question: &Question,
    config: Config,
    mut found: impl FnMut(&[Vec<u32>]) -> Result<(), StopReason>,
) -> Result<(), StopReason> {
    let (done, _) = with_explorer((system, question, config), Some(true), |explorer, _| {
        explorer.explore(u64::MAX)?;
        let locks = explorer.examine(|explored| time_locks(&explored))?;
        locks.iter().try_for_each(|ids| found(&load(&explorer.shared, ids)?.0))
    });
    done
}

impl<S: System> FindRuns<S> for OneProcess {
    fn run_to(explorer: &mut Explorer<S, Self>, witness: Witness) -> Result<Run, StopReason> {
        run_to(explorer, witness)
    }

    fn accepted_run(
        explorer: &mut Explorer<S, Self>,
        automaton: &Automaton,
        complete: bool,
    ) -> Result<Option<Accepted<Run>>, StopReason> {
        let threads = explorer.workers.pool.for_search(explorer.shared.states());
        let accepted = explorer.examine(|explored| {
            accepted_run(&ComponentSearch::new(&explored, threads), &explored, automaton, complete)
        })?;
        let Some(Accepted { run, at_bound }) = accepted else { return Ok(None) };
        Ok(Some(Accepted { run: load_run(&explorer.shared, run)?, at_bound }))
    }

    fn latest(explorer: &mut Explorer<S, Self>, waiting: &Automaton) -> Result<Answer, StopReason> {
        let load = |run| load_run(&explorer.shared, run);
        Ok(match explorer.examine(|explored| longest_wait(&explored, waiting))? {
            Longest::Finite(time, run) => Answer::Reached { time, run: load(run)? },
            Longest::Unbounded(run) => Answer::Unbounded { run: load(run)? },
        })
    }
}
