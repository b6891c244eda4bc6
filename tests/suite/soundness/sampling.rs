//! Random runs against the plain search, on generated models with and without ranges and crashes.

use orcheck::{CheckResult, Model, Options, Verdict};
use serde_json::json;

use super::case::{Case, REFERENCE, describe, expect, is_complete};
use super::model::{self, Generated};
use super::query::{self, Fairness, Kind, Query};
use super::{for_each_model, protocol_model, timed_model};
use crate::dice::Dice;
use crate::generated::Agreement;
use crate::support::{orcheck_on, write};

const QUERIES: usize = 6;

fn sample(model: &Model, query: &Query, dice: &mut Dice) -> Result<CheckResult, String> {
    let mut options = Options::default();
    options.within = query.within.map(|bound| bound.parse().unwrap());
    (options.fair, options.strongly_fair) =
        (query.fairness == Fairness::Weak, query.fairness == Fairness::Strong);
    (options.allow_errors, options.no_reduce) = (query.allow_errors, dice.one_in(3));
    // One short run leaves most of even a small model unexplored.
    (options.sample, options.max_states) = (Some(dice.pick(&[1, 20])), Some(dice.pick(&[3, 60])));
    options.seed = dice.below(100) as u64;
    model.query(&query.text, &options).map_err(|error| error.to_string())
}

/// Whether a sample may say this, given the true answer.
fn is_honest(kind: Kind, sampled: &CheckResult, full: &CheckResult) -> bool {
    match (sampled.verdict, full.verdict) {
        // Each stops at what it meets first.
        (Verdict::Error, _) => !is_complete(kind, full),
        (Verdict::Sampled | Verdict::Violated | Verdict::Never, Verdict::Error) => true,
        (Verdict::Sampled, _) => match (kind, sampled.time, full.time) {
            (_, None, _) | (Kind::Latest, _, None) => true,
            (Kind::Latest, seen, most) => seen <= most,
            (_, seen, least) => least.is_some() && seen >= least,
        },
        (Verdict::Violated | Verdict::Never, _) => {
            sampled.verdict == full.verdict
                && sampled.trace.is_some()
                && (sampled.at_bound || !full.at_bound)
        }
        _ => false,
    }
}

fn replay(text: &str, results: &[CheckResult]) -> Agreement {
    let folder = tempfile::tempdir().unwrap();
    let saved = json!({ "schema": 1, "checks": results }).to_string();
    let ran = orcheck_on(saved, &["replay", &write(&folder, "case.orc", text), "-"]);
    let all = || results.iter().map(describe).collect::<String>();
    if ran.code == Some(0) { Ok(()) } else { Err(all() + &ran.stdout + &ran.stderr) }
}

fn against_the_search(generate: fn(&mut Dice) -> Generated) {
    let (mut models, mut with_runs) = (0, 0);
    for_each_model(3, generate, |case: &mut Case, dice| {
        let (model, mut traced) = (Model::parse("case.orc", &case.generated.text).unwrap(), vec![]);
        for _ in 0..QUERIES {
            let query = query::generate(dice, &case.generated);
            let Some(full) = case.ask(&query, REFERENCE)? else { continue };
            let sampled = sample(&model, &query, dice)?;
            expect(is_honest(query.kind, &sampled, &full), &sampled, &full)?;
            traced.extend(sampled.trace.is_some().then_some(sampled));
        }
        (models, with_runs) = (models + 1, with_runs + traced.len());
        if traced.is_empty() { Ok(()) } else { replay(&case.generated.text, &traced) }
    });
    assert!(models < 20 || with_runs > models / 2, "{with_runs} runs on {models} models");
}

#[test]
fn a_sample_shows_only_what_the_search_confirms() {
    against_the_search(model::generate);
}

#[test]
fn so_does_one_of_ranges() {
    against_the_search(timed_model::any);
}

#[test]
fn so_does_one_of_crashes() {
    against_the_search(|dice| protocol_model::generate(dice, "crashes = 1, downtime = [1]"));
}
