//! Warnings about a text that parses, but may not say what its author meant.

use super::token::{Kind, Tokens};
use super::{Diagnostic, Span, explain, limits};

/// `legacy` says that the text was read as Windows-1252.
pub fn warnings(tokens: &Tokens, legacy: bool) -> Vec<Diagnostic> {
    let all = || 0..tokens.list.len();
    let guessed = all().filter(|&at| legacy && !tokens.text(at).is_ascii()).take(1).map(|at| {
        tokens
            .error(at, "this file is not UTF-8, so this text was read as Windows-1252")
            .help("save the file as UTF-8")
    });
    let calls = all().filter(|&at| is_accidental_call(tokens, at));
    let calls = calls.map(|at| explain::call_across_lines(tokens, at)).take(limits::WARNINGS);
    let arrows = all().filter_map(|at| long_arrow(tokens, at)).take(limits::WARNINGS);
    guessed.chain(calls).chain(arrows).collect()
}

/// Arguments that are indented under the name that they follow are taken as meant.
fn is_accidental_call(tokens: &Tokens, at: usize) -> bool {
    let token = tokens.get(at);
    if token.kind != Kind::OpenCall || !token.starts_line {
        return false;
    }
    let indent = |position: u32| {
        let line = tokens.source[..position as usize].rsplit('\n').next().unwrap_or_default();
        line.chars().take_while(|c| c.is_whitespace()).count()
    };
    let callee = tokens.get(at - 1);
    !matches!(callee.kind, Kind::Name | Kind::IfSite) || indent(token.start) <= indent(callee.start)
}

/// In `p --> q` the arrow starts a comment, and what remains is a formula that says much less.
fn long_arrow(tokens: &Tokens, head: usize) -> Option<Diagnostic> {
    if !matches!(tokens.kind(head), Kind::Formula | Kind::Check) {
        return None;
    }
    let ends = |at: usize| {
        let (before, token) = (tokens.kind(at - 1), tokens.get(at));
        let complete = before.ends_operand() || before == Kind::Fair;
        complete && token.fresh && (token.starts_line || token.kind == Kind::Hash)
    };
    (head + 1..tokens.list.len()).take_while(|&at| !ends(at)).find_map(|at| {
        let rest = tokens.source[tokens.get(at).end as usize..].trim_start_matches([' ', '\t']);
        let start = (tokens.source.len() - rest.len()) as u32;
        rest.starts_with("-->").then(|| {
            let span = Span { file: tokens.file, start, end: start + 3 };
            Diagnostic::at(span, "`-->` starts a comment, so the rest of this line is ignored")
                .help("in a formula, \"implies\" is written `->`")
        })
    })
}
