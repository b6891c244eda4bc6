//! A state graph in Graphviz's DOT. A node shows what sets its state apart; an edge, its steps.

use std::collections::HashMap;

use super::style::{clip, inline};
use crate::check::{End, StateGraph, Step, StepKind};

const LONGEST_LINE: usize = 60;
const MOST_LINES: usize = 12;

pub fn render(name: &str, graph: &StateGraph) -> String {
    let mut dot = format!("digraph \"{}\" {{\n", escape(name));
    dot += "  node [shape=box, style=rounded, fontname=\"Helvetica\", fontsize=11];\n";
    dot += "  edge [fontname=\"Helvetica\", fontsize=10];\n";
    let mut holders: HashMap<&str, usize> = HashMap::new();
    for value in graph.nodes.iter().flat_map(|node| &node.values) {
        *holders.entry(value).or_default() += 1;
    }
    for (id, node) in graph.nodes.iter().enumerate() {
        let time = node.time.map(|time| format!(" at time {time}")).unwrap_or_default();
        let (end, look) = match node.end {
            Some(End::Halted) => (", halted", ", peripheries=2"),
            Some(End::Deadlock) => (", deadlock", ", peripheries=2, color=red, fontcolor=red"),
            Some(End::Bound) => (", cut by the bound", ", style=\"rounded,dashed\""),
            Some(End::Diverges) => (", diverges", ", color=red"),
            None => ("", ""),
        };
        let (start, weight) = if node.initial { (", initial", ", penwidth=2") } else { ("", "") };
        let title = format!("s{id}{time}{start}{end}");
        let values = node.values.iter().filter(|value| holders[value.as_str()] < graph.nodes.len());
        let lines = std::iter::once(&title).chain(&node.props).chain(values);
        dot += &format!("  s{id} [label=\"{}\"{look}{weight}];\n", label(lines.cloned()));
    }
    for (from, to, steps) in &graph.edges {
        let told = steps.iter().filter(|step| !step.minor || steps.iter().all(|step| step.minor));
        let look = steps.iter().find_map(edge_look).unwrap_or_default();
        dot += &format!("  s{from} -> s{to} [label=\"{}\"{look}];\n", label(told.map(sentence)));
    }
    dot + "}\n"
}

fn sentence(step: &Step) -> String {
    let delay = step.delay.filter(|delay| !delay.is_zero()).map(|delay| delay.to_string());
    let delay = delay.or_else(|| step.range.clone());
    let delay = delay.map(|delay| format!(" (delay {delay})")).unwrap_or_default();
    let lost = if step.lost { " (lost)" } else { "" };
    format!("{} {}{delay}{lost}", step.place, step.text).trim_start().to_string()
}

fn edge_look(step: &Step) -> Option<&'static str> {
    match step.kind {
        _ if step.lost => Some(", color=red, fontcolor=red"),
        StepKind::Refused | StepKind::Error | StepKind::Crash | StepKind::Duplicate => {
            Some(", color=red, fontcolor=red")
        }
        StepKind::Timeout => Some(", color=darkorange3, fontcolor=darkorange3"),
        StepKind::Tick => Some(", style=dashed"),
        _ => None,
    }
}

/// Lines aligned on the left.
fn label(mut lines: impl Iterator<Item = String>) -> String {
    let shown = lines.by_ref().take(MOST_LINES);
    let label: String =
        shown.map(|line| format!(" {}\\l", escape(&clip(&line, LONGEST_LINE)))).collect();
    if lines.next().is_some() { label + "…\\l" } else { label }
}

/// Graphviz reads backslash sequences and HTML entities in a quoted string.
fn escape(text: &str) -> String {
    inline(text).replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;")
}
