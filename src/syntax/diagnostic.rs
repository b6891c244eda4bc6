//! Errors and warnings about source text.

use unicode_width::UnicodeWidthStr;

use super::{Sources, Span, escape};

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
        // Comparing two names takes quadratic time.
        const LONGEST: usize = 100;
        if name.len() > LONGEST {
            return self;
        }
        let known = known.into_iter().filter(|other| other.len() <= 2 * LONGEST);
        let wanted = name.to_lowercase();
        let distance = |other: &str| strsim::osa_distance(&wanted, &other.to_lowercase());
        let nearest = known.map(|other| (distance(other), other)).min();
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
        let mut out = abridge(&self.message);
        let mut margin = String::from(" ");
        if let Some(span) = self.span {
            let (source, line) = (sources.get(span.file), sources.line(span));
            let (before, rest) =
                source.text.split_at_checked(span.start as usize).unwrap_or_default();
            let before = before.rsplit('\n').next().unwrap_or_default();
            let rest = rest.split('\n').next().unwrap_or_default();
            let column = before.chars().count() + 1;
            let (text, carets) =
                excerpt(before, rest, span.end.saturating_sub(span.start) as usize);
            margin = " ".repeat(line.to_string().len());
            out += &format!("\n{margin}--> {}:{line}:{column}", escape(&source.name));
            out += &format!("\n{margin} |\n{line} | {text}\n{margin} | {carets}");
        }
        if let Some(help) = &self.help {
            out += &format!("\n{margin} = help: {}", abridge(help));
        }
        out
    }
}

/// How many characters of a long line are shown before the caret, and from it on.
const WINDOW: (usize, usize) = (80, 100);

/// The line that is split into `before` and `rest`, and carets under the first `length` bytes of
/// `rest`.
fn excerpt(before: &str, rest: &str, length: usize) -> (String, String) {
    let from = before.char_indices().nth_back(WINDOW.0 - 1).map_or(0, |(at, _)| at);
    let to = rest.char_indices().nth(WINDOW.1).map_or(rest.len(), |(at, _)| at);
    let show = |text: &str| escape(&text.replace('\t', "    ")).into_owned();
    let dots = |cut: bool| if cut { "..." } else { "" };
    let lead = format!("{}{}", dots(from > 0), show(&before[from..]));
    let marked = show(&rest[..rest.floor_char_boundary(length.min(to))]);
    let carets = " ".repeat(lead.width()) + &"^".repeat(marked.width().max(1));
    (format!("{lead}{}{}", show(&rest[..to]), dots(to < rest.len())), carets)
}

/// Escapes a message, and drops its middle if it quotes a huge name.
fn abridge(message: &str) -> String {
    const KEPT: usize = 400;
    if message.len() <= 2 * KEPT {
        return escape(message).into_owned();
    }
    let head = &message[..message.floor_char_boundary(KEPT)];
    let tail = &message[message.ceil_char_boundary(message.len() - KEPT)..];
    format!("{}...{}", escape(head), escape(tail))
}
