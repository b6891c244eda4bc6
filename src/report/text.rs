//! Results as text for a terminal or a log. Functions return whole lines, unless they are for
//! an editor.

use super::story::Story;
use super::style::{BAD, FAINT, GOOD, NOTICE, PROP, STRONG, inline, pad, paint, width, wrap};
use super::words::{self, count};
use super::{Report, Standing, chart, fold, list};
use crate::check::{CheckResult, Outcome, OutputMismatch, Step, Trace};

const INDENT: &str = "    ";
/// The width of the widest common verdict, so that the figures after it line up.
const VERDICT_WIDTH: usize = 24;
const MOST_OUTPUT_LINES: usize = 60;

/// How to draw a trace.
#[derive(Clone, Copy)]
pub struct TraceView {
    /// The width for a chart, or `None` for the list.
    pub chart: Option<usize>,
    /// Fold nothing.
    pub all_steps: bool,
}

pub fn heading(file: &str) -> String {
    paint(STRONG, inline(file)) + "\n"
}

/// The verdict line, and what explains it. `names` are all the checks to be aligned with.
pub fn verdict(result: &CheckResult, names: &[String]) -> String {
    let name_width = names.iter().map(|name| width(name)).max().unwrap_or(0).min(32);
    let (style, mark) = match Standing::of(result) {
        Standing::Ok => (GOOD, "ok  "),
        Standing::Failed => (BAD, "FAIL"),
        Standing::Inconclusive => (NOTICE, "??  "),
        Standing::Skipped => (FAINT, "--  "),
    };
    let name = pad(&inline(&result.name), name_width);
    let mut text = format!("  {} {name}  ", paint(style, mark));
    let verdict = inline(&words::verdict(result));
    text += &match result.states {
        0 => verdict,
        _ => format!("{}  {}", pad(&verdict, VERDICT_WIDTH), paint(FAINT, words::effort(result))),
    };
    text.push('\n');
    if let Some(covers) = &result.covers {
        text += &format!("       {}\n", paint(FAINT, format!("covers {}", inline(covers))));
    }
    for line in result.message.iter().flat_map(|message| message.lines()) {
        text += &format!("       ↳ {}\n", inline(line));
    }
    text.extend(size(result).lines().map(|line| format!("       {line}\n")));
    for (name, value) in words::statistics(result) {
        text += &format!("       {name:<16} {}\n", inline(&value));
    }
    text
}

/// `name: verdict`, for an editor. It has no colours.
pub fn headline(result: &CheckResult) -> String {
    inline(&format!("{}: {}", result.name, words::verdict(result)))
}

/// The verdict and all that explains it but the steps, for an editor. It has no colours.
pub fn explanation(result: &CheckResult) -> String {
    let mut lines = vec![format!("{} ({})", headline(result), words::effort(result))];
    lines.extend(result.covers.iter().map(|covers| format!("covers {covers}")));
    lines.extend(result.message.iter().flat_map(|message| message.lines()).map(String::from));
    lines.extend(size(result).lines().map(String::from));
    lines.extend(result.trace.iter().flat_map(|trace| Story::new(trace).epilogue()));
    Vec::from_iter(lines.iter().map(|line| inline(line))).join("\n")
}

/// Why a search that was stopped was large, and what to try. It has no colours.
pub fn size(result: &CheckResult) -> String {
    let mut text = String::new();
    for (title, phrases) in words::size(result) {
        text += &format!("{title}:\n");
        text.extend(phrases.iter().map(|phrase| format!("  - {}\n", inline(phrase))));
    }
    text
}

/// The evidence for a verdict: what was asked, the outputs that differ, and the run.
pub fn evidence(result: &CheckResult, view: TraceView) -> String {
    let mut lines = Vec::new();
    if let Some(output) = &result.output {
        lines.extend(mismatch(output));
    } else {
        let cells = view.chart.map_or(usize::MAX, |cells| cells.saturating_sub(12).max(20));
        for (title, text) in [("query", words::query(result)), ("with", words::settings(result))] {
            let pieces = wrap(&inline(&text), cells, 8).into_iter().filter(|p| !p.is_empty());
            let titles = std::iter::once(title).chain(std::iter::repeat(""));
            lines.extend(titles.zip(pieces).map(|(t, p)| paint(FAINT, pad(t, 7)) + &p));
        }
    }
    if let Some(trace) = &result.trace {
        lines.push(String::new());
        lines.extend(run(trace, view));
    }
    let indent =
        |line: &String| if line.is_empty() { "\n".into() } else { format!("{INDENT}{line}\n") };
    lines.iter().map(indent).collect()
}

fn run(trace: &Trace, view: TraceView) -> Vec<String> {
    let story = Story::new(trace);
    let entries = fold::outline(&story, view.all_steps);
    let cells = view.chart.map(|cells| cells.saturating_sub(INDENT.len()));
    let sentence = |style, text: &str| {
        let pieces = wrap(&inline(text), cells.unwrap_or(usize::MAX).max(20), 4);
        pieces.into_iter().map(move |piece| paint(style, piece))
    };
    let mut lines = Vec::new();
    let initial: Vec<&str> = trace.props.iter().filter(|p| *p.1).map(|p| p.0.as_str()).collect();
    if !initial.is_empty() {
        lines.extend(sentence(PROP, &format!("true at the start: {}", initial.join(", "))));
    }
    if trace.steps.is_empty() {
        lines.push("The run has no steps: the initial state shows it.".to_string());
    } else {
        let chart = cells.and_then(|cells| chart::render(&story, &entries, view.all_steps, cells));
        lines.extend(chart.unwrap_or_else(|| list::render(&story, &entries, view.all_steps)));
    }
    lines.extend(super::operations::time_line(&story));
    lines.extend(story.epilogue().iter().flat_map(|line| sentence(STRONG, line)));
    lines
}

fn mismatch(output: &OutputMismatch) -> Vec<String> {
    let mut lines = Vec::new();
    for (index, block) in output.expected.iter().enumerate() {
        let or = if index == 0 { "" } else { "or " };
        let order = if block.permutable { ", in any order" } else { "" };
        lines.push(paint(GOOD, format!("{or}expected output (line {}{order}):", block.line)));
        lines.extend(quoted(block.text.lines(), MOST_OUTPUT_LINES));
    }
    lines.push(paint(BAD, "actual output:"));
    lines.extend(quoted(output.actual.lines(), MOST_OUTPUT_LINES));
    lines
}

/// A program's lines behind a bar, which keeps them apart from ours.
fn quoted<'a>(mut lines: impl Iterator<Item = &'a str>, most: usize) -> Vec<String> {
    let bar = paint(FAINT, "│");
    let mut shown: Vec<String> =
        lines.by_ref().take(most).map(|line| format!("{bar} {}", inline(line))).collect();
    match lines.count() {
        0 if shown.is_empty() => shown.push(paint(FAINT, "(nothing)")),
        0 => {}
        more => shown.push(paint(FAINT, format!("({})", count(more as u64, "more line")))),
    }
    shown
}

/// `4 checks: 3 ok, 1 failed`.
pub fn summary(report: &Report) -> String {
    let kinds = [
        (Standing::Ok, GOOD, "ok"),
        (Standing::Failed, BAD, "failed"),
        (Standing::Inconclusive, NOTICE, "inconclusive"),
        (Standing::Skipped, FAINT, "skipped"),
    ];
    let tallies = kinds.into_iter().filter_map(|(standing, style, word)| {
        let number = report.results.iter().filter(|r| Standing::of(r) == standing).count();
        (number > 0).then(|| paint(style, format!("{number} {word}")))
    });
    let checks = count(report.results.len() as u64, "check");
    let tallies = tallies.collect::<Vec<_>>().join(", ");
    let mut text = if tallies.is_empty() { checks } else { format!("{checks}: {tallies}") };
    if !report.bad_inputs.is_empty() {
        let errors = count(report.bad_inputs.len() as u64, "error");
        text += &format!("; {}", paint(BAD, errors + " in the input"));
    }
    text + "\n"
}

/// Tells how to see a run that was not shown.
pub fn hint(result: &CheckResult) -> String {
    let name = inline(&result.name);
    paint(FAINT, format!("To see the run behind a verdict, use verify --check {name}")) + "\n"
}

pub fn outcomes(outcomes: &[Outcome]) -> String {
    let mut text = String::new();
    for (index, outcome) in outcomes.iter().enumerate() {
        let title = paint(STRONG, format!("outcome {}", index + 1));
        text += &format!("{title} ({})\n", words::ending(outcome.end));
        for line in quoted(outcome.lines.iter().map(String::as_str), usize::MAX) {
            text += &format!("  {line}\n");
        }
    }
    text + &count(outcomes.len() as u64, "outcome") + "\n"
}

/// A saved result that still stands.
pub fn confirmed(saved: &CheckResult) -> String {
    let steps = count(saved.trace.as_ref().map_or(0, |trace| trace.steps.len()) as u64, "step");
    let (name, answer) = (inline(&saved.name), words::answer(saved));
    format!("{} {name}  replays in {steps} and confirms: {answer}\n", paint(GOOD, "ok  "))
}

/// A saved result that no longer stands. `step` is an index into its trace.
pub fn misfit(saved: &CheckResult, step: Option<usize>, reason: &str) -> String {
    let mut text = format!("{} {}  does not replay\n", paint(BAD, "FAIL"), inline(&saved.name));
    if let Some(at) = step {
        text += &format!("     step {} no longer fits", at + 1);
        if let Some(Step { time, place, text: what, line, .. }) =
            saved.trace.as_ref().and_then(|trace| trace.steps.get(at))
        {
            let line = line.map(|line| format!(" (line {line})")).unwrap_or_default();
            let what = inline(format!("{place} {what}").trim_start());
            text += &format!(": at time {time}, {what}{line}");
        }
        text.push('\n');
    }
    text + &reason.lines().map(|line| format!("     ↳ {}\n", inline(line))).collect::<String>()
}

/// A saved result whose replay a limit stopped.
pub fn unconfirmed(saved: &CheckResult, reason: &str) -> String {
    format!("{} {}  inconclusive: {}\n", paint(NOTICE, "??  "), inline(&saved.name), inline(reason))
}
