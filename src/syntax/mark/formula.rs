//! Marks for formulas: finds where one ends, and which of its words are operators.
//!
//! The notations of other tools are refused here, since `G p` would otherwise read as the prop `G`
//! followed by the goal `p`.

use std::collections::HashSet;

use crate::syntax::Diagnostic;
use crate::syntax::token::{Kind, Tokens};

/// The names of a file's props and formulas. A formula on the command line comes without them.
pub type Declared<'a> = HashSet<&'a str>;

/// Marks a text that is one query.
pub fn query(tokens: &mut Tokens) -> Result<(), Diagnostic> {
    let end = query_in(tokens, 0, None)?;
    if tokens.kind(end) == Kind::End {
        return Ok(());
    }
    let error = tokens.error(end, format!("unexpected {} in this formula", tokens.describe(end)));
    Err(after_operand(tokens, end, error))
}

/// Marks the query at `at`, and gives its end.
pub fn query_in(
    tokens: &mut Tokens,
    at: usize,
    declared: Option<&Declared>,
) -> Result<usize, Diagnostic> {
    let kind = match tokens.text(at) {
        "earliest" => Kind::Earliest,
        "latest" => Kind::Latest,
        _ => return formula(tokens, at, declared),
    };
    let is_prop = declared.is_some_and(|names| names.contains(tokens.text(at)));
    if !starts_operand(tokens, at + 1) || (is_prop && !operand_follows(tokens, at)) {
        return formula(tokens, at, declared);
    }
    tokens.mark(at, kind);
    formula(tokens, at + 1, declared)
}

/// Marks the formula at `at`, and gives its end.
pub fn formula(
    tokens: &mut Tokens,
    mut at: usize,
    declared: Option<&Declared>,
) -> Result<usize, Diagnostic> {
    let mut depth = 0;
    loop {
        while let Some(next) = prefix(tokens, at)? {
            depth += usize::from(tokens.kind(at) == Kind::Open);
            tokens.mark_fresh(next);
            at = next;
        }
        at = atom(tokens, at, declared)?;
        while depth > 0 && tokens.kind(at) == Kind::Close {
            (at, depth) = (at + 1, depth - 1);
        }
        if let Some(kind) = connective(tokens, at, depth > 0) {
            tokens.mark(at, kind);
            at += 1;
        } else if depth > 0 || matches!(tokens.kind(at), Kind::Logical | Kind::Stray) {
            let message = format!("unexpected {} in this formula", tokens.describe(at));
            return Err(after_operand(tokens, at, tokens.error(at, message)));
        } else {
            return Ok(at);
        }
    }
}

/// Marks the prefix operator, quantifier or `(` at `at`, and gives its end.
fn prefix(tokens: &mut Tokens, at: usize) -> Result<Option<usize>, Diagnostic> {
    Ok(Some(match tokens.kind(at) {
        Kind::Open if tokens.kind(at + 1) == Kind::Close => return Err(no_next(tokens, at, "()")),
        Kind::Eventually
            if tokens.kind(at + 1) == Kind::OpenList && tokens.after(at + 1) > at + 3 =>
        {
            if tokens.text(at + 2) != "<=" {
                return Err(tokens.error(at + 2, "a deadline is written `<>[<= T] Q`"));
            }
            tokens.mark(at + 2, Kind::Deadline);
            tokens.after(at + 1)
        }
        Kind::Open | Kind::Tilde | Kind::Eventually => at + 1,
        Kind::OpenList if tokens.kind(at + 1) == Kind::CloseList => {
            tokens.mark(at, Kind::Always);
            at + 2
        }
        Kind::Name if matches!(tokens.text(at), "forall" | "exists") => {
            if tokens.kind(at + 1) != Kind::Name || tokens.text(at + 2) != "in" {
                return Ok(None);
            }
            tokens.mark(at, Kind::Quantifier);
            tokens.mark(at + 2, Kind::In);
            list_end(tokens, at + 3)? + 1
        }
        _ => return Ok(None),
    }))
}

/// The index of the `:` behind a quantifier's list.
fn list_end(tokens: &Tokens, mut at: usize) -> Result<usize, Diagnostic> {
    use Kind::*;
    while matches!(tokens.kind(at), Name | Dot | Question | Open | OpenList) {
        at = tokens.after(at);
    }
    if tokens.kind(at) == Colon {
        return Ok(at);
    }
    let message = format!("expected a list and then `:`, found {}", tokens.describe(at));
    let help = "write `forall x in LIST: P`, where LIST is a name, a call such as `range(0, n)`, \
                `[...]` or in parentheses";
    Err(tokens.error(at, message).help(help))
}

/// The end of the prop or constant at `at`.
fn atom(tokens: &Tokens, at: usize, declared: Option<&Declared>) -> Result<usize, Diagnostic> {
    let name = tokens.text(at);
    match tokens.kind(at) {
        Kind::True | Kind::False => return Ok(at + 1),
        Kind::Name => {}
        _ => {
            let error =
                tokens.error(at, format!("expected a formula, found {}", tokens.describe(at)));
            return Err(Diagnostic { help: spelling(name), ..error });
        }
    }
    let called = tokens.kind(at + 1) == Kind::Open && !tokens.get(at + 1).starts_line;
    if let Some(refusal) = foreign_operator(name) {
        let is_operator = match declared {
            Some(names) if called => !names.contains(name),
            _ => operand_follows(tokens, at),
        };
        if is_operator {
            return Err(Diagnostic { span: Some(tokens.span(at)), ..refusal });
        }
    }
    Ok(if called { tokens.after(at + 1) } else { at + 1 })
}

/// Whether a formula, rather than arguments or a connective, follows the name at `at` on its line.
fn operand_follows(tokens: &Tokens, at: usize) -> bool {
    use Kind::*;
    let next = tokens.get(at + 1);
    let logical = |inner| matches!(tokens.kind(inner), Iff | Implies | Or | And | Eventually);
    !next.starts_line
        && match next.kind {
            Open => next.start > tokens.get(at).end || (at + 1..tokens.after(at + 1)).any(logical),
            Name => !matches!(
                tokens.text(at + 1),
                "U" | "R" | "W" | "strongly" | "fair" | "within" | "with" | "expect"
            ),
            _ => starts_operand(tokens, at + 1),
        }
}

fn starts_operand(tokens: &Tokens, at: usize) -> bool {
    use Kind::*;
    matches!(tokens.kind(at), Name | True | False | Open | OpenList | Tilde | Eventually | Stray)
}

fn connective(tokens: &Tokens, at: usize, in_group: bool) -> Option<Kind> {
    let token = tokens.get(at);
    let kind = match tokens.text(at) {
        "U" => Kind::Until,
        "R" => Kind::Release,
        "W" => Kind::WeakUntil,
        "<->" | "->" | "\\/" | "/\\" => return Some(token.kind),
        _ => return None,
    };
    // On a new line, `R.read()` or `W(1)` starts the goal.
    let spaced = tokens.get(at + 1).start > token.end && starts_operand(tokens, at + 1);
    (in_group || !token.starts_line || spaced).then_some(kind)
}

/// Adds the likely fix to an error about the token at `at`, which follows a whole operand.
pub fn after_operand(tokens: &Tokens, at: usize, error: Diagnostic) -> Diagnostic {
    use Kind::*;
    let help = spelling(tokens.text(at)).unwrap_or_else(|| match tokens.kind(at) {
        Dot | Question | Equal | Compare | Less | Greater | Plus | Minus | Stray => {
            "a formula is made of props: declare `prop NAME = EXPRESSION` and use its name".into()
        }
        _ => "join formulas with `/\\`, `\\/`, `->`, `<->`, `U`, `R` or `W`".into(),
    });
    error.help(help)
}

/// How formulas spell what other notations write as `text`.
fn spelling(text: &str) -> Option<String> {
    let (meaning, ours) = match text {
        "&&" | "&" | "∧" | "and" | "^" => ("and", "/\\"),
        "||" | "|" | "∨" | "or" => ("or", "\\/"),
        "!" | "¬" | "not" | "∼" | "˜" => ("not", "~"),
        "=>" | "→" | "⇒" | "⟹" | "⟶" | "implies" | "–" | "—" | "−" => {
            ("implies", "->")
        }
        "<=>" | "↔" | "⇔" | "iff" => ("if and only if", "<->"),
        "G" | "AG" | "□" | "◻" | "☐" | "⬜" | "always" => ("always", "[]"),
        "F" | "AF" | "◇" | "◊" | "♢" | "♦" | "⋄" | "eventually" => ("eventually", "<>"),
        "GF" => ("infinitely often", "[] <>"),
        "FG" => ("from some point on", "<> []"),
        "until" => ("until", "U"),
        "V" => ("release", "R"),
        "∀" => ("for all", "forall x in LIST:"),
        "∃" => ("there is", "exists x in LIST:"),
        "○" | "◯" => return Some(NO_NEXT.into()),
        _ => return None,
    };
    Some(format!("in a formula, \"{meaning}\" is written `{ours}`"))
}

const NO_NEXT: &str = "what counts as one step depends on how the checker groups and orders actions, \
                       so \"next\" says nothing about the model; use `<>`, `U` or `<>[<= T]`";

fn no_next(tokens: &Tokens, at: usize, text: &str) -> Diagnostic {
    tokens.error(at, format!("there is no next-step operator `{text}`")).help(NO_NEXT)
}

/// The refusal, without a position, of a name that other tools use as a prefix operator.
pub fn foreign_operator(name: &str) -> Option<Diagnostic> {
    match name {
        "X" | "O" | "next" => Some(
            Diagnostic::general(format!("there is no next-step operator `{name}`")).help(NO_NEXT),
        ),
        "G" | "AG" | "F" | "AF" | "GF" | "FG" | "always" | "eventually" | "not" => {
            Some(Diagnostic::general(format!("`{name}` is not an operator")).help(spelling(name)?))
        }
        _ => None,
    }
}
