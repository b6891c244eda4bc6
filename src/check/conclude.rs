//! Turns the search's answer into a verdict and a trace.

use super::claim::{self, Witness};
use super::narrate::Narrator;
use super::setup::{Setup, on_line};
use super::{CheckResult, StepKind, Trace, Verdict};
use crate::budget::StopReason;
use crate::network::Network;
use crate::reduce::{Reduced, Unfolded};
use crate::search::{Answer, Ending, Run};

/// A run in words, and what can be observed along it.
pub type Told = (Trace, Witness);

/// The run of the network that a run of the reduced system stands for.
pub fn unfold(system: &Reduced, run: &Run) -> Result<Unfolded, StopReason> {
    let (mut run, mut worker) = (system.unfold_run(run)?, system.network.new_worker());
    // The point is made at the first step after which the check reads as it does in the end.
    if let Some(path) = run.paths.last_mut().filter(|_| run.ending == Ending::Open) {
        let read = |(_, state): &(_, Vec<u32>)| system.network.reading(&mut worker, state);
        let readings = path.iter().map(read).collect::<Result<Vec<_>, _>>()?;
        path.truncate(
            1 + readings.iter().rposition(|it| Some(it) != readings.last()).map_or(0, |at| at + 1),
        );
    }
    Ok(run)
}

impl Setup<'_> {
    /// Retraces a run of the reduced system, transition by transition.
    pub(super) fn tell(&self, system: &Reduced, run: &Run) -> Result<Told, StopReason> {
        let run = unfold(system, run)?;
        let mut narrator = Narrator::new(self, system.network, &run.states[0])?;
        for (at, path) in run.paths.iter().enumerate() {
            if run.ending == (Ending::Loop { from: at }) {
                narrator.start_loop();
            }
            narrator.follow(path)?;
        }
        narrator.finish()
    }

    /// `told` is the answer's run, if it has one.
    pub(super) fn conclude(
        &self,
        network: &Network,
        answer: Answer,
        told: Option<Told>,
        result: &mut CheckResult,
    ) -> Result<(), StopReason> {
        // With ranges, a run that is cut is as real as any, and `clock()` cannot make it less so.
        let is_real = network.has_clocks() && matches!(answer, Answer::Violated { .. });
        // Random runs claim nothing of other runs, so it is no matter if the network lacks some.
        let is_sample = result.sample.is_some();
        if !is_real
            && !is_sample
            && !answer.is_shown_by_its_run()
            && !matches!(answer, Answer::Stopped(_))
        {
            self.shortfall(network)?;
        }
        match answer {
            Answer::Stopped(reason) => return Err(reason),
            Answer::Holds | Answer::Unrefuted => {
                // Nobody asked this check, so its `holds` would be read as "nothing is wrong".
                if self.plan.is_default()
                    && let Some(doubt) = self.endless_computation(network)
                {
                    return Err(StopReason::Other(doubt.message));
                }
                (result.verdict, result.covers) = match answer {
                    Answer::Holds => (Verdict::Holds, Some(self.scope())),
                    _ => (Verdict::Sampled, None),
                };
            }
            Answer::Violated { at_bound, .. } => {
                (result.verdict, result.at_bound) = (Verdict::Violated, at_bound);
            }
            Answer::Reached { time, .. } => {
                let verdict = if is_sample { Verdict::Sampled } else { Verdict::Reached };
                (result.verdict, result.time) = (verdict, Some(time))
            }
            Answer::Never { at_bound, .. } => {
                (result.verdict, result.at_bound) = (Verdict::Never, at_bound)
            }
            Answer::Unbounded { .. } => {
                result.verdict = Verdict::Never;
                result.message = Some("there is no latest time: every fair run gets there, but the loop below can put it off for as long as one likes".into());
                result.trace = told.map(|(trace, _)| trace);
                return Ok(());
            }
            Answer::Alarm { .. } => result.verdict = Verdict::Error,
        }
        let (Some(question), Some((trace, witness))) = (&self.goal.question, told) else {
            return Ok(());
        };
        // The search's word is not taken for it: a second, simpler path judges the run.
        claim::judge(question, result.verdict, result.time, &witness)
            .map_err(|why| claim::internal_error(&why))?;
        if result.verdict == Verdict::Error {
            result.message = self.error_in(network, &witness.last, &trace)?;
        }
        result.trace = Some(trace);
        Ok(())
    }

    fn error_in(
        &self,
        network: &Network,
        last: &[u32],
        trace: &Trace,
    ) -> Result<Option<String>, StopReason> {
        let with_causes = |first: String, causes: &[String]| {
            causes.iter().fold(first, |text, cause| format!("{text}\n{cause}"))
        };
        if let Err((fact, (pc, error, lineage))) = network.facts(last)? {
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
