//! Marks for model declarations. Their first word is a keyword only at the start of a line outside
//! any bracket, and only when the rest reads as that declaration.

use super::formula::{self, Declared};
use crate::syntax::Diagnostic;
use crate::syntax::token::{Kind, Tokens};

/// How the model declaration that starts with `word` is written.
pub fn declaration_form(word: &str) -> Option<&'static str> {
    Some(match word {
        "param" => "param NAME = VALUE",
        "network" => "network [SITE] { delays = T..T, refusals = BOOL, faults = N }",
        "site" => "site NAME [(x in LIST)] { DECLARATIONS [GOAL] }",
        "node" => "node NAME [(x in LIST)] { EXPRESSION }",
        "spec" => "spec NAME { DECLARATIONS }",
        "prop" => "prop NAME [(x, ...)] = EXPRESSION",
        "formula" => "formula NAME [(x, ...)] = FORMULA",
        "check" => {
            "check NAME: QUERY [[strongly] fair] [within T] [with NAME = VALUE, ...] [expect RESULT]"
        }
        _ => return None,
    })
}

pub fn model(tokens: &mut Tokens) -> Result<(), Diagnostic> {
    let mut heads = Vec::new();
    let mut declared = Declared::new();
    let mut at = 0;
    while tokens.kind(at) != Kind::End {
        if let Some((kind, body)) = head(tokens, at) {
            tokens.mark(at, kind);
            heads.push((at, body));
            if matches!(kind, Kind::Prop | Kind::Formula) {
                declared.insert(tokens.text(at + 1));
            }
        }
        at = tokens.after(at);
    }
    for (at, body) in heads {
        match tokens.kind(at) {
            Kind::Site | Kind::Node
                if tokens.kind(at + 2) == Kind::Open && tokens.text(at + 4) == "in" =>
            {
                tokens.mark(at + 4, Kind::In);
            }
            Kind::Param => {
                let help =
                    "a param is a literal, a fraction or a list of these; compute with `val`";
                finish(tokens, setting_end(tokens, body)).map_err(|error| error.help(help))?;
            }
            Kind::Formula => {
                let end = formula::formula(tokens, body, Some(&declared))?;
                finish(tokens, end).map_err(|error| formula::after_operand(tokens, end, error))?;
            }
            Kind::Check => check(tokens, body, &declared)?,
            _ => {}
        }
    }
    Ok(())
}

/// The kind of the declaration that starts at `at`, and the index of its body.
fn head(tokens: &Tokens, at: usize) -> Option<(Kind, usize)> {
    if tokens.kind(at) != Kind::Name || !tokens.get(at).starts_line {
        return None;
    }
    let named = tokens.kind(at + 1) == Kind::Name;
    let after_name = tokens.skip(at + 1, Kind::Name);
    let after_params = tokens.skip(after_name, Kind::Open);
    let (kind, separator, wanted) = match tokens.text(at) {
        "network" => (Kind::Network, after_name, Kind::OpenBrace),
        "site" if named => (Kind::Site, after_params, Kind::OpenBrace),
        "spec" if named => (Kind::Spec, after_name, Kind::OpenBrace),
        "node" if named => (Kind::Node, after_params, Kind::OpenBrace),
        // Orc has no braces, but it can read a lone name on one line and `x = y` on the next.
        _ if !named || tokens.get(at + 1).starts_line => return None,
        "param" => (Kind::Param, after_name, Kind::Equal),
        "prop" => (Kind::Prop, after_params, Kind::Equal),
        "formula" => (Kind::Formula, after_params, Kind::Equal),
        "check" => (Kind::Check, after_name, Kind::Colon),
        _ => return None,
    };
    (tokens.kind(separator) == wanted).then_some((kind, separator + 1))
}

fn check(tokens: &mut Tokens, body: usize, declared: &Declared) -> Result<(), Diagnostic> {
    let formula_end = formula::query_in(tokens, body, Some(declared))?;
    let mut at = formula_end;
    while let Some(kind) = option(tokens, at) {
        tokens.mark(at, kind);
        at = match kind {
            Kind::Strongly | Kind::Fair => at + 1,
            Kind::With => bindings_end(tokens, at + 1),
            _ => setting_end(tokens, at + 1),
        };
    }
    finish(tokens, at).map_err(|error| match tokens.kind(at) {
        _ if at == formula_end => formula::after_operand(tokens, at, error),
        Kind::Number if tokens.kind(at - 1) == Kind::Onward => {
            error.help("a range has no space around `..`, as in `1..2`")
        }
        Kind::Comma if tokens.kind(at + 1) == Kind::Number => {
            error.help("write a decimal with a point, as in `0.5`, and a list in brackets")
        }
        _ => {
            error.help("a check may end with `fair` or `strongly fair`, `within T`, `with NAME = VALUE` and `expect`")
        }
    })
}

/// The option of a check at `at`. On a new line, the same words may start the goal instead.
fn option(tokens: &Tokens, at: usize) -> Option<Kind> {
    use Kind::*;
    let kind = match tokens.text(at) {
        "strongly" if tokens.text(at + 1) == "fair" && !tokens.get(at + 1).starts_line => Strongly,
        "fair" => Fair,
        "within" => Within,
        "with" => With,
        "expect" => Expect,
        _ => return None,
    };
    let next = tokens.get(at + 1);
    let continues_goal = !next.starts_line
        && matches!(next.kind, Open | Dot | Question | Greater | Less | Bar | Semicolon | Assign);
    (!(tokens.get(at).starts_line && continues_goal)).then_some(kind)
}

fn bindings_end(tokens: &Tokens, mut at: usize) -> usize {
    loop {
        at = tokens.skip(tokens.skip(at, Kind::Name), Kind::Equal);
        at = setting_end(tokens, at);
        if tokens.kind(at) != Kind::Comma || tokens.kind(at + 1) != Kind::Name {
            return at;
        }
        at += 1;
    }
}

fn setting_end(tokens: &Tokens, at: usize) -> usize {
    let at = value_end(tokens, at);
    if tokens.kind(at) != Kind::To {
        return tokens.skip(at, Kind::Onward);
    }
    let at = value_end(tokens, at + 1);
    if tokens.kind(at) == Kind::Colon { value_end(tokens, at + 1) } else { at }
}

fn value_end(tokens: &Tokens, at: usize) -> usize {
    let at = tokens.skip(at, Kind::Minus);
    match tokens.kind(at) {
        Kind::Number if tokens.kind(at + 1) == Kind::Slash => tokens.skip(at + 2, Kind::Number),
        Kind::Name | Kind::OpenList => tokens.after(at),
        kind if kind.is_constant() => at + 1,
        _ => at,
    }
}

/// Ends a declaration before `at`. More on the same line would otherwise pass for the goal.
fn finish(tokens: &mut Tokens, at: usize) -> Result<(), Diagnostic> {
    tokens.mark_fresh(at);
    if tokens.get(at).starts_line || tokens.kind(at) == Kind::Hash {
        return Ok(());
    }
    Err(tokens.error(at, format!("unexpected {} in this declaration", tokens.describe(at))))
}
