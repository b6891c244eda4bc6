//! A tree for any text, since in an editor a text is half-typed most of the time.
//!
//! A text that parses gets its own tree. Any other has its brackets balanced and is cut into
//! declarations, and each of those has tokens put in or left out until it parses. What is put in has
//! no width, so every span still points into the text as it is, and a missing name is empty. No
//! verdict rests on such a tree.

use super::ast::{Expr, ExprKind, File, Item};
use super::token::{Kind, Token, Tokens};
use super::{FileId, Span, limits, mark, parser};

/// What may be missing before a token that does not fit. A name serves as an expression, a pattern,
/// a formula or a setting.
const FILLERS: [&[Kind]; 14] = {
    use Kind::*;
    [
        &[Name],
        &[Equal, Name],
        &[Greater, Name],
        &[Less, Name],
        &[Else, Name],
        &[Then, Name, Else, Name],
        &[Name, Equal, Name],
        &[Open, Close, Equal, Name],
        &[Bar],
        &[Comma],
        &[Equal],
        &[Greater],
        &[Colon, Name],
        &[Val, Name, Equal, Name],
    ]
};

/// How many tokens may be parsed for nothing: in one declaration, and in all. What is not mended by
/// then is left out.
const EFFORT: (usize, usize) = (100_000, 500_000);
/// What an attempt costs besides its tokens.
const ATTEMPT: usize = 100;

/// `tokens` are those of [`super::lexer::lex_loosely`]. Includes are left empty.
pub fn mend(file: FileId, source: &str, tokens: &[Token]) -> File {
    let mut mender = Mender { file, source, wasted: 0 };
    let tokens = balanced(source, tokens).unwrap_or_default();
    mender.parse(&tokens).unwrap_or_else(|_| mender.series(&tokens, Mender::top_level))
}

struct Mender<'a> {
    file: FileId,
    source: &'a str,
    wasted: usize,
}

impl Mender<'_> {
    /// The error is the index of the first token that does not fit.
    fn parse(&mut self, tokens: &[Token]) -> Result<File, usize> {
        let (mut list, mut open) = (tokens.to_vec(), Vec::new());
        list.push(Token { starts_line: true, ..missing(Kind::End, tokens.last()) });
        for at in 0..list.len() {
            list[at].last = at as u32;
            if list[at].kind.opens() {
                open.push(at);
            } else if let Some(opener) = list[at].kind.closes().then(|| open.pop()).flatten() {
                list[opener].last = at as u32;
            }
        }
        let parsed = parser::draft(&mut Tokens { file: self.file, source: self.source, list });
        parsed.map_err(|stuck| {
            self.wasted += tokens.len() + ATTEMPT;
            stuck.min(tokens.len())
        })
    }

    /// Mends each declaration by itself, so that a broken one cannot swallow the next.
    fn series(&mut self, tokens: &[Token], mend: fn(&mut Self, &[Token]) -> Option<File>) -> File {
        let (mut items, mut goals) = (Vec::new(), Vec::new());
        for part in declarations(self.source, tokens).into_iter().filter_map(|it| mend(self, it)) {
            items.extend(part.items);
            goals.extend(part.goal);
        }
        let ends = goals.first().zip(goals.last());
        let span = ends.map(|(first, last)| Span { end: last.span.end, ..first.span });
        File { items, goal: span.map(|span| Expr { kind: ExprKind::Parallel(goals), span }) }
    }

    /// The body of a broken place is a series of its own.
    fn top_level(&mut self, tokens: &[Token]) -> Option<File> {
        let is_place = matches!(tokens[0].text(self.source), "site" | "node" | "spec")
            && tokens[tokens.len() - 1].kind == Kind::CloseBrace;
        let open = tokens.iter().position(|token| token.kind == Kind::OpenBrace);
        let body = open.filter(|_| is_place).map(|open| open + 1..tokens.len() - 1);
        let Some(body) = body.filter(|body| is_balanced(&tokens[body.clone()])) else {
            return self.declaration(tokens);
        };
        if let Ok(file) = self.parse(tokens) {
            return Some(file);
        }
        let mut file = self.repair([&tokens[..body.start], &tokens[body.end..]].concat())?;
        if let [Item::Place(place)] = &mut file.items[..] {
            let File { items, goal } = self.series(&tokens[body], Mender::declaration);
            let decl = |item| if let Item::Decl(decl) = item { Some(decl) } else { None };
            (place.decls, place.goal) = (items.into_iter().filter_map(decl).collect(), goal);
        }
        Some(file)
    }

    /// What is indented under a declaration belongs to it, even if it could be read as a goal.
    fn declaration(&mut self, tokens: &[Token]) -> Option<File> {
        let file = self.repair(tokens.into())?;
        let goal = file.goal.as_ref().filter(|_| matches!(file.items[..], [.., Item::Decl(_)]));
        let start = goal.and_then(|goal| tokens.iter().position(|it| it.start >= goal.span.start));
        let is_inside =
            |&at: &usize| column(self.source, &tokens[at]) > column(self.source, &tokens[0]);
        let Some(at) = start.filter(is_inside) else { return Some(file) };
        self.repair(filled(tokens, at, &[Kind::Bar])).or(Some(file))
    }

    fn repair(&mut self, mut tokens: Vec<Token>) -> Option<File> {
        let limit = (self.wasted + EFFORT.0).min(EFFORT.1);
        loop {
            let stuck = match self.parse(&tokens) {
                Ok(file) => return Some(file),
                Err(stuck) => stuck,
            };
            let (mut furthest, mut best) = (stuck, None);
            for filler in FILLERS {
                if self.wasted > limit {
                    return None;
                }
                let tried = filled(&tokens, stuck, filler);
                match self.parse(&tried).map_err(|next| next.saturating_sub(filler.len())) {
                    Ok(file) => return Some(file),
                    Err(next) if next > furthest => (furthest, best) = (next, Some(tried)),
                    Err(_) => {}
                }
            }
            match best {
                Some(tried) => tokens = tried,
                None => leave_out(&mut tokens, stuck)?,
            }
        }
    }
}

fn filled(tokens: &[Token], at: usize, filler: &[Kind]) -> Vec<Token> {
    let filler = Vec::from_iter(filler.iter().map(|&kind| missing(kind, tokens[..at].last())));
    [&tokens[..at], &filler, &tokens[at..]].concat()
}

fn is_balanced(tokens: &[Token]) -> bool {
    let deeper = |depth: i32, token| Some(depth + nesting(token)).filter(|&depth| depth >= 0);
    tokens.iter().try_fold(0, deeper) == Some(0)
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

/// Cuts after each pair of braces, and before each line that looks like the start of a declaration
/// and is indented no further than the first. No part is empty.
fn declarations<'t>(source: &str, tokens: &'t [Token]) -> Vec<&'t [Token]> {
    use Kind::*;
    let indent = tokens.first().map_or(0, |first| column(source, first));
    let is_head = |token: &Token| match (token.kind, token.text(source)) {
        (Def | Val | Type | Include | Import, _) | (Name, "durable") => {
            column(source, token) <= indent
        }
        (Name, word) => mark::declaration_form(word).is_some(),
        _ => false,
    };
    let mut depth = 0;
    let parts = tokens.chunk_by(|token, next| {
        depth += nesting(token);
        depth > 0 || token.kind != CloseBrace && !(next.starts_line && is_head(next))
    });
    parts.collect()
}
