//! A trace as a message sequence chart for the terminal: a lane per place on the left, and the
//! words on the right, where they have room. No line is wider than the width given.
//!
//! A message is one arrow, in the row where it is sent. Its arrival gets a row of its own only when
//! drawing it early would put events out of order.

use std::collections::{HashMap, HashSet};

use anstyle::Style;

use super::fold::Entry;
use super::list::{LOOP_CLOSES, LOOP_STARTS, details, tagged, tone};
use super::story::{Fate, Story};
use super::style::{FAINT, LOOP, NOTICE, PLAIN, STRONG, clip, inline, pad, paint, width, wrap};
use crate::check::StepKind;

const MOST_LANES: usize = 16;
const NARROWEST_LANE: usize = 4;
const WIDEST_LANE: usize = 8;
const NARROWEST_TEXT: usize = 24;
/// Names go side by side only if that leaves this much for the words.
const AMPLE_TEXT: usize = 44;
/// With this much, a step is a whole sentence; with less, its lane names the place.
const SENTENCE_TEXT: usize = 66;
const LINE_COLUMN: usize = 6;
const MOST_WRAPS: usize = 4;

type Cells = Vec<(char, Style)>;

struct Chart<'a> {
    story: &'a Story<'a>,
    lanes: Vec<&'a str>,
    /// The cell of each lane's line.
    columns: Vec<usize>,
    time_width: usize,
    text_width: usize,
    in_loop: bool,
    /// For each lane, whether its place is down, and so has no line.
    down: Vec<bool>,
    lines: Vec<String>,
}

/// The lines of the chart, or `None` if it has a single place or does not fit in `cells`.
pub fn render(story: &Story, entries: &[Entry], all: bool, cells: usize) -> Option<Vec<String>> {
    let mut chart = Chart::lay_out(story, cells)?;
    let arrivals = if all { HashMap::new() } else { arrivals_to_merge(story, entries) };
    let told: HashSet<usize> = arrivals.values().copied().collect();
    for entry in entries {
        match *entry {
            Entry::Fold(ref fold) => {
                fold.steps.clone().for_each(|at| chart.follow(at));
                chart.aside('┊', STRONG, &fold.caption);
            }
            Entry::Step(at) => {
                chart.enter_loop(at);
                if !told.contains(&at) {
                    chart.step(at, arrivals.get(&at).copied(), all);
                }
            }
        }
    }
    chart.enter_loop(usize::MAX);
    if chart.in_loop {
        chart.rule('└', LOOP_CLOSES);
    }
    Some(chart.lines)
}

/// By sending step, the arrival that its arrow can stand for: nothing happens in between at the
/// receiver, and no change of a prop, fold or start of the loop is overtaken.
fn arrivals_to_merge(story: &Story, entries: &[Entry]) -> HashMap<usize, usize> {
    let senders: HashMap<usize, usize> = (story.messages.iter())
        .filter_map(|(&sent, message)| match message.fate {
            Fate::Taken(at) => Some((at, sent)),
            _ => None,
        })
        .collect();
    let mut merged = HashMap::new();
    let mut last_row: HashMap<&str, usize> = HashMap::new();
    let (mut last_change, mut barrier) = (0, 0);
    for entry in entries {
        let at = match entry {
            Entry::Step(at) => *at,
            Entry::Fold(fold) => {
                barrier = fold.steps.end;
                continue;
            }
        };
        barrier = barrier.max(story.trace.loop_from.filter(|&from| from <= at).unwrap_or(0));
        let step = &story.trace.steps[at];
        let sender = senders.get(&at).copied().filter(|&sent| {
            story.matters(sent)
                && sent >= barrier
                && last_row.get(step.place.as_str()).is_none_or(|&row| row <= sent)
                && (step.props.is_empty() || last_change <= sent)
        });
        merged.extend(sender.map(|sent| (sent, at)));
        let row = sender.unwrap_or(at);
        last_row.insert(&step.place, row);
        if !step.props.is_empty() {
            last_change = row;
        }
    }
    merged
}

impl<'a> Chart<'a> {
    /// Places the lanes and writes the heading.
    fn lay_out(story: &'a Story<'a>, cells: usize) -> Option<Chart<'a>> {
        let lanes = story.lanes();
        if !(2..=MOST_LANES).contains(&lanes.len()) {
            return None;
        }
        let times = (0..story.trace.steps.len()).map(|at| width(&when(story, at)));
        let time_width = times.fold(4, usize::max);
        let room = cells.checked_sub(time_width + 3 + LINE_COLUMN)?;
        let names: Vec<String> = lanes.iter().map(|name| inline(name)).collect();
        let mut widths: Vec<usize> =
            names.iter().map(|name| WIDEST_LANE.max(width(name) + 2)).collect();
        let side_by_side = widths.iter().sum::<usize>() + AMPLE_TEXT <= room;
        if !side_by_side {
            let even = room.saturating_sub(AMPLE_TEXT + 3) / (lanes.len() - 1);
            widths.fill(even.clamp(NARROWEST_LANE, WIDEST_LANE));
            widths[lanes.len() - 1] = 3;
        }
        let text_width = room.checked_sub(widths.iter().sum()).filter(|&w| w >= NARROWEST_TEXT)?;
        let columns = (0..=lanes.len()).map(|lane| widths[..lane].iter().sum()).collect();
        let mut chart = Chart {
            down: vec![false; lanes.len()],
            story,
            lanes,
            columns,
            time_width,
            text_width,
            in_loop: false,
            lines: vec![],
        };
        chart.heading(&names, side_by_side);
        Some(chart)
    }

    /// The names in one line, or else as a staircase.
    fn heading(&mut self, names: &[String], side_by_side: bool) {
        let room = self.lanes_width() + self.text_width;
        let mut titles = String::new();
        for (lane, name) in names.iter().enumerate() {
            let column = self.columns[lane];
            if !side_by_side {
                titles = self.lifelines('│')[..column].iter().map(|cell| cell.0).collect();
            }
            titles = pad(&titles, column) + &clip(name, room - column);
            if lane + 1 == names.len() {
                let line =
                    format!("{} {} line", pad("time", self.time_width + 2), pad(&titles, room + 1));
                self.lines.push(paint(STRONG, line));
            } else if !side_by_side {
                self.lines.push(paint(STRONG, pad("", self.time_width + 3) + &titles));
            }
        }
    }

    fn lanes_width(&self) -> usize {
        self.columns[self.lanes.len()]
    }

    fn column(&self, place: &str) -> Option<usize> {
        self.lanes.iter().position(|&lane| lane == place).map(|lane| self.columns[lane])
    }

    fn lifelines(&self, glyph: char) -> Cells {
        let mut cells = vec![(' ', PLAIN); self.lanes_width()];
        for (&column, &down) in self.columns.iter().zip(&self.down) {
            cells[column] = (if down { '·' } else { glyph }, FAINT);
        }
        cells
    }

    fn follow(&mut self, at: usize) {
        let step = &self.story.trace.steps[at];
        if let (StepKind::Crash | StepKind::Restart, Some(lane)) =
            (step.kind, self.lanes.iter().position(|&it| it == step.place))
        {
            self.down[lane] = step.kind == StepKind::Crash;
        }
    }

    fn enter_loop(&mut self, at: usize) {
        if !self.in_loop && self.story.trace.loop_from.is_some_and(|from| from <= at) {
            self.rule('┌', LOOP_STARTS);
            self.in_loop = true;
        }
    }

    fn rule(&mut self, corner: char, text: &str) {
        let (margin, line) = (" ".repeat(self.time_width + 1), "─".repeat(self.lanes_width()));
        let text = clip(text, self.text_width + LINE_COLUMN);
        self.lines.push(paint(LOOP, format!("{margin}{corner}{line} {text}")));
    }

    fn step(&mut self, at: usize, arrival: Option<usize>, with_values: bool) {
        let step = &self.story.trace.steps[at];
        let fate = self.story.messages.get(&at).map(|message| message.fate);
        let style = if matches!(fate, Some(Fate::Dropped(_))) { NOTICE } else { tone(step) };
        self.follow(at);
        let mut cells = self.lifelines('│');
        let from = self.column(&step.place);
        let to = step.peer.as_deref().and_then(|peer| self.column(peer));
        let sends = fate.is_some() || step.kind == StepKind::Refused;
        match (from, to) {
            (Some(from), Some(to)) if sends && from != to => {
                let shaft = if step.kind == StepKind::Reply { '╌' } else { '─' };
                let arrives = matches!(fate, Some(Fate::Taken(_) | Fate::Pending));
                draw_arrow(&mut cells, from, to, shaft, arrives, style);
            }
            (Some(from), _) => cells[from] = (marker(step.kind), style),
            (None, _) => {}
        }

        let text = match step.kind {
            _ if self.text_width >= SENTENCE_TEXT => {
                format!("{} {}", step.place, self.story.text(step))
            }
            StepKind::Reply => format!("replies {}", step.label),
            StepKind::Refused | StepKind::Duplicate => step.label.clone(),
            StepKind::Timer | StepKind::Timeout => format!("{} runs out", step.label),
            _ => self.story.text(step),
        };
        let text = tagged(step, &inline(text.trim_start()));
        let pieces = wrap(&text, self.text_width, MOST_WRAPS);
        self.row(&when(self.story, at), &cells, style, &pieces[0], step.line);
        for piece in &pieces[1..] {
            self.row("", &self.lifelines('│'), style, piece, None);
        }
        for at in [Some(at), arrival].into_iter().flatten() {
            for (style, text) in details(self.story, at, with_values) {
                self.aside('│', style, &text);
            }
        }
    }

    /// Words beside lanes in which nothing happens. They have no line number, and use its room.
    fn aside(&mut self, glyph: char, style: Style, text: &str) {
        for piece in wrap(text, self.text_width + LINE_COLUMN, MOST_WRAPS) {
            self.row("", &self.lifelines(glyph), style, &piece, None);
        }
    }

    fn row(&mut self, time: &str, cells: &Cells, style: Style, text: &str, line: Option<u32>) {
        let margin = if self.in_loop { paint(LOOP, '│') } else { " ".to_string() };
        let mut row = format!("{} {margin} ", pad(time, self.time_width));
        for run in cells.chunk_by(|a, b| a.1 == b.1) {
            row += &paint(run[0].1, run.iter().map(|cell| cell.0).collect::<String>());
        }
        row += &paint(style, text);
        if let Some(line) = line {
            row += &" ".repeat(self.text_width.saturating_sub(width(text)));
            row += &paint(FAINT, format!("{line:>LINE_COLUMN$}"));
        }
        self.lines.push(row);
    }
}

/// The time of step `at`, and of the arrival of what it sends: `1→1.25`.
fn when(story: &Story, at: usize) -> String {
    let time = story.trace.steps[at].time;
    match story.messages.get(&at).and_then(|message| message.due) {
        Some(due) if due != time => format!("{}→{}", story.time(time), story.time(due)),
        _ => story.time(time),
    }
}

fn marker(kind: StepKind) -> char {
    match kind {
        StepKind::Timer => '◇',
        StepKind::Timeout => '◆',
        StepKind::Error | StepKind::Abandon | StepKind::Dropped => '✗',
        StepKind::Crash => '╳',
        StepKind::Restart => '┬',
        StepKind::Request | StepKind::Receive => '○',
        _ => '●',
    }
}

fn draw_arrow(cells: &mut Cells, from: usize, to: usize, shaft: char, arrives: bool, style: Style) {
    let (tail, head, tip) = if from < to { ('├', '►', to - 1) } else { ('┤', '◄', to + 1) };
    cells[from.min(tip)..=from.max(tip)].fill((shaft, style));
    cells[from] = (tail, style);
    cells[tip] = (if arrives { head } else { '✗' }, style);
}
