//! Runs the search for one query, and turns its answer into a result.

use super::claim::{self, Witness};
use super::narrate::Narrator;
use super::setup::{Expected, Setup};
use super::{
    CheckResult, Error, Model, Options, RankStats, Stats, StepKind, Subject, Trace, Verdict,
};
use crate::budget::{Budget, StopReason};
use crate::network::{Network, Worker};
use crate::search::{
    self, ActionId, Answer, Config, Counts, Edge, Ending, Question, Reading, Run, Successors,
    System,
};

/// The network as the search sees it.
pub struct Transitions<'n>(pub &'n Network<'n>);

impl System for Transitions<'_> {
    type Worker = Worker;

    fn worker(&self) -> Worker {
        self.0.new_worker()
    }

    fn width(&self) -> usize {
        self.0.start_state().len()
    }

    fn initial(&self) -> Vec<Vec<u32>> {
        vec![self.0.start_state().to_vec()]
    }

    fn successors(
        &self,
        worker: &mut Worker,
        state: &[u32],
        out: &mut Successors,
    ) -> Result<(), StopReason> {
        out.cut = self.0.edges(worker, state, &mut |delay, action, target: &[u32]| {
            if out.words.len() + target.len() > out.words.capacity() {
                // The search keeps a few copies of these words.
                self.0
                    .budget()
                    .reserve(32 * out.words.len() as u64, "the transitions of one state")?;
            }
            out.push(Edge { delay, action: ActionId(action) }, target);
            Ok(())
        })?;
        Ok(())
    }

    fn read(&self, worker: &mut Worker, state: &[u32]) -> Result<Reading, StopReason> {
        self.0.reading(worker, state).map(|(atoms, alarm)| Reading { atoms, alarm })
    }
}

impl Model {
    pub(super) fn verify(
        &self,
        subject: &Subject,
        last_word: Option<&[(String, String)]>,
        options: &Options,
    ) -> Result<CheckResult, Error> {
        let (budget, plan) = (options.budget(), self.plan(subject, last_word, options)?);
        let mut result = plan.blank_result();
        if let Err(reason) =
            plan.set_up(&budget)?.and_then(|setup| setup.search(options, &budget, &mut result))
        {
            (result.verdict, result.time, result.message) =
                (Verdict::Inconclusive, None, Some(reason.to_string()));
        }
        result.ok = match (plan.expected, result.verdict) {
            (Expected::Success, Verdict::Holds | Verdict::Reached) => true,
            (Expected::Violated, Verdict::Violated) | (Expected::Never, Verdict::Never) => true,
            (Expected::At(time), Verdict::Reached) => result.time == Some(time),
            _ => false,
        };
        result.seconds = budget.elapsed().as_secs_f64();
        Ok(result)
    }
}

impl Setup<'_> {
    fn search(
        &self,
        options: &Options,
        budget: &Budget,
        result: &mut CheckResult,
    ) -> Result<(), StopReason> {
        let Some(question) = &self.goal.question else { return Ok(()) };
        let network = self.network(!options.no_reduce, budget)?;
        let threads = options
            .threads
            .unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from));
        let progress =
            options.progress.as_deref().map(|progress| progress as &(dyn Fn(&Counts) + Sync));
        let config = Config { threads: threads.max(1), fair: self.plan.fair, budget, progress };
        let (answer, counts, ranks) = match options {
            #[cfg(feature = "cluster")]
            Options { cluster: Some(cluster), .. } => {
                super::cluster::answer(cluster, &network, question, config)
            }
            _ => {
                let search =
                    if options.always_share { search::answer_shared } else { search::answer };
                let (answer, counts) = search(&Transitions(&network), question, config);
                (answer, counts, Vec::new())
            }
        };
        (result.states, result.transitions) = (counts.states, counts.transitions);
        result.stats = options.stats.then(|| self.stats(&network, &counts, ranks, budget));
        self.conclude(&network, question, answer, result)
    }

    fn stats(
        &self,
        network: &Network,
        counts: &Counts,
        ranks: Vec<RankStats>,
        budget: &Budget,
    ) -> Stats {
        let labels = self.instance.image.places.iter().map(|place| place.label.clone());
        let mut places: Vec<(String, u64)> = labels.zip(network.local_states()).collect();
        places.sort_by_key(|&(_, states)| std::cmp::Reverse(states));
        Stats {
            states_per_second: counts.states as f64 / budget.elapsed().as_secs_f64(),
            bytes_per_state: counts.bytes as f64 / counts.states.max(1) as f64,
            cache_hit_rate: network.cache_hit_rate(),
            places,
            ranks,
        }
    }

    pub(super) fn conclude(
        &self,
        network: &Network,
        question: &Question,
        answer: Answer,
        result: &mut CheckResult,
    ) -> Result<(), StopReason> {
        let run = match answer {
            Answer::Stopped(reason) => return Err(reason),
            Answer::Holds => {
                if let Some(place) = network.endless_place() {
                    let doubt = format!(
                        "{} comes to a computation that never ends, and time stands still from then on",
                        self.label(place)
                    );
                    // Nobody asked this check, so its `holds` would be read as "nothing is wrong".
                    if self.plan.is_default() {
                        return Err(StopReason::Other(doubt));
                    }
                    result.warnings.push(doubt);
                }
                result.verdict = Verdict::Holds;
                result.warnings.extend(self.never_true(network, question));
                None
            }
            Answer::Violated { run, at_bound } => {
                (result.verdict, result.at_bound) = (Verdict::Violated, at_bound);
                Some(run)
            }
            Answer::Reached { time, run } => {
                (result.verdict, result.time) = (Verdict::Reached, Some(time));
                Some(run)
            }
            Answer::Never { run, at_bound } => {
                (result.verdict, result.at_bound) = (Verdict::Never, at_bound);
                run
            }
            Answer::Unbounded { run } => {
                result.verdict = Verdict::Never;
                result.message = Some("there is no latest time: every fair run gets there, but the loop below can put it off for as long as one likes".into());
                result.trace = Some(self.tell(network, &run)?.0);
                return Ok(());
            }
            Answer::Alarm { run } => {
                result.verdict = Verdict::Error;
                Some(run)
            }
        };
        let Some(run) = run else { return Ok(()) };
        let (trace, witness) = self.tell(network, &run)?;
        // The search's word is not taken for it: a second, simpler path judges the run.
        claim::judge(question, result.verdict, result.time, &witness)
            .map_err(|why| claim::internal_error(&why))?;
        if result.verdict == Verdict::Error {
            result.message = self.error_in(network, &run, &trace)?;
        }
        if let Some(from) = trace.loop_from
            && trace.steps[from..].iter().all(|step| step.kind != StepKind::Tick)
        {
            let hint = if self.plan.fair {
                ""
            } else {
                "; if that is only an unfair schedule, add `fair`"
            };
            result.warnings.push(format!("the run ends in a loop in which no time passes{hint}"));
        }
        result.trace = Some(trace);
        Ok(())
    }

    /// Retraces a run of the reduced system, transition by transition.
    fn tell(&self, network: &Network, run: &Run) -> Result<(Trace, Witness), StopReason> {
        let mut narrator = Narrator::new(self, network)?;
        let mut worker = network.new_worker();
        for (at, (state, &choice)) in run.states.iter().zip(&run.choices).enumerate() {
            if run.ending == (Ending::Loop { from: at }) {
                narrator.start_loop();
            }
            let mut path = network.unfold(&mut worker, state, choice)?;
            if run.ending == Ending::Open && at + 1 == run.choices.len() {
                // The point is made at the first step, unless the edge runs on into a deadlock.
                if let [(_, first), .., (_, last)] = &path[..]
                    && network.reading(&mut worker, first)? == network.reading(&mut worker, last)?
                {
                    path.truncate(1);
                }
            }
            narrator.follow(&path)?;
        }
        narrator.finish()
    }

    fn error_in(
        &self,
        network: &Network,
        run: &Run,
        trace: &Trace,
    ) -> Result<Option<String>, StopReason> {
        let on_line =
            |line: Option<u32>| line.map(|line| format!(" on line {line}")).unwrap_or_default();
        if let Some(last) = run.states.last()
            && let Err((fact, (pc, fault))) = network.facts(last)?
        {
            let line = self.plan.line(self.instance.image.program.at(pc.shown()).span);
            return Ok(Some(format!(
                "the prop {} is in error{}: {fault}",
                self.goal.labels[fact],
                on_line(line)
            )));
        }
        let step = trace.steps.iter().rfind(|step| step.kind == StepKind::Error);
        Ok(step.map(|step| {
            format!("runtime error in {}{}: {}", step.place, on_line(step.line), step.label)
        }))
    }
}
