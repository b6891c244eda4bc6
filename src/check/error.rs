//! The one error type of the public API: input that cannot be checked.

use std::fmt;
use std::sync::Arc;

use crate::syntax::{Diagnostic, Sources};

/// A model, a query or a setting is wrong. It prints the cause, with file, line and a caret.
#[derive(Clone, thiserror::Error)]
#[error("{text}")]
pub struct Error {
    text: String,
    cause: Option<Arc<(Diagnostic, Sources)>>,
}

impl Error {
    pub(crate) fn new(message: impl Into<String>) -> Error {
        Error { text: message.into(), cause: None }
    }

    pub(crate) fn from_diagnostic(diagnostic: &Diagnostic, sources: &Sources) -> Error {
        let cause = Some(Arc::new((diagnostic.clone(), sources.clone())));
        Error { text: diagnostic.render(sources), cause }
    }

    /// What it was rendered from.
    pub(crate) fn diagnostic(&self) -> Option<&(Diagnostic, Sources)> {
        self.cause.as_deref()
    }

    /// The file and the line.
    pub(crate) fn location(&self) -> Option<(&str, u32)> {
        let (diagnostic, sources) = self.diagnostic()?;
        diagnostic.span.map(|span| (sources.get(span.file).name.as_str(), sources.line(span)))
    }
}

/// Leaves out the model's texts.
impl fmt::Debug for Error {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_struct("Error")
            .field("text", &self.text)
            .field("location", &self.location())
            .finish()
    }
}
