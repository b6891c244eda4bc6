//! One generated model, and the ways in which answers about it must agree.

use orcheck::{CheckResult, Model, Options, Reduction, Time, Verdict};
use serde_json::json;

use super::model::Generated;
use super::query::{Fairness, Kind, Query};
use crate::dice::Dice;
use crate::generated::Agreement;
use crate::support::warning_kinds;
use crate::support::{orcheck_on, write};

/// Some generated models have no end to their states.
pub const MOST_STATES: u64 = 400;

/// How to search.
#[derive(Clone, Copy, Debug)]
pub struct Way {
    pub reduce: bool,
    /// The one reduction that is off all the same.
    pub without: Option<Reduction>,
    /// Every slice and threshold is so small that the model meets it.
    pub tiny: bool,
    pub threads: usize,
    /// With ranges, time passes in steps.
    pub grid: bool,
}

pub const REFERENCE: Way =
    Way { reduce: false, without: None, tiny: false, threads: 1, grid: true };
pub const USUAL: Way = Way { reduce: true, grid: false, ..REFERENCE };

pub struct Case {
    pub generated: Generated,
    model: Model,
    /// The queries compared, and those of them that reduction answered with fewer states.
    pub compared: usize,
    pub reduced: usize,
    /// The results with a trace, to be replayed.
    traced: Vec<CheckResult>,
}

impl Case {
    /// A model with no props of its own to draw from.
    pub fn of_text(text: String) -> Case {
        Case::of(Generated { text, ..Generated::default() })
    }

    pub fn of(generated: Generated) -> Case {
        let model = Model::parse("case.orc", &generated.text)
            .unwrap_or_else(|error| panic!("{error}\n{}", generated.text));
        Case { generated, model, compared: 0, reduced: 0, traced: Vec::new() }
    }

    /// A query that lets runtime errors pass, with a bound only if the model needs one.
    pub fn plain(&self, kind: Kind, text: String) -> Query {
        let within = self.generated.needs_bound.then_some("4");
        Query { kind, text, within, fairness: Fairness::None, allow_errors: true }
    }

    /// The answer, which neither reduction nor any threshold may change. `None` if the model has too many states.
    pub fn compare(
        &mut self,
        dice: &mut Dice,
        query: &Query,
    ) -> Result<Option<CheckResult>, String> {
        let Some(full) = self.ask(query, REFERENCE)? else { return Ok(None) };
        let (reduce, tiny) =
            dice.pick(&[(true, false), (true, false), (true, true), (true, true), (false, true)]);
        Ok(self.compare_with(query, &full, Way { reduce, tiny, ..REFERENCE })?.then_some(full))
    }

    /// Holds the answer of `way` against `full`. False if the model has too many states that way.
    pub fn compare_with(
        &mut self,
        query: &Query,
        full: &CheckResult,
        way: Way,
    ) -> Result<bool, String> {
        let Some(less) = self.ask(query, way)? else { return Ok(false) };
        if !raced_an_error(query.kind, full, &less) {
            // With ranges, a counterexample need not be a shortest one.
            let kind = if self.generated.has_ranges { Kind::Formula } else { query.kind };
            same_answer(kind, full, &less).map_err(|why| format!("{why}\n{way:?}"))?;
            self.compared += 1;
            self.reduced += usize::from(less.states < full.states);
        }
        Ok(true)
    }

    /// `None` if the model has too many states. Any other lack of a verdict is a failure.
    pub fn ask(
        &mut self,
        query: &Query,
        Way { reduce, without, tiny, threads, grid }: Way,
    ) -> Result<Option<CheckResult>, String> {
        let mut options = Options::default();
        options.within = query.within.map(|bound| bound.parse().unwrap());
        (options.fair, options.strongly_fair) =
            (query.fairness == Fairness::Weak, query.fairness == Fairness::Strong);
        (options.allow_errors, options.tiny_thresholds) = (query.allow_errors, tiny);
        (options.no_reduce, options.threads) = (!reduce, Some(threads));
        options.without.extend(without);
        options.grid = grid;
        let most_states = MOST_STATES * if self.generated.has_ranges { 8 } else { 1 };
        (options.max_states, options.always_share) = (Some(most_states), true);
        let result = self.model.query(&query.text, &options).map_err(|error| error.to_string())?;
        if result.verdict == Verdict::Inconclusive {
            let is_uncovered = |why: &str| self.generated.has_ranges && why.contains("lo..hi:step");
            let too_large =
                result.message.as_deref().is_some_and(|it| is_too_large(it) || is_uncovered(it));
            return if too_large { Ok(None) } else { Err(describe(&result)) };
        }
        self.traced.extend(result.trace.is_some().then(|| result.clone()));
        Ok(Some(result))
    }

    /// The line of each part that no run reaches, unless the model has too many states.
    pub fn unreached(&self, grid: bool) -> Option<Vec<u64>> {
        let limit = format!("--max-states={}", 8 * MOST_STATES);
        let mut args = vec!["earliest", "-", "true", "--coverage", "--format=json", &limit];
        args.extend(self.generated.needs_bound.then_some("--within=4"));
        args.extend(grid.then_some("--grid"));
        let coverage = orcheck_on(&self.generated.text, &args).checks()[0]["coverage"].take();
        let lines = coverage["parts"].as_array()?.iter().map(|part| part["line"].as_u64());
        lines.collect::<Option<_>>().filter(|_| coverage["incomplete"].is_null())
    }

    /// Every trace so far, saved as JSON, must be confirmed by `orcheck replay`.
    pub fn replay(&self) -> Agreement {
        if self.traced.is_empty() {
            return Ok(());
        }
        let folder = tempfile::tempdir().unwrap();
        let file = write(&folder, "case.orc", &self.generated.text);
        let saved = json!({ "schema": 1, "checks": self.traced }).to_string();
        let ran = orcheck_on(saved, &["replay", &file, "-", "--format", "json"]);
        if ran.code == Some(0) {
            return Ok(());
        }
        let json: serde_json::Value = ran.stdout.parse().map_err(|_| ran.stderr.clone())?;
        let replays = json["replays"].as_array().into_iter().flatten().zip(&self.traced);
        let misfits = replays.filter(|(replay, _)| replay["ok"] != true);
        Err(misfits.map(|(replay, saved)| format!("{}\n{replay}\n", describe(saved))).collect())
    }
}

/// Whether this is why a search gave no answer.
pub fn is_too_large(why: &str) -> bool {
    why.ends_with("states was reached") || why.contains("any number of times")
}

pub fn describe(result: &CheckResult) -> String {
    let CheckResult { query, settings, verdict, time, at_bound, states, message, .. } = result;
    format!(
        "`{query}` {settings:?}: {verdict:?}, time {time:?}, at_bound {at_bound}, {states} states, \
         trace ends at {:?}, {message:?}, {:?}",
        end_time(result),
        result.warnings
    )
}

/// Whether the search saw every state, and did not stop at its answer.
pub fn is_complete(kind: Kind, result: &CheckResult) -> bool {
    matches!(
        (kind, result.verdict),
        (_, Verdict::Holds) | (Kind::Earliest, Verdict::Never) | (Kind::Latest, Verdict::Reached)
    )
}

fn end_time(result: &CheckResult) -> Option<Time> {
    Some(result.trace.as_ref()?.steps.last().map_or(Time::ZERO, |step| step.time))
}

/// The verdict, the time and `at_bound` agree. So do the kinds of warning of a check that holds, and the
/// length in time of a shortest counterexample.
pub fn same_answer(kind: Kind, a: &CheckResult, b: &CheckResult) -> Agreement {
    let answer = |result: &CheckResult| {
        let all_sought =
            result.verdict == Verdict::Holds && a.message.is_none() && b.message.is_none();
        let warnings = all_sought.then(|| warning_kinds(result));
        let shortest = end_time(result).filter(|_| kind == Kind::Invariant);
        (result.verdict, result.time, result.at_bound, warnings, shortest)
    };
    expect(answer(a) == answer(b), a, b)
}

/// A search that stops at its answer may or may not have met a runtime error on another run.
fn raced_an_error(kind: Kind, a: &CheckResult, b: &CheckResult) -> bool {
    (a.verdict == Verdict::Error) != (b.verdict == Verdict::Error)
        && !is_complete(kind, a)
        && !is_complete(kind, b)
}

pub fn expect(agree: bool, a: &CheckResult, b: &CheckResult) -> Agreement {
    if agree { Ok(()) } else { Err(format!("{}\nagainst\n{}", describe(a), describe(b))) }
}
