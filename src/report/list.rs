//! A trace as a list of steps, and the wording of a step that the chart shares.

use anstyle::Style;

use super::fold::Entry;
use super::story::Story;
use super::style::{
    BAD, FAINT, LOOP, NOTICE, PLAIN, PROP, STRONG, clip, inline, pad, paint, width,
};
use crate::check::{Step, StepKind};

const WIDEST_PLACE: usize = 24;
const LONGEST_TEXT: usize = 400;

pub const LOOP_STARTS: &str = "the loop starts here";
pub const LOOP_CLOSES: &str = "back to the start of the loop, forever";

/// The lines of the list.
pub fn render(story: &Story, entries: &[Entry], all_steps: bool) -> Vec<String> {
    let steps = &story.trace.steps;
    let time_width = steps.iter().map(|step| story.time(step.time).len()).fold(4, usize::max);
    let place_width = steps.iter().map(|step| width(&inline(&step.place))).fold(5, usize::max);
    let place_width = place_width.min(WIDEST_PLACE);
    let row = |time: &str, line: &str, place: &str, text: String| {
        let line = paint(FAINT, format!("{line:>4}"));
        format!("{time:>time_width$}  {line}  {}  {text}", pad(place, place_width))
    };
    let heading = format!("{:>time_width$}  line  {}  step", "time", pad("place", place_width));
    let mut lines = vec![paint(STRONG, heading)];
    let mut loop_from = story.trace.loop_from;
    for entry in entries {
        let at = match entry {
            Entry::Step(at) => *at,
            Entry::Fold(fold) => {
                lines.push(row("⋮", "", "", paint(STRONG, &fold.caption)));
                continue;
            }
        };
        if loop_from.take_if(|from| *from <= at).is_some() {
            lines.push(paint(LOOP, format!("┌─ {LOOP_STARTS}")));
        }
        let step = &steps[at];
        let line = step.line.map(|line| line.to_string()).unwrap_or_default();
        let mut text =
            paint(tone(step), tagged(step, &clip(&inline(&story.text(step)), LONGEST_TEXT)));
        if let Some(delay) = step.delay.filter(|delay| step.peer.is_some() && !delay.is_zero()) {
            text += &paint(FAINT, format!("  (delay {})", story.time(delay)));
        }
        lines.push(row(&story.time(step.time), &line, &inline(&step.place), text));
        for (style, text) in details(story, at, all_steps) {
            lines.push(row("", "", "", paint(style, clip(&text, LONGEST_TEXT))));
        }
    }
    if loop_from.is_some() {
        lines.push(paint(LOOP, format!("┌─ {LOOP_STARTS}")));
    }
    if story.trace.loop_from.is_some() {
        lines.push(paint(LOOP, format!("└─ {LOOP_CLOSES}")));
    }
    lines
}

pub fn tone(step: &Step) -> Style {
    match step.kind {
        _ if step.lost => BAD,
        StepKind::Refused | StepKind::Error | StepKind::Crash | StepKind::Duplicate => BAD,
        StepKind::Return if !step.causes.is_empty() => BAD,
        StepKind::Timeout | StepKind::Restart | StepKind::Dropped => NOTICE,
        StepKind::Publish | StepKind::Print => STRONG,
        StepKind::Tick => FAINT,
        _ if step.minor => FAINT,
        _ => PLAIN,
    }
}

/// The word that makes a fault stand out without colour.
pub fn tag(step: &Step) -> Option<&'static str> {
    match step.kind {
        _ if step.lost => Some("LOST"),
        StepKind::Refused => Some("REFUSED"),
        StepKind::Timeout => Some("TIMEOUT"),
        StepKind::Crash => Some("CRASH"),
        StepKind::Restart => Some("RESTART"),
        StepKind::Duplicate => Some("DUPLICATE"),
        StepKind::Error => Some("ERROR"),
        _ => None,
    }
}

pub fn tagged(step: &Step, text: &str) -> String {
    tag(step).map_or_else(|| text.to_string(), |tag| format!("{tag} {text}"))
}

/// The lines that go under step `at`.
pub fn details(story: &Story, at: usize, with_values: bool) -> Vec<(Style, String)> {
    let step = &story.trace.steps[at];
    let remark = story.remark(at).map(|remark| (NOTICE, remark));
    let values = step.values.iter().filter(|_| with_values);
    let values = values.map(|(name, value)| (FAINT, format!("{}.{name} = {value}", step.place)));
    let props = step.props.iter().map(|(name, truth)| (PROP, format!("{name} becomes {truth}")));
    let all = remark.into_iter().chain(values).chain(props);
    all.map(|(style, text)| (style, format!("↳ {}", inline(&text)))).collect()
}
