//! Runs the search for one query, and turns its answer into a result.

use super::claim::{self, Witness};
use super::narrate::Narrator;
use super::setup::on_line;
use super::setup::{Expected, Setup};
use super::warnings::Review;
use super::{
    CheckResult, Error, Model, Options, RankStats, Stats, StepKind, Subject, Trace, Verdict,
};
use crate::budget::{Budget, StopReason};
use crate::network::Network;
use crate::reduce::Reduced;
use crate::search::{self, Answer, Config, Counts, Ending, Question, Run, System};
use crate::syntax::ast::Fairness;

impl Model {
    /// Runs one of the file's checks.
    pub fn check(&self, name: &str, options: &Options) -> Result<CheckResult, Error> {
        self.verify(&Subject::Check(name.into()), None, options)
    }

    /// Answers a formula, `earliest P` or `latest P`.
    pub fn query(&self, query: &str, options: &Options) -> Result<CheckResult, Error> {
        self.verify(&Subject::Query(query.into()), None, options)
    }

    /// Runs a check with one setting that wins even over the check's own `with`.
    pub(crate) fn check_with(
        &self,
        name: &str,
        setting: (&str, &str),
        options: &Options,
    ) -> Result<CheckResult, Error> {
        self.verify(
            &Subject::Check(name.into()),
            Some(&[(setting.0.into(), setting.1.into())]),
            options,
        )
    }

    fn verify(
        &self,
        subject: &Subject,
        last_word: Option<&[(String, String)]>,
        options: &Options,
    ) -> Result<CheckResult, Error> {
        let (budget, plan) = (options.budget(), self.plan(subject, last_word, options)?);
        let mut result = plan.blank_result();
        let search = |setup: Setup| {
            let searched = setup.search(options, &budget, &mut result);
            result.coverage =
                (options.coverage && searched.is_ok()).then(|| setup.coverage(options));
            searched
        };
        if let Err(reason) = plan.set_up(&budget)?.and_then(search) {
            (result.covers, result.at_bound, result.trace) = (None, false, None);
            (result.verdict, result.time, result.message) =
                (Verdict::Inconclusive, None, Some(reason.to_string()));
        }
        result.ok = match (plan.expected, result.verdict) {
            (Expected::Success, Verdict::Holds | Verdict::Reached) => true,
            (Expected::Violated, Verdict::Violated) | (Expected::Never, Verdict::Never) => true,
            (Expected::At(time), Verdict::Reached) => result.time == Some(time),
            _ => false,
        };
        if plan.is_default() {
            self.loose_blocks().for_each(|warning| result.warn(warning));
        }
        result.deny_warnings(options);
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
        let network = self.network(self.mode(), options.reductions(), budget)?;
        let system = Reduced::new(&network, options.reductions());
        let progress =
            options.progress.as_deref().map(|progress| progress as &(dyn Fn(&Counts) + Sync));
        let fair = self.plan.fairness != Fairness::None;
        let config = Config { threads: options.thread_count(), fair, budget, progress };
        let (answer, counts, ranks) = match options {
            #[cfg(feature = "cluster")]
            Options { cluster: Some(cluster), .. } => {
                super::cluster::answer(cluster, &system, question, config)
            }
            _ => {
                let (answer, counts) = search::answer(&system, question, config);
                (answer, counts, Vec::new())
            }
        };
        (result.states, result.transitions) = (counts.states, counts.transitions);
        let shared = !ranks.is_empty();
        result.stats = options.stats.then(|| self.stats(&network, &counts, ranks, budget));
        // Some part of the work may have passed over a limit that it met.
        budget.check()?;
        budget.renew();
        self.conclude(&system, question, answer, result)?;
        let (network, states) = (&network, counts.states);
        Review { setup: self, network, question, config, options, states, shared }.warn(result)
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

    fn conclude(
        &self,
        system: &Reduced,
        question: &Question,
        answer: Answer,
        result: &mut CheckResult,
    ) -> Result<(), StopReason> {
        let network = system.network;
        let shown_by_one_run = matches!(
            answer,
            Answer::Violated { at_bound: false, .. }
                | Answer::Never { run: Some(_), at_bound: false }
                | Answer::Alarm { .. }
                | Answer::Stopped(_)
        );
        if !shown_by_one_run {
            self.shortfall(network)?;
        }
        let run = match answer {
            Answer::Stopped(reason) => return Err(reason),
            Answer::Holds => {
                // Nobody asked this check, so its `holds` would be read as "nothing is wrong".
                if self.plan.is_default()
                    && let Some(doubt) = self.endless_computation(network)
                {
                    return Err(StopReason::Other(doubt.message));
                }
                (result.verdict, result.covers) = (Verdict::Holds, Some(self.scope()));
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
                result.trace = Some(self.tell(system, &run)?.0);
                return Ok(());
            }
            Answer::Alarm { run } => {
                result.verdict = Verdict::Error;
                Some(run)
            }
        };
        let Some(run) = run else { return Ok(()) };
        let (trace, witness) = self.tell(system, &run)?;
        // The search's word is not taken for it: a second, simpler path judges the run.
        claim::judge(question, result.verdict, result.time, &witness)
            .map_err(|why| claim::internal_error(&why))?;
        if result.verdict == Verdict::Error {
            result.message = self.error_in(network, &run, &trace)?;
        }
        result.trace = Some(trace);
        Ok(())
    }

    /// Retraces a run of the reduced system, transition by transition.
    fn tell(&self, system: &Reduced, run: &Run) -> Result<(Trace, Witness), StopReason> {
        let mut narrator = Narrator::new(self, system.network, &run.states[0])?;
        let mut worker = system.worker();
        for (at, (state, &choice)) in run.states.iter().zip(&run.choices).enumerate() {
            if run.ending == (Ending::Loop { from: at }) {
                narrator.start_loop();
            }
            let mut path = system.unfold(&mut worker, state, choice)?;
            if run.ending == Ending::Open && at + 1 == run.choices.len() {
                // The point is made at the first step, unless the edge runs on into a deadlock.
                if let [(_, first), .., (_, last)] = &path[..]
                    && system.read(&mut worker, first)? == system.read(&mut worker, last)?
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
        let with_causes = |first: String, causes: &[String]| {
            causes.iter().fold(first, |text, cause| format!("{text}\n{cause}"))
        };
        if let Some(last) = run.states.last()
            && let Err((fact, (pc, error, lineage))) = network.facts(last)?
        {
            let (prop, line) = (&self.goal.labels[fact], on_line(self.line_of_error(pc, &lineage)));
            let first = format!("the prop {prop} is in error{line}: {error}");
            return Ok(Some(with_causes(first, &self.causes(&lineage))));
        }
        let step = trace.steps.iter().rfind(|step| step.kind == StepKind::Error);
        Ok(step.map(|step| {
            let first =
                format!("runtime error in {}{}: {}", step.place, on_line(step.line), step.label);
            with_causes(first, &step.causes)
        }))
    }
}
