//! A tree for any text, since in an editor a text is half-typed most of the time.
//!
//! A text that parses gets its own tree. Any other has its brackets balanced and is cut into
//! declarations, and each of those has tokens put in or left out until it parses. What is put in has
//! no width, so every span still points into the text as it is, and a missing name is empty. No
//! verdict rests on such a tree.

use super::ast::{Expr, ExprKind, File};
use super::token::{Kind, Token, Tokens};
use super::{FileId, limits, mark, parser};

/// What may be missing before a token that does not fit. A name serves as an expression, a pattern,
/// a formula or a setting.
const FILLERS: [&[Kind]; 12] = {
    use Kind::*;
    [
        &[Name],
        &[Equal, Name],
        &[Greater, Name],
        &[Less, Name],
        &[Else, Name],
        &[Name, Equal, Name],
        &[Open, Close, Equal, Name],
        &[Bar],
        &[Comma],
        &[Equal],
        &[Greater],
        &[Colon, Name],
    ]
};

/// How many tokens may be parsed for nothing: in one declaration, and in all. What is not mended by
/// then is left out.
const EFFORT: (usize, usize) = (100_000, 500_000);
/// What an attempt costs besides its tokens.
const ATTEMPT: usize = 100;

/// `tokens` are those of [`super::lexer::lex_loosely`]. Includes are left empty.
pub fn mend(file: FileId, source: &str, tokens: &[Token]) -> File {
    let mut whole = File { items: Vec::new(), goal: None };
    let Some(tokens) = balanced(source, tokens) else { return whole };
    let mut mender = Mender { file, source, wasted: 0 };
    if let Ok(file) = mender.parse(&tokens) {
        return file;
    }
    let mut goals = Vec::new();
    for part in declarations(source, &tokens).into_iter().filter_map(|it| mender.mend(it.into())) {
        whole.items.extend(part.items);
        goals.extend(part.goal);
    }
    let span = goals.first().map(|goal| goal.span);
    whole.goal = span.map(|span| Expr { kind: ExprKind::Parallel(goals), span });
    whole
}

struct Mender<'a> {
    file: FileId,
    source: &'a str,
    wasted: usize,
}

impl Mender<'_> {
    /// The error is where in the text the tokens stop making sense.
    fn parse(&mut self, tokens: &[Token]) -> Result<File, u32> {
        let (mut list, mut open) = (tokens.to_vec(), Vec::new());
        let end = missing(Kind::End, tokens.last());
        list.push(Token { starts_line: true, ..end });
        for at in 0..list.len() {
            list[at].last = at as u32;
            if list[at].kind.opens() {
                open.push(at);
            } else if let Some(opener) = list[at].kind.closes().then(|| open.pop()).flatten() {
                list[opener].last = at as u32;
            }
        }
        let parsed = parser::draft(&mut Tokens { file: self.file, source: self.source, list });
        parsed.inspect_err(|_| self.wasted += tokens.len() + ATTEMPT)
    }

    fn mend(&mut self, mut tokens: Vec<Token>) -> Option<File> {
        let limit = (self.wasted + EFFORT.0).min(EFFORT.1);
        loop {
            let stuck = match self.parse(&tokens) {
                Ok(file) => return Some(file),
                Err(stuck) => stuck,
            };
            let at =
                tokens.partition_point(|token| token.start < stuck || token.start == token.end);
            let mut best = None;
            for filler in FILLERS {
                if self.wasted > limit {
                    return None;
                }
                let filler = filler.iter().map(|&kind| missing(kind, tokens[..at].last()));
                let tried = [&tokens[..at], &Vec::from_iter(filler), &tokens[at..]].concat();
                match self.parse(&tried) {
                    Ok(file) => return Some(file),
                    Err(next) if next > best.as_ref().map_or(stuck, |&(best, _)| best) => {
                        best = Some((next, tried));
                    }
                    Err(_) => {}
                }
            }
            match best {
                Some((_, tried)) => tokens = tried,
                None => leave_out(&mut tokens, at)?,
            }
        }
    }
}

/// Takes out the token at `at` with the group that it opens; or, since a closer has to stay, the
/// nearest one before.
fn leave_out(tokens: &mut Vec<Token>, at: usize) -> Option<()> {
    let from = tokens.iter().take(at + 1).rposition(|token| !token.kind.closes())?;
    let mut depth = 0;
    let last = tokens[from..].iter().position(|token| {
        depth += nesting(token);
        depth == 0
    })?;
    tokens.drain(from..=from + last);
    Some(())
}

fn nesting(token: &Token) -> i32 {
    i32::from(token.kind.opens()) - i32::from(token.kind.closes())
}

fn missing(kind: Kind, after: Option<&Token>) -> Token {
    let at = after.map_or(0, |token| token.end);
    Token { kind, starts_line: false, fresh: false, start: at, end: at, last: 0 }
}

fn column(source: &str, token: &Token) -> usize {
    let before = &source[..token.start as usize];
    before.len() - before.rfind('\n').map_or(0, |at| at + 1)
}

fn closer(opener: Kind) -> Kind {
    match opener {
        Kind::OpenList => Kind::CloseList,
        Kind::OpenRecord => Kind::CloseRecord,
        Kind::OpenBrace => Kind::CloseBrace,
        _ => Kind::Close,
    }
}

/// Which tokens are brackets without a partner. `None` past the limit on nesting.
fn unpaired(tokens: &[Token]) -> Option<Vec<bool>> {
    let mut unpaired = Vec::from_iter(tokens.iter().map(|token| nesting(token) != 0));
    let mut open: Vec<usize> = Vec::new();
    for (at, token) in tokens.iter().enumerate() {
        if token.kind.opens() {
            open.push(at);
        } else if token.kind.closes()
            && let Some(depth) = open.iter().rposition(|&it| closer(tokens[it].kind) == token.kind)
        {
            (unpaired[open[depth]], unpaired[at]) = (false, false);
            open.truncate(depth);
        }
        if open.len() > limits::NESTING {
            return None;
        }
    }
    Some(unpaired)
}

/// Drops each closer that closes nothing. A group that is never closed ends before the next line
/// that is indented no further than the one on which it opens.
fn balanced(source: &str, tokens: &[Token]) -> Option<Vec<Token>> {
    let (mut all, mut indent) = (Vec::with_capacity(tokens.len()), 0);
    // For each open group that is never closed: its closer, and the indentation of its line.
    let mut open: Vec<Option<(Kind, usize)>> = Vec::new();
    for (token, unpaired) in tokens.iter().zip(unpaired(tokens)?) {
        if token.starts_line {
            indent = column(source, token);
        }
        if unpaired && token.kind.closes() {
            continue;
        }
        while let Some(&Some((kind, outer))) = open.last()
            && (token.kind.closes() || token.starts_line && indent <= outer)
        {
            all.push(missing(kind, all.last()));
            open.pop();
        }
        if token.kind.opens() {
            open.push(unpaired.then_some((closer(token.kind), indent)));
        } else if token.kind.closes() {
            open.pop();
        }
        all.push(*token);
    }
    for (kind, _) in open.into_iter().rev().flatten() {
        all.push(missing(kind, all.last()));
    }
    Some(all)
}

/// Cuts before each line that looks like the start of a top-level declaration.
fn declarations<'t>(source: &str, tokens: &'t [Token]) -> Vec<&'t [Token]> {
    use Kind::*;
    let is_head = |token: &Token| match token.kind {
        Def | Val | Type | Include | Import => column(source, token) == 0,
        Name => mark::declaration_form(token.text(source)).is_some(),
        _ => false,
    };
    let (mut parts, mut from, mut depth) = (Vec::new(), 0, 0);
    for (at, token) in tokens.iter().enumerate() {
        if depth == 0 && token.starts_line && at > from && is_head(token) {
            parts.push(&tokens[from..at]);
            from = at;
        }
        depth += nesting(token);
    }
    parts.push(&tokens[from..]);
    parts
}
