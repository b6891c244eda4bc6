//! Turns the token at which the parser stopped into a cause and a fix.
//!
//! Each rule knows one near miss. The first that applies wins; the last resort lists what could
//! follow.

use super::token::{Kind, Tokens};
use super::{Diagnostic, lexer, mark};

/// `expected` holds the grammar's terminals that could stand at `at`, each in double quotes.
pub fn unexpected(tokens: &Tokens, start: Kind, at: usize, expected: &[String]) -> Diagnostic {
    let stop = Stop { tokens, start, at, expected };
    let rules = [
        Stop::model_declaration,
        Stop::stray,
        Stop::comparison,
        Stop::setting,
        Stop::reserved_word,
        Stop::bare_operand,
        Stop::incomplete_if,
        Stop::declaration,
        Stop::operator,
        Stop::juxtaposition,
    ];
    rules.iter().find_map(|rule| rule(&stop)).unwrap_or_else(|| stop.plain())
}

/// The `(` at `at` starts a line, and Orc reads it as a call.
pub fn call_across_lines(tokens: &Tokens, at: usize) -> Diagnostic {
    tokens
        .error(at, "this `(` continues the line before it, as a call")
        .help("if it starts a new expression, end the declaration before it with `#`")
}

struct Stop<'a> {
    tokens: &'a Tokens<'a>,
    start: Kind,
    at: usize,
    expected: &'a [String],
}

impl Stop<'_> {
    fn found(&self) -> Kind {
        self.tokens.kind(self.at)
    }

    fn text(&self) -> &str {
        self.tokens.text(self.at)
    }

    /// The kind of the token `distance` before the unexpected one.
    fn before(&self, distance: usize) -> Kind {
        self.at.checked_sub(distance).map_or(self.start, |at| self.tokens.kind(at))
    }

    fn expects(&self, terminal: &str) -> bool {
        self.expected.iter().any(|quoted| quoted.trim_matches('"') == terminal)
    }

    fn error(&self, message: impl Into<String>, help: impl Into<String>) -> Option<Diagnostic> {
        Some(self.tokens.error(self.at, message).help(help))
    }

    fn plain(&self) -> Diagnostic {
        let closers = ["then", "else", ",", ")", "]", ".}", "}"];
        let wanted: Vec<&str> = if self.expects("stop") && !self.expects("|") {
            vec!["an expression"]
        } else if self.expects("_") && self.expects("number") {
            vec!["a pattern"]
        } else if self.expects("number") && !self.expects("(") && self.expects("name") {
            vec!["a value"]
        } else if self.expects("lambda") && !self.expects("stop") {
            vec!["a type"]
        } else if self.expects("|")
            || self.expects("as")
            || self.expects("end")
            || self.expects("}")
        {
            let pattern_end = self.expects("as") && self.expects("=");
            closers
                .into_iter()
                .filter(|c| self.expects(c))
                .chain(pattern_end.then_some("="))
                .collect()
        } else {
            self.expected.iter().map(|quoted| quoted.trim_matches('"')).collect()
        };
        let names = wanted.into_iter().filter_map(|terminal| match terminal {
            "type[" | "guard" | "::" | "end" | ".." | "open .." => None,
            "call(" => Some("`(`".into()),
            "name" | "number" | "string" => Some(format!("a {terminal}")),
            phrase if phrase.contains(' ') => Some(phrase.into()),
            symbol => Some(format!("`{symbol}`")),
        });
        let (names, found): (Vec<String>, _) = (names.collect(), self.tokens.describe(self.at));
        let message = match names.len() {
            1..=4 => format!("expected {}, found {found}", names.join(" or ")),
            _ => format!("unexpected {found}"),
        };
        self.tokens.error(self.at, message)
    }

    fn stray(&self) -> Option<Diagnostic> {
        use Kind::*;
        let text = self.text();
        if !matches!(self.found(), Stray | And | Or | Implies | Iff | Eventually) {
            return None;
        }
        let help = match text {
            "==" => "equality is written `=`",
            "!=" | "~=" | "≠" => "inequality is written `/=`",
            "<>" => {
                "inequality is written `/=`; \"eventually\" belongs in a `formula` or a `check`"
            }
            "!" | "¬" | "∼" | "˜" => "negation is written `~`",
            "&" | "∧" | "/\\" => "in an expression, \"and\" is written `&&`",
            "∨" | "\\/" => "in an expression, \"or\" is written `||`",
            "->" | "<->" | "=>" | "<=>" => {
                "implication belongs in a `formula` or a `check`; a function is `lambda(x) = ...`"
            }
            "≤" => "write `<=`",
            "≥" => "write `>=`",
            "≫" => "write `>>`",
            "≪" => "write `<<`",
            "∣" | "│" | "¦" => "write `|`",
            "×" | "·" | "∗" => "write `*`",
            "^" => "a power is written `**`",
            "≜" | "≔" => "write `=` in a declaration, and `:=` to write to a `Ref`",
            "∞" => "write `inf`",
            "++" | "+=" | "-=" => "variables never change; for a `Ref`, write `r := r? + 1`",
            "//" | "/*" => "comments are written `-- to the end of the line` or `{- like this -}`",
            "'" | "`" => "write strings between double quotes: \"text\"",
            "–" | "—" | "−" | "‐" | "‑" | "‒" | "―" => {
                let help = "write a plain `-` for minus, or `--` to start a comment";
                return self.error(format!("`{text}` is a long dash"), help);
            }
            _ if text.starts_with('_') => {
                let help = "start it with a letter, or write `_` alone to ignore a value";
                return self.error("a name cannot start with `_`", help);
            }
            _ => {
                let code = text.chars().next().map_or(0, u32::from);
                let message = format!("unexpected character `{text}` (U+{code:04X})");
                return Some(self.tokens.error(self.at, message));
            }
        };
        self.error(format!("`{text}` is not an operator of Orc"), help)
    }

    /// A model declaration that was not taken for one, because of its form or its position.
    fn model_declaration(&self) -> Option<Diagnostic> {
        use Kind::*;
        let tokens = self.tokens;
        let line_start = (0..=self.at).rfind(|&at| tokens.get(at).starts_line);
        let nearby = (self.at.saturating_sub(3)..=self.at).rev().chain(line_start);
        let (word, form) = nearby.filter(|&at| tokens.kind(at) == Name).find_map(|at| {
            let (word, next) = (tokens.text(at), tokens.get(at + 1));
            let unnamed_check =
                word == "check" && matches!(next.kind, Colon | OpenList | Eventually | Tilde);
            let declares =
                !next.starts_line && (unnamed_check || matches!(next.kind, Name | OpenBrace));
            Some((at, mark::declaration_form(word).filter(|_| declares)?))
        })?;
        let name = tokens.text(word);
        let nested = (0..word).any(|at| tokens.after(at) > word);
        Some(if self.start != StartFile {
            tokens.error(
                word,
                format!("a `{name}` declaration can stand only in the model's main file"),
            )
        } else if nested || !tokens.get(word).starts_line {
            let message = format!("a `{name}` declaration must start a line, outside any bracket");
            tokens.error(word, message)
        } else {
            let error = tokens.error(word, format!("this `{name}` declaration is malformed"));
            error.help(format!("write `{form}`"))
        })
    }

    /// A `<` or `>` that opened a combinator which is still not closed.
    fn comparison(&self) -> Option<Diagnostic> {
        let tokens = self.tokens;
        let mut open: Option<usize> = None;
        let mut at = 0;
        while at < self.at {
            if matches!(tokens.kind(at), Kind::Less | Kind::Greater) {
                open = if open.is_some() { None } else { Some(at) };
            }
            at = if tokens.after(at) <= self.at { tokens.after(at) } else { at + 1 };
        }
        let at = open?;
        let sign = tokens.text(at);
        let (meaning, ours) =
            if sign == "<" { ("less than", "<:") } else { ("greater than", ":>") };
        let message =
            format!("`{sign}` is not a comparison: it starts the combinator `{sign}x{sign}`");
        let help =
            format!("write `{ours}` for \"{meaning}\", or end the pattern with another `{sign}`");
        Some(tokens.error(at, message).help(help))
    }

    fn setting(&self) -> Option<Diagnostic> {
        let decimal_comma = self.found() == Kind::Comma
            && self.before(1) == Kind::Number
            && self.tokens.kind(self.at + 1) == Kind::Number;
        if decimal_comma {
            let help =
                "write a decimal with a point, as in `0.5`, and a list in brackets: `[1, 2]`";
            return Some(self.plain().help(help));
        }
        if matches!(self.found(), Kind::To | Kind::Onward) {
            let help = "a range such as `1..2` stands in `delays`; a wait for a time in a range is \
                        `Rwait(1, 2)`, and a list of numbers is `range(1, 3)`";
            return Some(self.plain().help(help));
        }
        if self.before(1) == Kind::Onward {
            let help = "a range is `1..2`, `1..` or `1..2:1/4`, with no space around `..`";
            return Some(self.plain().help(help));
        }
        if self.found() == Kind::Dot && self.tokens.kind(self.at + 1) == Kind::Number {
            return Some(
                self.plain().help("a decimal needs a digit before its point, as in `0.5`"),
            );
        }
        let help = "a value is a literal such as `3`, `0.1`, `true` or `\"text\"`, a fraction such as \
                    `1/10`, or a list in brackets";
        (self.start == Kind::StartSetting).then(|| self.plain().help(help))
    }

    fn reserved_word(&self) -> Option<Diagnostic> {
        let text = self.text();
        let reserved = !matches!(lexer::keyword(text), Kind::Name | Kind::Wildcard);
        let wants_name = self.expects("name") && !self.expects("stop");
        if !reserved || !wants_name || self.tokens.get(self.at).starts_line {
            return None;
        }
        self.error(format!("`{text}` is a reserved word"), "choose another name")
    }

    fn bare_operand(&self) -> Option<Diagnostic> {
        if !self.expects("stop") || self.expects("if") {
            return None;
        }
        let what = match self.found() {
            Kind::If => "an `if`",
            Kind::Lambda => "a `lambda`",
            Kind::Val | Kind::Def if !self.tokens.get(self.at).starts_line => "a declaration",
            Kind::Val | Kind::Def => {
                let help =
                    "finish the line before, or put this declaration and its scope in parentheses";
                return Some(self.plain().help(help));
            }
            _ => return None,
        };
        let example = if self.found() == Kind::If { "if ... then ... else" } else { self.text() };
        let operator = self.tokens.text(self.at.checked_sub(1)?);
        let operator = match operator {
            ">" => ">>",
            "<" => "<x<",
            other => other,
        };
        let help = format!("write `{operator} ({example} ...)`");
        self.error(format!("{what} needs parentheses to be an operand"), help)
    }

    fn incomplete_if(&self) -> Option<Diagnostic> {
        let tokens = self.tokens;
        let (word, help) = if self.expects("else") {
            (
                "else",
                "`else` is required; write `else stop` to do nothing, or `else signal` to go on",
            )
        } else if self.expects("then") {
            ("then", "write `if CONDITION then A else B`")
        } else if matches!(self.found(), Kind::Then | Kind::Else) && !self.expects("stop") {
            let message = format!("this `{}` belongs to no `if`", self.text());
            return self.error(message, "write `if CONDITION then A else B`");
        } else {
            return None;
        };
        let ends =
            self.found().closes() || matches!(self.found(), Kind::End | Kind::Comma | Kind::Else);
        if !ends && !tokens.get(self.at).starts_line {
            return None;
        }
        let mut unfinished = Vec::new();
        let mut at = 0;
        while at < self.at {
            match tokens.kind(at) {
                Kind::If => unfinished.push(at),
                Kind::Else => drop(unfinished.pop()),
                _ => {}
            }
            at = if tokens.after(at) <= self.at { tokens.after(at) } else { at + 1 };
        }
        Some(tokens.error(unfinished.pop()?, format!("this `if` has no `{word}`")).help(help))
    }

    fn declaration(&self) -> Option<Diagnostic> {
        use Kind::*;
        if matches!(self.found(), Val | Def | Signature | Type | Import | Include) {
            let message =
                format!("this `{}` comes after the expression that it could serve", self.text());
            let help = "move it up: declarations come first, and one expression follows them";
            return (!self.expects("name")).then(|| self.error(message, help)).flatten();
        }
        if self.text() == "class" && self.expects("guard") {
            return Some(
                self.plain().help("`class` goes before the name: `def class NAME(...) = ...`"),
            );
        }
        if self.before(1) == Def || self.before(2) == Def {
            let help =
                "a def is written `def NAME(PARAMETERS) = ...`, and a value `val NAME = ...`";
            return Some(self.plain().help(help));
        }
        if self.start == StartDecls && self.expects("end") {
            return Some(self.plain().help("an included file holds only declarations"));
        }
        if self.expects("val") && self.expects("stop") && self.found().closes() {
            let message = format!("expected an expression before `{}`", self.text());
            let help = match self.before(1) {
                Open => "the value that carries no information is `signal`",
                Comma => "remove the last comma",
                OpenBrace => "a node needs an expression to run",
                _ => "declarations must be followed by the expression that uses them",
            };
            return self.error(message, help);
        }
        None
    }

    fn operator(&self) -> Option<Diagnostic> {
        use Kind::*;
        let help = match (self.before(1), self.found()) {
            (_, Equal | Compare) if self.expects("&&") => {
                return self
                    .error("comparisons do not chain", "join them with `&&`, or add parentheses");
            }
            (_, Assign) if self.expects("|") => {
                return self.error("`:=` does not chain", "join the writes with `>>`");
            }
            (Semicolon, _) if self.expects("stop") => {
                "`;` does not end a statement: `f ; g` runs g if f halts without publishing"
            }
            (Greater, Greater) | (Less, Less) => {
                "the combinators are `>>`, `>x>`, `<<` and `<x<`; to compare, write `:>` or `<:`"
            }
            (Tilde | Negate, Tilde | Negate | Sign) => "put the inner operation in parentheses",
            (Comma, found) if found.closes() => "remove the last comma",
            (Dot, _) => "a `.` is followed by the name of a member, as in `c.get()`",
            (_, OpenBrace) => "group with parentheses; a record is written `{. a = 1 .}`",
            _ => return None,
        };
        Some(self.plain().help(help))
    }

    /// Two expressions in a row.
    fn juxtaposition(&self) -> Option<Diagnostic> {
        use Kind::*;
        let starts = matches!(self.found(), Name | Stop | If | IfSite | Lambda | OpenList | Tilde);
        // The parser may have closed the first expression already, so operators need not be
        // expected.
        let complete = ["end", ")", "]", "}", "then", "else"].iter().any(|next| self.expects(next));
        let in_network = self.expects("}") && self.expects(",");
        if !(starts || self.found().is_constant())
            || !self.before(1).ends_operand()
            || !complete
            || in_network
        {
            return None;
        }
        let help = match self.text() {
            "and" => "\"and\" is written `&&`",
            "or" => "\"or\" is written `||`",
            _ if self.found() == OpenList && !self.tokens.get(self.at).starts_line => {
                "take an element of a list with `index(xs, i)`, and of a tuple with `t(i)`"
            }
            _ if self.expects(",") => "separate them with `,`, or put text between double quotes",
            _ => "join them with `>>` to run one after the other, or with `|` to run both at once",
        };
        self.error("two expressions in a row, with nothing between them", help)
    }
}
