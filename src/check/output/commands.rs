//! `test`, `outcomes` and `simulate`.

use super::blocks::{self, Monitor};
use crate::budget::StopReason;
use crate::check::error::Error;
use crate::check::model::Model;
use crate::check::options::{Options, Subject};
use crate::check::outcome::{CheckResult, Outcome, Verdict, Warning, WarningKind};
use crate::check::setup::Setup;
use crate::check::trace::End;
use crate::time::Time;

impl Model {
    /// Whether it has any, or a comment that was meant to be one.
    pub(crate) fn has_output_blocks(&self) -> bool {
        !blocks::find(self.text()).is_empty() || self.loose_blocks().next().is_some()
    }

    pub(in crate::check) fn loose_blocks(&self) -> impl Iterator<Item = Warning> {
        blocks::loose(self.text()).into_iter().map(|line| {
            let message = format!(
                "the comment on line {line} looks like an OUTPUT block, but is not read as one; \
                 start a line with `OUTPUT:`, and the line after the output with `-}}`"
            );
            Warning { kind: WarningKind::OutputBlock, message, line: Some(line) }
        })
    }

    /// Proves the file's `OUTPUT` blocks, or with `sample` tries that many random runs.
    pub(crate) fn test(
        &self,
        sample: Option<u64>,
        seed: u64,
        options: &Options,
    ) -> Result<CheckResult, Error> {
        let (budget, plan) = (options.budget(), self.plan(&Subject::Program, None, options)?);
        let (mut result, blocks) = (plan.blank_result(), blocks::find(self.text()));
        self.loose_blocks().for_each(|warning| result.warn(warning));
        let Some(first) = blocks.first() else {
            (result.verdict, result.ok) = (Verdict::Skipped, true);
            result.deny_warnings(options);
            return Ok(result);
        };
        result.line = Some(first.line);
        let found = plan.begin(&budget, options, &mut result)?.and_then(|setup| {
            let found = match sample {
                Some(runs) => setup.sample(&blocks, runs, seed, &budget, &mut result),
                None => setup.prove(&blocks, options, &budget, &mut result),
            }?;
            budget.check()?;
            result.covers = (found.is_none() && sample.is_none()).then(|| setup.scope());
            result.coverage = options.coverage.then(|| setup.coverage(options));
            Ok(found)
        });
        match found {
            Ok(None) => {
                (result.verdict, result.ok) =
                    (if sample.is_some() { Verdict::Sampled } else { Verdict::Holds }, true)
            }
            Ok(Some(counterexample)) => counterexample.report(blocks, &mut result),
            Err(reason) if sample.is_some() || reason == StopReason::Interrupted => {
                result.message = Some(reason.to_string())
            }
            Err(reason) => {
                result.message =
                    Some(format!("{reason}; `--sample 1000` tries random runs in place of a proof"))
            }
        }
        result.deny_warnings(options);
        result.seconds = budget.elapsed().as_secs_f64();
        Ok(result)
    }

    /// Every distinct output with how its run ends, and why the list is incomplete if it is.
    pub(crate) fn outcomes(
        &self,
        options: &Options,
    ) -> Result<(Vec<Outcome>, Option<String>), Error> {
        let (budget, plan) = (options.budget(), self.plan(&Subject::Program, None, options)?);
        let mut found = std::collections::BTreeSet::new();
        let listed = plan
            .set_up(&budget)?
            .and_then(|setup| setup.list_outcomes(options, &budget, &mut found));
        Ok((found.into_iter().collect(), listed.err().map(|reason| reason.to_string())))
    }

    /// One random run. `output` gets the time, the place and the text of all that it prints.
    pub(crate) fn simulate(
        &self,
        seed: u64,
        options: &Options,
        output: &mut dyn FnMut(Time, &str, &str),
    ) -> Result<Result<End, StopReason>, Error> {
        let (budget, plan) = (options.budget(), self.plan(&Subject::Program, None, options)?);
        Ok(plan.set_up(&budget)?.and_then(|setup| setup.simulate(seed, &budget, output)))
    }
}

impl Setup<'_> {
    /// Whether a replayed run still breaks the blocks. An error reads on from "the run ...".
    pub(in crate::check) fn judge_output(
        &self,
        output: &str,
        end: Option<End>,
        saved: &CheckResult,
    ) -> Result<(), String> {
        let blocks = blocks::find(self.plan.model.text());
        let mut monitor = Monitor::new(&blocks);
        let diverged = saved.trace.as_ref().is_some_and(|trace| trace.end == Some(End::Diverges));
        match (monitor.feed(&blocks, output), end) {
            (true, Some(End::Halted)) if monitor.accepts(&blocks) => {
                Err("now matches a block".into())
            }
            (true, None) if !diverged => Err("may now go on to match a block".into()),
            _ => Ok(()),
        }
    }
}
