//! Offsets in bytes, and the protocol's positions: a line from 0, and a count of UTF-16 units.

use lsp_types::{Position, Range};

use crate::syntax::{FileId, Sources, Span};

/// An editor's text as the parser sees it. Every position stays what it was.
pub fn normalized(text: &str) -> String {
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    text.strip_prefix('\u{feff}').map(|rest| format!(" {rest}")).unwrap_or(text)
}

pub fn range(sources: &Sources, span: Span) -> Range {
    let position = |at: u32| {
        let line = sources.line(Span { start: at, ..span });
        let before = sources.text(Span { end: at, ..sources.line_span(span.file, line) });
        Position::new(line - 1, before.encode_utf16().count() as u32)
    };
    Range::new(position(span.start), position(span.end.max(span.start)))
}

/// A position past the end of its line or of the text stands for that end.
pub fn offset(sources: &Sources, file: FileId, position: Position) -> u32 {
    let (line, mut units) = (sources.line_span(file, position.line.saturating_add(1)), 0);
    let found = sources.text(line).char_indices().find(|(_, c)| {
        units += c.len_utf16();
        units > position.character as usize
    });
    found.map_or(line.end, |(at, _)| line.start + at as u32)
}

/// The text of a line, counted from 1, without its indentation.
pub fn line_range(sources: &Sources, file: FileId, line: u32) -> Range {
    let span = sources.line_span(file, line);
    let start = span.end - sources.text(span).trim_start().len() as u32;
    range(sources, Span { start, ..span })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_are_utf_16_units_and_stop_at_the_ends() {
        let mut sources = Sources::default();
        let file = sources.add("", normalized("\u{feff}a\r\né😀b\rc"));
        let at = |line, character| offset(&sources, file, Position::new(line, character));
        assert_eq!([at(0, 1), at(1, 1), at(1, 2), at(1, 3), at(1, 99)], [1, 5, 5, 9, 10]);
        assert_eq!([at(2, 0), at(3, 0), at(u32::MAX, u32::MAX)], [11, 12, 12]);
        let found = range(&sources, Span { file, start: 9, end: 12 });
        assert_eq!(found, Range::new(Position::new(1, 3), Position::new(2, 1)));
    }
}
