//! The entry points of the parser: each lexes a text, marks its tokens and runs the generated
//! tables.

use std::ops::Range;

use lalrpop_util::{ParseError, lalrpop_mod};

use super::ast::{Decl, File, Item, PlaceKind, Query, Setting};
use super::token::{Kind, Token, Tokens};
use super::tree::{Builder, Parsed};
use super::{Diagnostic, FileId, Sources, Span, explain, lexer, mark};

lalrpop_mod!(
    #[allow(clippy::all, unused_imports)]
    grammar,
    "/orc.rs"
);

/// Parses a part of `text` as a series of declarations. Includes among them are left empty.
pub fn parse_decls(file: FileId, text: &str, part: Range<usize>) -> Result<Vec<Decl>, Diagnostic> {
    decls(&mut lexer::lex_from(file, &text[..part.end], part.start)?)
}

/// Parses a formula, `earliest P` or `latest P`.
pub fn parse_query(sources: &Sources, file: FileId) -> Result<Query, Diagnostic> {
    let mut tokens = tokens(sources, file)?;
    mark::query(&mut tokens)?;
    match parse(&mut tokens, Kind::StartQuery)? {
        Parsed::Query(query) => Ok(query),
        _ => unreachable!("the start token selects the result"),
    }
}

/// Parses a VALUE from the command line.
pub fn parse_setting(sources: &Sources, file: FileId) -> Result<Setting, Diagnostic> {
    match parse(&mut tokens(sources, file)?, Kind::StartSetting)? {
        Parsed::Setting(setting) => Ok(setting),
        _ => unreachable!("the start token selects the result"),
    }
}

pub(super) fn tokens(sources: &Sources, file: FileId) -> Result<Tokens<'_>, Diagnostic> {
    lexer::lex(file, &sources.get(file).text)
}

pub(super) fn decls(tokens: &mut Tokens) -> Result<Vec<Decl>, Diagnostic> {
    match parse(tokens, Kind::StartDecls)? {
        Parsed::Decls(decls) => Ok(decls),
        _ => unreachable!("the start token selects the result"),
    }
}

pub(super) fn file(tokens: &mut Tokens) -> Result<File, Diagnostic> {
    mark::model(tokens)?;
    match parse(tokens, Kind::StartFile)? {
        Parsed::File(file) => Ok(file),
        _ => unreachable!("the start token selects the result"),
    }
}

/// As `file`, but it need run nothing, and an error is only the index of the token at fault.
pub(super) fn draft(tokens: &mut Tokens) -> Result<File, usize> {
    let marked = mark::model(tokens).and_then(|()| mark::orc(tokens));
    // Tokens without width may share a start, so the end counts too.
    let find = |span: Span| {
        tokens
            .list
            .partition_point(|it| (it.start, it.end) < (span.start, span.end.min(span.start + 1)))
    };
    let blame = |error: &Diagnostic| error.span.map_or(0, find);
    marked.map_err(|error| blame(&error))?;
    match tables(tokens, Kind::StartFile).map(|parsed| *parsed) {
        Ok(Parsed::File(file)) => Ok(file),
        Ok(_) => unreachable!("the start token selects the result"),
        Err(ParseError::User { error }) => Err(blame(&error)),
        Err(ParseError::UnrecognizedToken { token: (_, token, _), .. }) => match token.kind.opens()
        {
            true => Err(find(token.span(tokens.file))),
            false => Err(token.last as usize),
        },
        Err(_) => Err(tokens.list.len() - 1),
    }
}

fn parse(tokens: &mut Tokens, start: Kind) -> Result<Parsed, Diagnostic> {
    mark::orc(tokens)?;
    run(tokens, start).map_err(|error| blame_line_break(tokens, start, error))
}

type Stuck = ParseError<(), Token, Box<Diagnostic>>;

fn tables(tokens: &Tokens, start: Kind) -> Result<Box<Parsed>, Stuck> {
    let builder = Builder { file: tokens.file, source: tokens.source };
    let first = Token { kind: start, ..tokens.get(0) };
    let input = std::iter::once(first).chain(tokens.list.iter().copied());
    grammar::StartParser::new().parse(&builder, input.map(|token| ((), token, ())))
}

fn run(tokens: &Tokens, start: Kind) -> Result<Parsed, Diagnostic> {
    let end = tokens.list.len() - 1;
    match tables(tokens, start) {
        Ok(parsed) => match *parsed {
            Parsed::File(file) if !runs_something(&file) => Err(tokens
                .error(end, "there is nothing to run: no goal expression and no `node`")
                .help("end the program with an expression, or declare `node NAME { EXPRESSION }`")),
            parsed => Ok(parsed),
        },
        Err(ParseError::User { error }) => Err(*error),
        Err(ParseError::UnrecognizedToken { token: (_, token, _), expected }) => {
            Err(explain::unexpected(tokens, start, index(tokens, token), &expected))
        }
        Err(_) => Err(explain::unexpected(tokens, start, end, &[])),
    }
}

fn index(tokens: &Tokens, token: Token) -> usize {
    tokens.list.partition_point(|other| other.start < token.start)
}

fn runs_something(file: &File) -> bool {
    let is_place =
        |item: &Item| matches!(item, Item::Place(place) if place.kind != PlaceKind::Spec);
    file.goal.is_some() || file.items.iter().any(is_place)
}

/// Blames a `(` that starts a line and became a call, if the parser gets further when it is not
/// one.
fn blame_line_break(tokens: &mut Tokens, start: Kind, error: Diagnostic) -> Diagnostic {
    const ATTEMPTS: usize = 4;
    let position = |error: &Diagnostic| error.span.map_or(0, |span| span.start);
    let suspects = (0..tokens.list.len()).rev().filter(|&at| {
        let token = tokens.get(at);
        token.kind == Kind::OpenCall && token.starts_line && token.start <= position(&error)
    });
    for at in suspects.take(ATTEMPTS).collect::<Vec<_>>() {
        tokens.mark(at, Kind::Open);
        if run(tokens, start).err().is_none_or(|other| position(&other) > position(&error)) {
            return explain::call_across_lines(tokens, at);
        }
        tokens.mark(at, Kind::OpenCall);
    }
    error
}
