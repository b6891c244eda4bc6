//! GitHub Actions: one annotation per check that is not ok, and a table for the job summary.
//!
//! The runner keeps only ten errors a step, so the table is the one view that has every check.

use anstream::adapter::strip_str;

use super::style::inline;
use super::text::{self, TraceView};
use super::words::{self, count};
use super::{Report, Standing, margin};

/// The runner cuts the end off a message of more than 4,096 UTF-16 units. None is under a byte.
const LONGEST_MESSAGE: usize = 4000;
const LONGEST_LINE: usize = 500;
/// GitHub drops the whole of a step's summary if it is larger.
pub const LARGEST_SUMMARY: usize = 1 << 20;

pub fn render(report: &Report) -> String {
    let mut commands = String::new();
    for (index, result) in report.results.iter().enumerate() {
        let level = match Standing::of(result) {
            Standing::Failed => "error",
            Standing::Inconclusive => "warning",
            Standing::Ok | Standing::Skipped => continue,
        };
        let mut title = format!("{}: {}", result.name, words::verdict(result));
        if let Some(axis) = &report.sweep {
            title += &format!(" with {}", axis.setting(index));
        }
        let evidence = text::evidence(result, TraceView { chart: None, all_steps: false });
        let cause = result.message.as_ref().unwrap_or(&title);
        let message = format!("{cause}\n{}{}", text::size(result), strip_str(&evidence));
        commands += &command(level, report.files.get(&result.file), result.line, &title, &message);
    }
    for bad in &report.bad_inputs {
        let file = report.files.get(&bad.file);
        commands += &command("error", file, bad.line, "orcheck: bad input", &bad.message);
    }
    commands
}

fn command(
    level: &str,
    file: Option<&String>,
    line: Option<u32>,
    title: &str,
    message: &str,
) -> String {
    let line = line.map(|line| format!("line={line},")).unwrap_or_default();
    let place = file.map(|file| format!("file={},{line}", property(file))).unwrap_or_default();
    let message = data(&abridged(message));
    format!("::{level} {place}title={}::{message}\n", property(&shortened(title)))
}

/// Leaves out the middle of a long message: its start says what was asked, and its end has the
/// violation.
fn abridged(message: &str) -> String {
    const GAP: usize = 40;
    let lines = Vec::from_iter(message.lines().map(shortened));
    if fitting(lines.iter(), LONGEST_MESSAGE) == lines.len() {
        return lines.join("\n");
    }
    let head = fitting(lines.iter(), LONGEST_MESSAGE / 4);
    let tail = lines.len() - fitting(lines.iter().rev(), LONGEST_MESSAGE * 3 / 4 - GAP);
    let gap = format!("    ⋮ {} left out", count((tail - head) as u64, "line"));
    [&lines[..head], &[gap], &lines[tail..]].concat().join("\n")
}

/// How many of the first `lines` fit in `bytes`.
fn fitting<'l>(lines: impl Iterator<Item = &'l String>, bytes: usize) -> usize {
    let mut used = 0;
    let fits = |line: &&String| {
        used += line.len() + 1;
        used <= bytes
    };
    lines.take_while(fits).count()
}

fn shortened(line: &str) -> String {
    match inline(line) {
        line if line.len() <= LONGEST_LINE => line,
        line => format!("{}…", &line[..line.floor_char_boundary(LONGEST_LINE)]),
    }
}

fn data(text: &str) -> String {
    text.lines().map(|line| inline(line).replace('%', "%25")).collect::<Vec<_>>().join("%0A")
}

fn property(text: &str) -> String {
    data(text).replace(':', "%3A").replace(',', "%2C")
}

/// Markdown of at most `room` bytes. What is not ok comes first, so it is the last to be left out.
pub fn summary(report: &Report, room: usize) -> String {
    const CLOSING: usize = 100;
    let mut table = format!("### orcheck\n\n{}\n", strip_str(&text::summary(report)));
    if let Some(found) = &report.margin {
        table += &format!("{}\n\n", code(&margin::sentence(found)));
    }
    table += "| Result | Check | Where | Verdict | Search | Reason |\n|---|---|---|---|---|---|\n";
    let Some(room) = room.checked_sub(table.len() + CLOSING) else { return String::new() };
    let rows = rows(report);
    let kept = fitting(rows.iter(), room);
    table.extend(rows[..kept].iter().map(|row| format!("{row}\n")));
    if kept < rows.len() {
        let more = count((rows.len() - kept) as u64, "more row");
        table += &format!("\nThe summary has no room for {more}.\n");
    }
    table + "\n"
}

fn rows(report: &Report) -> Vec<String> {
    let place = |file: &String, line: Option<u32>| match (report.files.get(file), line) {
        (Some(path), Some(line)) => code(&format!("{path}:{line}")),
        (path, _) => code(path.unwrap_or(file)),
    };
    let mut rows = Vec::new();
    for bad in &report.bad_inputs {
        let reason = code(bad.message.lines().next().unwrap_or_default());
        let place = place(&bad.file, bad.line);
        rows.push((0, format!("| ❌ bad input | | {place} | | | {reason} |")));
    }
    for (index, result) in report.results.iter().enumerate() {
        let (rank, mark) = match Standing::of(result) {
            _ if result.not_run => (3, "➖ not run"),
            Standing::Failed => (1, "❌ failed"),
            Standing::Inconclusive => (2, "⚠️ inconclusive"),
            Standing::Skipped => (3, "➖ skipped"),
            Standing::Ok => (4, "✅ ok"),
        };
        let (name, place) = (code(&report.title(index)), place(&result.file, result.line));
        let (verdict, effort) = (words::verdict(result), words::effort(result));
        let reason = result.message.as_ref().or(result.warnings.first());
        let reason = reason.map(|reason| code(reason)).unwrap_or_default();
        rows.push((
            rank,
            format!("| {mark} | {name} | {place} | {verdict} | {effort} | {reason} |"),
        ));
    }
    rows.sort_by_key(|&(rank, _)| rank);
    rows.into_iter().map(|(_, row)| row).collect()
}

/// The user's text in a cell. Only a code span is safe from links, mentions and emoji too.
fn code(text: &str) -> String {
    let text = shortened(text).replace('|', "\\|");
    let longest = text.split(|c| c != '`').map(str::len).max().unwrap_or(0);
    let (fence, space) = ("`".repeat(longest + 1), if longest > 0 { " " } else { "" });
    format!("{fence}{space}{text}{space}{fence}")
}
