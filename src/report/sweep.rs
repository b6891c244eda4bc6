//! A sweep as a table, with bars when the answers are times. It says only what was tried: a change
//! is placed between two neighbouring values, and nothing is claimed for the values between them.

use serde::Serialize;

use super::style::{BAD, FAINT, GOOD, NOTICE, PROP, STRONG, inline, pad, paint, width};
use super::words;
use crate::check::{CheckResult, Verdict};

const LONGEST_BAR: f64 = 24.0;

/// What a sweep varies. Result `i` is for `values[i]`.
#[derive(Clone, Debug, Serialize)]
pub struct Axis {
    pub name: String,
    pub values: Vec<String>,
}

impl Axis {
    /// `delays = 0.25`.
    pub fn setting(&self, index: usize) -> String {
        format!("{} = {}", self.name, self.values[index])
    }
}

pub fn render(axis: &Axis, results: &[CheckResult]) -> String {
    let name = inline(&axis.name);
    let value_width = axis.values.iter().map(String::len).fold(width(&name), usize::max);
    let answers: Vec<String> = results.iter().map(words::answer).collect();
    let answer_width = answers.iter().map(String::len).max().unwrap_or(0);
    let longest = results.iter().filter_map(|result| result.time).max().filter(|t| !t.is_zero());

    let mut table = paint(STRONG, format!("  {}  verdict", pad(&name, value_width))) + "\n";
    for ((value, result), answer) in axis.values.iter().zip(results).zip(&answers) {
        let style = match result.verdict {
            Verdict::Holds | Verdict::Reached => GOOD,
            Verdict::Inconclusive => NOTICE,
            _ => BAD,
        };
        table += &format!("  {value:value_width$}  {}  ", paint(style, pad(answer, answer_width)));
        if let Some(longest) = longest {
            let share = result.time.map_or(0.0, |time| time.to_f64() / longest.to_f64());
            let bar = "█".repeat((share * LONGEST_BAR).round() as usize);
            table += &paint(PROP, pad(&bar, LONGEST_BAR as usize + 2));
        }
        table += &(paint(FAINT, words::effort(result)) + "\n");
        if let (Verdict::Inconclusive | Verdict::Error, Some(why)) =
            (result.verdict, &result.message)
        {
            table += &format!("  {:value_width$}  ↳ {}\n", "", inline(why));
        }
    }
    table.push('\n');
    table + &conclusions(axis, results).iter().map(|line| inline(line) + "\n").collect::<String>()
}

/// A sentence for each change of verdict. Values without an answer are passed over.
pub(super) fn conclusions(axis: &Axis, results: &[CheckResult]) -> Vec<String> {
    let answered: Vec<(usize, String)> = (results.iter().enumerate())
        .filter(|(_, result)| result.verdict != Verdict::Inconclusive)
        .map(|(index, result)| (index, words::kind(result)))
        .collect();
    let changes = answered.array_windows().filter(|[(_, before), (_, after)]| before != after);
    let mut lines: Vec<String> = changes
        .map(|[(low, before), (high, after)]| {
            let (low, high) = (axis.setting(*low), axis.setting(*high));
            format!("The verdict changes between {low} ({before}) and {high} ({after}).")
        })
        .collect();
    let open = axis.values.len() - answered.len();
    if let (true, Some((_, kind))) = (lines.is_empty(), answered.first()) {
        let which = if open == 0 { "tried" } else { "with an answer" };
        lines.push(format!("The verdict is the same at every value {which}: {kind}."));
    }
    if open > 0 {
        lines.push(format!("No answer for {}.", words::count(open as u64, "value")));
    }
    if results.iter().any(|result| result.at_bound) {
        lines.push("A larger --within may change a verdict that is at the bound.".to_string());
    }
    lines
}
