//! The one error type of the public API: input that cannot be checked.

use crate::syntax::{Diagnostic, Sources};

/// A model, a query or a setting is wrong. It prints the cause, with file, line and a caret.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{text}")]
pub struct Error {
    text: String,
    location: Option<(String, u32)>,
}

impl Error {
    pub(crate) fn new(message: impl Into<String>) -> Error {
        Error { text: message.into(), location: None }
    }

    pub(crate) fn from_diagnostic(diagnostic: &Diagnostic, sources: &Sources) -> Error {
        let location =
            diagnostic.span.map(|span| (sources.get(span.file).name.clone(), sources.line(span)));
        Error { text: diagnostic.render(sources), location }
    }

    /// The file and the line.
    pub(crate) fn location(&self) -> Option<(&str, u32)> {
        self.location.as_ref().map(|(file, line)| (file.as_str(), *line))
    }
}
