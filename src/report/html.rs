//! The self-contained page of `--report` and `explore`, and the data that it shows.
//!
//! The user's text reaches the page only as JSON with no `<` in it, and the page makes only text
//! nodes of it. `page/types.d.ts` describes the data.

use std::collections::BTreeMap;

use anstream::adapter::strip_str;
use serde_json::{Value, json};

use super::fold::{self, Entry};
use super::story::Story;
use super::{Report, Standing, sweep, text, words};
use crate::check::{CheckResult, Trace};

const TEMPLATE: &str = include_str!("page/page.html");
const STYLE: &str = include_str!("page/page.css");
/// Each after those that it imports. They share one scope in the page, so their names must differ.
const MODULES: [&str; 9] = [
    include_str!("page/dom.js"),
    include_str!("page/rows.js"),
    include_str!("page/chart.js"),
    include_str!("page/strips.js"),
    include_str!("page/panels.js"),
    include_str!("page/plot.js"),
    include_str!("page/player.js"),
    include_str!("page/explorer.js"),
    include_str!("page/main.js"),
];

pub fn report(report: &Report) -> String {
    let check = |r: &CheckResult| json!({ "file": r.file, "name": r.name, "answer": answer(r) });
    let sweep = report.sweep.as_ref().map(|axis| {
        let conclusions = sweep::conclusions(axis, &report.results);
        json!({ "name": axis.name, "values": axis.values, "conclusions": conclusions })
    });
    page(&json!({
        "live": false,
        "summary": strip_str(&text::summary(report)).to_string(),
        "checks": Vec::from_iter(report.results.iter().map(check)),
        "errors": report.bad_inputs,
        "sources": report.sources,
        "sweep": sweep,
    }))
}

/// The page that asks a server for its runs and answers.
pub fn explorer(file: &str, source: &str, checks: &[String]) -> String {
    page(&json!({
        "live": true,
        "summary": "",
        "checks": Vec::from_iter(checks.iter().map(|name| json!({ "file": file, "name": name }))),
        "errors": [],
        "sources": { file: source },
        "sweep": null,
    }))
}

fn page(data: &Value) -> String {
    let lines = MODULES.iter().flat_map(|module| module.split_inclusive('\n'));
    let script: String = lines.filter(|line| !line.starts_with("import ")).collect();
    // The data goes in last, so that nothing in it is taken for a slot.
    (TEMPLATE.replacen("{{style}}", STYLE, 1).replacen("{{script}}", &script, 1)).replacen(
        "{{data}}",
        &super::json::compact(data).replace('<', "\\u003c"),
        1,
    )
}

pub fn answer(result: &CheckResult) -> Value {
    json!({
        "standing": Standing::of(result),
        "verdict": words::verdict(result),
        "kind": words::kind(result),
        "time": result.time,
        "line": result.line,
        "query": words::query(result),
        "settings": words::settings(result),
        "effort": words::effort(result),
        "message": result.message,
        "size": text::size(result),
        "covers": result.covers,
        "warnings": result.warnings,
        "output": result.output,
        "stats": words::statistics(result),
        "run": result.trace.as_ref().map(run),
    })
}

pub fn run(trace: &Trace) -> Value {
    let story = Story::new(trace);
    let steps = 0..trace.steps.len();
    let shown: Vec<usize> = steps.clone().filter(|&at| story.matters(at)).collect();
    let landmarks = shown.iter().filter(|&&at| fold::is_landmark(&trace.steps[at]));
    let messages = story.messages.iter().map(|(sent, message)| {
        let mut fields = json!(message.fate);
        fields["sent"] = json!(sent);
        fields
    });
    let folds = fold::outline(&story, false).into_iter().filter_map(|entry| match entry {
        Entry::Fold(fold) => Some(fold),
        Entry::Step(_) => None,
    });
    let remarks = steps.filter_map(|at| Some((at, story.remark(at)?)));
    let times = trace.steps.iter().map(|step| (step.time.to_string(), story.time(step.time)));
    let mut shown_trace = trace.clone();
    shown_trace.steps.iter_mut().for_each(|step| step.text = story.text(step));
    json!({
        "trace": shown_trace,
        "lanes": story.lanes(),
        "landmarks": Vec::from_iter(landmarks),
        "shown": shown,
        "messages": Vec::from_iter(messages),
        "folds": Vec::from_iter(folds),
        "remarks": BTreeMap::from_iter(remarks),
        "times": BTreeMap::from_iter(times),
        "epilogue": story.epilogue(),
        "operations": super::operations::time_line(&story),
    })
}
