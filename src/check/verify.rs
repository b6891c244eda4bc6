//! Runs one query, and says whether its answer is the expected one.

use super::plan::Expected;
use super::solve::Solver;
use super::{CheckResult, Error, Model, Options, Subject, Verdict};
use crate::budget::StopReason;
use crate::reduce::Reduction;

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
        let solved = match plan.begin(&budget, options, &mut result)? {
            Ok(setup) => {
                let mut solve = |options: &Options| {
                    Solver { setup: &setup, options, budget: &budget }.solve(&mut result)
                };
                let mut solved = solve(options);
                if solved == Err(StopReason::NoConcreteRun) {
                    let without = [&options.without[..], &[Reduction::Symmetry]].concat();
                    solved = solve(&Options { without, ..options.clone() });
                    result.message.get_or_insert(format!(
                        "{}, so ids were not renamed",
                        StopReason::NoConcreteRun
                    ));
                }
                if let Some(why) = setup.instance.too_fine() {
                    return Err(Error::from_diagnostic(&why, &plan.sources));
                }
                result.coverage =
                    (options.coverage && solved.is_ok()).then(|| setup.coverage(options));
                solved
            }
            Err(reason) => Err(reason),
        };
        if let Err(reason) = solved {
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
        if result.verdict == Verdict::Sampled {
            plan.judge_sample(&mut result);
        }
        if plan.is_default() {
            self.loose_blocks().for_each(|warning| result.warn(warning));
        }
        result.deny_warnings(options);
        result.seconds = budget.elapsed().as_secs_f64();
        Ok(result)
    }
}
