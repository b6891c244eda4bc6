//! Errors and warnings about source text.

use super::{Sources, Span};

/// What is wrong, where, and how to put it right.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    pub message: String,
    pub span: Option<Span>,
    pub help: Option<String>,
}

impl Diagnostic {
    pub fn at(span: Span, message: impl Into<String>) -> Diagnostic {
        Diagnostic { message: message.into(), span: Some(span), help: None }
    }

    /// A fault that belongs to no line, such as a missing file.
    pub fn general(message: impl Into<String>) -> Diagnostic {
        Diagnostic { message: message.into(), span: None, help: None }
    }

    pub fn help(self, help: impl Into<String>) -> Diagnostic {
        Diagnostic { help: Some(help.into()), ..self }
    }

    /// Suggests the one of `known` that is nearest to `name`, if any is near.
    pub fn suggest<'a>(self, name: &str, known: impl IntoIterator<Item = &'a str>) -> Diagnostic {
        let wanted = name.to_lowercase();
        let distance = |other: &str| strsim::osa_distance(&wanted, &other.to_lowercase());
        let nearest = known.into_iter().map(|other| (distance(other), other)).min();
        match nearest {
            Some((distance, other)) if distance <= name.chars().count().div_ceil(3) => {
                self.help(format!("did you mean `{other}`?"))
            }
            _ => self,
        }
    }

    /// The cause, then file, line, the source line with a caret, and the help.
    /// The caller puts `error: ` or `warning: ` in front.
    pub fn render(&self, sources: &Sources) -> String {
        let at =
            self.span.map(|s| format!("\n --> {}:{}", sources.get(s.file).name, sources.line(s)));
        format!("{}{}", self.message, at.unwrap_or_default())
    }
}
