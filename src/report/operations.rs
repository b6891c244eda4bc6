//! The marked operations of a trace on a time line, in the order of their marks.

use super::story::Story;
use super::style::{clip, inline, pad, width};
use crate::check::{Step, StepKind};

/// With more operations than this, the earliest are left out.
const MOST_ROWS: usize = 16;
const WIDEST_NAME: usize = 44;

struct Operation<'a> {
    start: &'a Step,
    /// Its first and its last mark, by their index among all marks.
    from: usize,
    end: Option<(usize, &'a Step)>,
}

/// No line if the trace has no operation.
pub fn time_line(story: &Story) -> Vec<String> {
    let marks = Vec::from_iter(story.trace.steps.iter().filter(|step| step.operation.is_some()));
    let operation = |from: usize| {
        let start = marks[from];
        let mut later = marks.iter().copied().enumerate().skip(from + 1);
        Operation { start, from, end: later.find(|(_, it)| it.operation == start.operation) }
    };
    let starts = Vec::from_iter((0..marks.len()).filter(|&at| marks[at].kind == StepKind::Start));
    let hidden = starts.len().saturating_sub(MOST_ROWS);
    let shown = Vec::from_iter(starts.into_iter().skip(hidden).map(operation));
    if shown.is_empty() {
        return Vec::new();
    }
    let mut columns = Vec::from_iter(
        shown.iter().flat_map(|it| [Some(it.from), it.end.map(|end| end.0)]).flatten(),
    );
    columns.sort_unstable();
    let stride = (36 / columns.len()).clamp(1, 4);
    let cell = |mark: usize| stride * columns.partition_point(|&other| other < mark);
    let names =
        Vec::from_iter(shown.iter().map(|it| {
            clip(&inline(&format!("{} {}", it.start.place, it.start.label)), WIDEST_NAME)
        }));
    let (name_width, cells) =
        (names.iter().map(|it| width(it)).fold(0, usize::max), stride * columns.len());
    let mut lines = vec![match hidden {
        0 => "the operations, from left to right:".to_string(),
        _ => format!("the last {MOST_ROWS} operations, from left to right:"),
    }];
    for (Operation { from, end, .. }, name) in shown.iter().zip(&names) {
        let (length, tip) = end.map_or((cells, '…'), |(to, _)| (cell(to), '┤'));
        let bar =
            format!("{}├{}{tip}", " ".repeat(cell(*from)), "─".repeat(length - cell(*from) - 1));
        let result = match end {
            Some((_, end)) if end.causes.is_empty() => clip(&inline(&end.label), WIDEST_NAME),
            Some((_, end)) => {
                format!("{}  ✗ no order explains this", clip(&inline(&end.label), WIDEST_NAME))
            }
            None => "has not returned".into(),
        };
        lines.push(format!("  {}  {}  {result}", pad(name, name_width), pad(&bar, cells + 1)));
    }
    lines
}
