//! Small models whose answers were worked out from the manual, one rule at a time.
//!
//! Most state their answers in their own checks. All are run with and without reduction, and with
//! tiny thresholds.

mod endless;
mod fairness;
mod faults;
mod ids;
mod language;
mod network;
mod operations;
mod queries;
mod quorums;
mod ranges;
mod reduction;
mod start_up;
mod switches;
mod warnings;

use orcheck::{CheckResult, Model, Options, Verdict};

#[track_caller]
fn parse(text: &str) -> Model {
    Model::parse("case.orc", text).unwrap_or_else(|error| panic!("{error}"))
}

/// The results of the model's checks, on which reduction and thresholds have no effect.
#[track_caller]
fn results(text: &str, options: &Options) -> Vec<CheckResult> {
    let (model, mut unreduced) = (parse(text), options.clone());
    let mut tiny = options.clone();
    (unreduced.no_reduce, tiny.tiny_thresholds) = (true, true);
    let run = |name: &String| {
        let check = |options| model.check(name, options).unwrap_or_else(|error| panic!("{error}"));
        let (result, reference) = (check(options), check(&unreduced));
        let answer = |result: &CheckResult| (result.verdict, result.time, result.at_bound);
        assert_eq!(answer(&result), answer(&reference), "reduction changes `{name}` in {text}");
        assert_eq!(
            answer(&result),
            answer(&check(&tiny)),
            "a threshold changes `{name}` in {text}"
        );
        result
    };
    model.checks().iter().map(run).collect()
}

/// The result of the model's first check.
#[track_caller]
fn result(text: &str) -> CheckResult {
    results(text, &Options::default()).swap_remove(0)
}

/// Every check of the model is ok.
#[track_caller]
fn passes(text: &str) {
    passes_with(text, &Options::default());
}

#[track_caller]
fn passes_with(text: &str, options: &Options) {
    for CheckResult { name, ok, verdict, time, message, .. } in results(text, options) {
        assert!(ok, "`{name}` gives {verdict:?} {time:?} {message:?} in {text}");
    }
}

/// The model's first check meets an error whose message has `cause` in it.
#[track_caller]
fn errs(text: &str, cause: &str) {
    let CheckResult { verdict, ok, message, trace, .. } = result(text);
    assert_eq!((verdict, ok, trace.is_some()), (Verdict::Error, false, true), "{text}");
    let message = message.unwrap();
    assert!(message.contains(cause), "no `{cause}` in: {message}");
}

/// The model, or its first check, is bad input for a reason that has `cause` in it.
#[track_caller]
fn refused(text: &str, cause: &str) {
    let first = |model: Model| model.check(&model.checks()[0], &Options::default());
    match Model::parse("case.orc", text).and_then(first) {
        Ok(result) => panic!("{:?} {:?} for {text}", result.verdict, result.message),
        Err(error) => assert!(error.to_string().contains(cause), "no `{cause}` in: {error}"),
    }
}

/// As [`refused`], and the error names the second line of the file.
#[track_caller]
fn refused_on_line_2(text: &str, cause: &str) {
    refused(text, cause);
    refused(text, "case.orc:2");
}
