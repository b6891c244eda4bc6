//! The texts of a model, and positions in them.

use std::sync::Arc;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct FileId(u32);

/// A range of bytes in one source text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Span {
    pub file: FileId,
    pub start: u32,
    pub end: u32,
}

/// One decoded text: a file, an include, the prelude or an argument of the command line.
#[derive(Debug)]
pub struct Source {
    pub name: String,
    pub text: String,
    line_starts: Vec<u32>,
}

/// Every text that a span may point into. Cloning shares the texts.
#[derive(Clone, Debug, Default)]
pub struct Sources(Vec<Arc<Source>>);

impl Sources {
    /// Adds a text whose lines end in `\n`.
    pub fn add(&mut self, name: impl Into<String>, text: String) -> FileId {
        let breaks = text.match_indices('\n').map(|(at, _)| at as u32 + 1);
        let line_starts = std::iter::once(0).chain(breaks).collect();
        self.0.push(Arc::new(Source { name: name.into(), text, line_starts }));
        FileId(self.0.len() as u32 - 1)
    }

    pub fn get(&self, file: FileId) -> &Source {
        &self.0[file.0 as usize]
    }

    /// In the order in which they were added.
    pub fn ids(&self) -> impl Iterator<Item = FileId> + use<> {
        (0..self.0.len() as u32).map(FileId)
    }

    pub fn texts(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(|source| source.text.as_str())
    }

    /// The line on which `span` starts, counted from 1.
    pub fn line(&self, span: Span) -> u32 {
        self.get(span.file).line_starts.partition_point(|&start| start <= span.start) as u32
    }

    /// A line, counted from 1, without its break. One past the last is empty, at the text's end.
    pub fn line_span(&self, file: FileId, line: u32) -> Span {
        let Source { text, line_starts, .. } = self.get(file);
        let (line, length) = (line.max(1) as usize, text.len() as u32);
        let start = line_starts.get(line - 1).copied().unwrap_or(length);
        Span { file, start, end: line_starts.get(line).map_or(length, |next| next - 1) }
    }

    pub fn text(&self, span: Span) -> &str {
        self.get(span.file).text.get(span.start as usize..span.end as usize).unwrap_or_default()
    }
}
