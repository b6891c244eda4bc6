//! A margin in one sentence.

use super::style::inline;
use super::words;
use crate::check::{Margin, Verdict};
use crate::time::Time;

pub fn sentence(margin: &Margin) -> String {
    let decimal = |time: Time| words::decimal(time).unwrap_or_else(|| time.to_string());
    let (name, from) = (inline(&margin.result.name), decimal(margin.from));
    let found = match (margin.holds_up_to.map(decimal), margin.violated_at.map(decimal)) {
        (Some(good), Some(bad)) => {
            format!("{name} holds for delays from {from} up to {good}, and fails at {bad}.")
        }
        (Some(good), None) => {
            format!("{name} holds for delays from {from} up to {good}, the longest that it passed.")
        }
        (None, Some(bad)) => format!("{name} fails already for delays from {from} up to {bad}."),
        (None, None) => format!("{name} has no answer for its own delays."),
    };
    let stopped = margin.result.verdict == Verdict::Inconclusive && margin.holds_up_to.is_some();
    found + if stopped { " The search for the margin stopped early." } else { "" }
}
