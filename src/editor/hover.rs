//! What the editor says about a name: the library's entry, or the declaration with its comment.

use lsp_types::{Hover, HoverContents, MarkupContent, MarkupKind};

use super::index::{Index, Symbol, Target};
use super::{library, positions, resolve};
use crate::report::clip;
use crate::syntax::Span;

const MOST_LINES: usize = 12;
const MOST_TARGETS: usize = 8;
const WIDEST_LINE: usize = 120;

pub fn hover(index: &Index, at: u32, kind: &MarkupKind) -> Option<Hover> {
    let (span, targets) = resolve::targets(index, at)?;
    let texts = targets.iter().filter_map(|target| describe(index, target, kind));
    let value = Vec::from_iter(texts.take(MOST_TARGETS).map(|it| it.value)).join("\n\n---\n\n");
    let range = Some(positions::range(&index.sources, span));
    let is_known = !value.is_empty();
    let contents = HoverContents::Markup(MarkupContent { kind: kind.clone(), value });
    is_known.then_some(Hover { contents, range })
}

/// The user's own text appears only as code, so none of it is read as markup.
pub fn describe(index: &Index, target: &Target, kind: &MarkupKind) -> Option<MarkupContent> {
    let entry = |name: &str, is_prop| {
        let name = if name == "0-" { "-" } else { name };
        let entry = library::find(name).filter(|entry| entry.is_prop() == is_prop)?;
        Some((entry.forms.join("\n"), entry.meaning.as_str()))
    };
    let (code, prose) = match target {
        Target::Symbol(id) => (declaration(index, &index[*id]), ""),
        Target::Library(name) => entry(name, false)?,
        Target::BuiltInProp(name) => entry(name, true)?,
        Target::Include(_) => return None,
    };
    let longest = code.split(|c| c != '`').map(str::len).max().unwrap_or(0);
    let fence = "`".repeat(longest.max(2) + 1);
    let value = match kind {
        MarkupKind::Markdown => format!("{fence}orc\n{code}\n{fence}\n{prose}"),
        MarkupKind::PlainText => format!("{code}\n\n{prose}"),
    };
    Some(MarkupContent { kind: kind.clone(), value: value.trim_end().into() })
}

/// The line that declares `symbol`, under the comment that stands right above it.
fn declaration(index: &Index, symbol: &Symbol) -> String {
    let (sources, Span { file, start, .. }) = (&index.sources, symbol.extent);
    let line = sources.line(symbol.span);
    let text = |line| sources.text(sources.line_span(file, line)).trim();
    let code_end = index.before(file, start).last().map(|token| sources.line(token.span(file)));
    let above = (code_end.unwrap_or(0) + 1..line).rev().take_while(|&at| !text(at).is_empty());
    let first = above.take(MOST_LINES).last().unwrap_or(line);
    Vec::from_iter((first..=line).map(|line| clip(text(line), WIDEST_LINE))).join("\n")
}
