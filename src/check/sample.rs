//! `verify --sample`: random runs in place of a search, and what they say of an expected answer.

use std::cmp::Ordering;

use super::outcome::Sample;
use super::plan::{Expected, Plan};
use super::{CheckResult, Options};
use crate::reduce::Reduced;
use crate::search::{self, Answer, Config, Counts, Question, Sampling};
use crate::syntax::ast::QueryKind;

/// The most steps of a run, unless `--max-states` says otherwise.
const LONGEST_RUN: u64 = 10_000;

pub fn sample(
    system: &Reduced,
    question: &Question,
    config: Config,
    runs: u64,
    &Options { seed, max_states, .. }: &Options,
) -> (Answer, Counts, Sample) {
    let (layout, longest) = (&system.network.layout, max_states.unwrap_or(LONGEST_RUN));
    let counters = Vec::from_iter(layout.crashes.into_iter().chain(layout.faults));
    let is_fault = &|from: &[u32], to: &[u32]| counters.iter().any(|&(at, _)| from[at] != to[at]);
    let sampling =
        Sampling { runs, seed, longest: longest.try_into().unwrap_or(usize::MAX), is_fault };
    let (answer, tally) = search::sample(system, question, config, sampling);
    let (runs, cut_off) = (tally.runs, tally.cut_off);
    (answer, tally.counts(), Sample { runs, seed, longest, cut_off, undecided: false })
}

impl Plan<'_> {
    /// A `sampled` check is ok if its runs show just what it expects. It fails only if one of them
    /// proves the expectation wrong, as a run that is earlier than the expected `earliest` does.
    pub(super) fn judge_sample(&self, result: &mut CheckResult) {
        let kind = self.query().map_or(QueryKind::Holds, |query| query.kind);
        let is_expected = match (kind, self.expected, result.time) {
            (QueryKind::Holds, Expected::Success, _) | (_, Expected::Success, Some(_)) => {
                Some(true)
            }
            (QueryKind::Earliest, Expected::Never, seen) => Some(seen.is_none()),
            (_, Expected::At(expected), Some(seen)) => match (kind, seen.cmp(&expected)) {
                (_, Ordering::Equal) => Some(true),
                (QueryKind::Earliest, Ordering::Less) | (QueryKind::Latest, Ordering::Greater) => {
                    Some(false)
                }
                _ => None,
            },
            _ => None,
        };
        result.ok = is_expected == Some(true);
        let Some(sample) = &mut result.sample else { return };
        sample.undecided = is_expected.is_none();
        let mut message = match (kind, result.time) {
            (QueryKind::Holds, _) => "no random run violates it, which is no proof".into(),
            (_, None) => "no random run gets there, though another may".into(),
            (QueryKind::Earliest, Some(time)) => {
                format!("the earliest random run gets there at {time}; another may be earlier")
            }
            (QueryKind::Latest, Some(time)) => {
                format!(
                    "the latest random run gets there at {time}; another may be later, or never"
                )
            }
        };
        if sample.cut_off > 0 {
            let Sample { cut_off, runs, longest, .. } = sample;
            message += &format!(
                "\n{cut_off} of {runs} runs were cut off, after at most {longest} steps; --max-states sets that"
            );
        }
        result.message = Some(message);
    }
}
