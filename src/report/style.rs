//! Colours and widths of terminal text. Renderers always colour; the output stream strips the
//! colours for pipes and `NO_COLOR`.

use std::fmt::Display;

use anstyle::{AnsiColor, Style};
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

pub const PLAIN: Style = Style::new();
pub const FAINT: Style = Style::new().dimmed();
pub const STRONG: Style = Style::new().bold();
pub const GOOD: Style = AnsiColor::Green.on_default().bold();
pub const BAD: Style = AnsiColor::Red.on_default().bold();
pub const NOTICE: Style = AnsiColor::Yellow.on_default().bold();
pub const PROP: Style = AnsiColor::Cyan.on_default().bold();
pub const LOOP: Style = AnsiColor::Magenta.on_default().bold();

pub fn paint(style: Style, text: impl Display) -> String {
    format!("{style}{text}{style:#}")
}

/// The user's text, made safe for one line of a terminal.
pub fn inline(text: &str) -> String {
    crate::syntax::escape(text).into_owned()
}

/// The number of terminal cells that `text` takes.
pub fn width(text: &str) -> usize {
    text.width()
}

pub fn pad(text: &str, cells: usize) -> String {
    format!("{text}{}", " ".repeat(cells.saturating_sub(width(text))))
}

/// The longest start of `text` that fits in `cells`.
fn prefix(text: &str, cells: usize) -> &str {
    let mut used = 0;
    let beyond = text.char_indices().find(|(_, c)| {
        used += c.width().unwrap_or(0);
        used > cells
    });
    beyond.map_or(text, |(at, _)| &text[..at])
}

/// `text`, cut with an ellipsis if it takes more than `cells`.
pub fn clip(text: &str, cells: usize) -> String {
    if prefix(text, cells).len() == text.len() {
        return text.to_string();
    }
    format!("{}…", prefix(text, cells.saturating_sub(1)))
}

/// Breaks `text` into one to `most` lines, at spaces where it can. Lines after the first are
/// indented, and the last is clipped.
pub fn wrap(mut text: &str, cells: usize, most: usize) -> Vec<String> {
    let mut lines = Vec::new();
    loop {
        let indent = if lines.is_empty() { "" } else { "  " };
        let room = cells.saturating_sub(indent.len());
        let head = prefix(text, room);
        if head.len() == text.len() || head.is_empty() || lines.len() + 1 >= most {
            lines.push(format!("{indent}{}", clip(text, room)));
            return lines;
        }
        let space = head.rfind(' ').filter(|&at| at > 0 && !text[head.len()..].starts_with(' '));
        let (line, rest) = text.split_at(space.unwrap_or(head.len()));
        lines.push(format!("{indent}{line}"));
        text = rest.trim_start_matches(' ');
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn wraps_by_cells_and_clips_the_rest() {
        assert_eq!(wrap("one two three", 7, 3), ["one two", "  three"]);
        assert_eq!(wrap("abcdefghijklm", 4, 2), ["abcd", "  e…"]);
        assert_eq!(wrap("日本語です", 5, 3), ["日本", "  語", "  で…"]);
        assert_eq!(wrap("", 4, 2), [""]);
    }
}
