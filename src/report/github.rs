//! Annotations for GitHub Actions: one workflow command per check that is not ok.

use anstream::adapter::strip_str;

use super::style::{clip, inline};
use super::text::{self, TraceView};
use super::{Report, Standing, words};

/// GitHub cuts a longer message itself.
const LONGEST_MESSAGE: usize = 4000;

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
        commands += &command(level, &result.file, result.line, &title, &message);
    }
    for bad in &report.bad_inputs {
        commands += &command("error", &bad.file, bad.line, "orcheck: bad input", &bad.message);
    }
    commands
}

fn command(level: &str, file: &str, line: Option<u32>, title: &str, message: &str) -> String {
    let file = property(file.strip_prefix("./").unwrap_or(file));
    let line = line.map(|line| format!(",line={line}")).unwrap_or_default();
    let message = data(&clip(message, LONGEST_MESSAGE));
    format!("::{level} file={file}{line},title={}::{message}\n", property(title))
}

fn data(text: &str) -> String {
    text.lines().map(|line| inline(line).replace('%', "%25")).collect::<Vec<_>>().join("%0A")
}

fn property(text: &str) -> String {
    data(text).replace(':', "%3A").replace(',', "%2C")
}
