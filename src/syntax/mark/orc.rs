//! Marks for Orc itself: postfix against prefix `(`, `[` and `-`; types; signatures; the three
//! `if`s.

use crate::syntax::token::{Kind, Tokens};
use crate::syntax::{Diagnostic, limits};

pub fn orc(tokens: &mut Tokens) -> Result<(), Diagnostic> {
    let mut at = 0;
    while at < tokens.list.len() {
        at = step(tokens, at)?;
    }
    pair_ifs(tokens);
    Ok(())
}

/// Marks the token at `at`, and gives the index of the next one to look at.
fn step(tokens: &mut Tokens, at: usize) -> Result<usize, Diagnostic> {
    let next = at + 1;
    match tokens.kind(at) {
        // A negative literal takes no postfix.
        Kind::Open
            if follows_operand(tokens, at) && !(at > 1 && tokens.kind(at - 2) == Kind::Sign) =>
        {
            tokens.mark(at, Kind::OpenCall);
        }
        Kind::OpenList
            if follows_operand(tokens, at)
                && tokens.kind(tokens.after(at)) == Kind::Open
                && holds_types(tokens, at) =>
        {
            return Ok(mark_types(tokens, at, tokens.after(at)));
        }
        Kind::Minus if !follows_operand(tokens, at) => {
            let before_number = tokens.kind(next) == Kind::Number;
            tokens.mark(at, if before_number { Kind::Sign } else { Kind::Negate });
        }
        Kind::Ascribe | Kind::Assert => return whole_type(tokens, next),
        Kind::Name if is_durable(tokens, at) => tokens.mark(at, Kind::Durable),
        Kind::Def => return def(tokens, at),
        Kind::Lambda => return Ok(header(tokens, next)?.0),
        Kind::Type => return type_declaration(tokens, next),
        Kind::Include => tokens.mark_fresh(at + 2),
        Kind::Import => {
            match tokens.text(next) {
                "site" => tokens.mark(next, Kind::Site),
                "class" => tokens.mark(next, Kind::Class),
                "type" => {}
                _ => return Ok(next),
            }
            tokens.mark_fresh(at + 5);
            return Ok(at + 2);
        }
        _ => {}
    }
    Ok(next)
}

/// `durable` is a keyword only before `val`, and where it could not end the declaration before.
fn is_durable(tokens: &Tokens, at: usize) -> bool {
    let ends = |kind: Kind| {
        kind.ends_operand() || matches!(kind, Kind::OpenBrace | Kind::CloseBrace | Kind::Hash)
    };
    tokens.kind(at + 1) == Kind::Val
        && tokens.text(at) == "durable"
        && (at == 0 || tokens.get(at).fresh || ends(tokens.kind(at - 1)))
}

fn follows_operand(tokens: &Tokens, at: usize) -> bool {
    at > 0 && !tokens.get(at).fresh && tokens.kind(at - 1).ends_operand()
}

/// Whether the `[` at `at` may open a list of types.
fn holds_types(tokens: &Tokens, at: usize) -> bool {
    use Kind::*;
    matches!(tokens.kind(at + 1), Name | Open | OpenRecord | Lambda | CloseList)
}

/// Marks a stretch that consists of types, and gives its end.
fn mark_types(tokens: &mut Tokens, from: usize, to: usize) -> usize {
    for at in from..to {
        if tokens.kind(at) == Kind::OpenList {
            tokens.mark(at, Kind::OpenTypes);
        }
    }
    to
}

fn type_end(tokens: &Tokens, from: usize) -> Result<usize, Diagnostic> {
    let mut at = from;
    for _ in 0..=limits::NESTING {
        match tokens.kind(at) {
            Kind::Name if holds_types(tokens, at + 1) => {
                return Ok(tokens.skip(at + 1, Kind::OpenList));
            }
            Kind::Name | Kind::Open | Kind::OpenRecord => return Ok(tokens.after(at)),
            Kind::Lambda => {
                at = tokens.skip(tokens.skip(at + 1, Kind::OpenList), Kind::Open);
                if tokens.kind(at) != Kind::Ascribe {
                    return Ok(at);
                }
                at += 1;
            }
            _ => return Ok(at),
        }
    }
    Err(tokens.error(from, format!("this type nests more than {} deep", limits::NESTING)))
}

/// Marks the type at `at`. No operator can continue it.
fn whole_type(tokens: &mut Tokens, at: usize) -> Result<usize, Diagnostic> {
    let end = type_end(tokens, at)?;
    tokens.mark_fresh(end);
    Ok(mark_types(tokens, at, end))
}

/// Marks `[X](P) :: T if (E)`. Gives the index of its parameters, and its end if it has a result
/// type but no body, which makes it a signature.
fn header(tokens: &mut Tokens, at: usize) -> Result<(usize, Option<usize>), Diagnostic> {
    let params = mark_types(tokens, at, tokens.skip(at, Kind::OpenList));
    if tokens.kind(params) != Kind::Open {
        return Ok((params, None));
    }
    tokens.mark_fresh(params);
    let mut end = tokens.after(params);
    let typed = tokens.kind(end) == Kind::Ascribe;
    if typed {
        end = type_end(tokens, end + 1)?;
    }
    if tokens.kind(end) == Kind::If && (!typed || tokens.kind(tokens.after(end + 1)) == Kind::Equal)
    {
        tokens.mark(end, Kind::Guard);
    }
    let has_body = matches!(tokens.kind(end), Kind::Equal | Kind::Guard);
    Ok((params, (typed && !has_body).then_some(end)))
}

fn def(tokens: &mut Tokens, at: usize) -> Result<usize, Diagnostic> {
    let class = tokens.text(at + 1) == "class" && tokens.kind(at + 2) == Kind::Name;
    let name = at + 1 + usize::from(class);
    if class {
        tokens.mark(at + 1, Kind::Class);
    }
    match header(tokens, tokens.skip(name, Kind::Name))? {
        (params, Some(end)) if !class => {
            tokens.mark(at, Kind::Signature);
            tokens.mark_fresh(end);
            Ok(mark_types(tokens, params, end))
        }
        (params, _) => Ok(params),
    }
}

fn type_declaration(tokens: &mut Tokens, name: usize) -> Result<usize, Diagnostic> {
    let equal = tokens.skip(tokens.skip(name, Kind::Name), Kind::OpenList);
    let mut at = mark_types(tokens, name, equal);
    if tokens.kind(equal) != Kind::Equal {
        return Ok(at);
    }
    let constructor = |tokens: &Tokens, at: usize| {
        tokens.kind(at) == Kind::Name && tokens.kind(at + 1) == Kind::Open
    };
    if !constructor(tokens, equal + 1) || tokens.get(equal + 2).starts_line {
        return whole_type(tokens, equal + 1);
    }
    while (at == equal || tokens.kind(at) == Kind::Bar) && constructor(tokens, at + 1) {
        tokens.mark(at + 2, Kind::OpenCall);
        at = mark_types(tokens, at, tokens.after(at + 2));
    }
    tokens.mark_fresh(at);
    Ok(at)
}

/// What a scan from right to left has met so far inside one pair of brackets.
#[derive(Default)]
struct Unpaired {
    thens: usize,
    /// The latest `if (` that took a `then`.
    borrower: Option<usize>,
}

/// Gives each `then` to the nearest `if` before it. An `if` left without one is the paper's site.
fn pair_ifs(tokens: &mut Tokens) {
    let mut outer = Vec::new();
    let mut level = Unpaired::default();
    for at in (0..tokens.list.len()).rev() {
        match tokens.list[at].kind {
            Kind::Then => level.thens += 1,
            Kind::If => {
                let next = tokens.kind(at + 1);
                if next == Kind::Comma || next.closes() || (next == Kind::Open && level.thens == 0)
                {
                    mark_if_site(tokens, at);
                } else if level.thens > 0 {
                    level.thens -= 1;
                    level.borrower = (next == Kind::Open).then_some(at);
                } else if let Some(borrower) = level.borrower.take() {
                    // This `if` cannot be the site, so the one in its condition is.
                    mark_if_site(tokens, borrower);
                }
            }
            kind if kind.closes() => outer.push(std::mem::take(&mut level)),
            kind if kind.opens() => level = outer.pop().unwrap_or_default(),
            _ => {}
        }
    }
}

fn mark_if_site(tokens: &mut Tokens, at: usize) {
    tokens.mark(at, Kind::IfSite);
    if tokens.kind(at + 1) == Kind::Open {
        tokens.mark(at + 1, Kind::OpenCall);
    }
}
