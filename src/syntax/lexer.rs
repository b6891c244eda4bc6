//! Text to tokens, by longest match, with each bracket paired with its partner.
//!
//! Only faults that make the rest of the text unreadable are reported here.

use unicode_normalization::char::is_combining_mark;

use super::token::{Kind, Token, Tokens};
use super::{Diagnostic, FileId, Span, limits};

/// The operators that are names when they stand in parentheses, as in `(+)`.
const OPERATORS: [&str; 20] = [
    "+", "-", "*", "/", "%", "**", "&&", "||", "~", "=", "/=", "<:", ":>", "<=", ">=", ":", ".",
    "?", ":=", "0-",
];

pub fn lex(file: FileId, source: &str) -> Result<Tokens<'_>, Diagnostic> {
    lex_from(file, source, 0)
}

/// As `lex`, leaving out the text before `start`.
pub fn lex_from(file: FileId, source: &str, start: usize) -> Result<Tokens<'_>, Diagnostic> {
    let list = Vec::with_capacity((source.len() - start) / 3 + 1);
    let mut lexer = Lexer { tokens: Tokens { file, source, list }, at: start, open: Vec::new() };
    loop {
        let starts_line = lexer.skip_blanks()? || lexer.tokens.list.is_empty();
        if lexer.at == source.len() {
            return lexer.finish();
        }
        let (kind, length) = lexer.scan()?;
        lexer.push(kind, length, starts_line);
        lexer.pair(kind)?;
    }
}

/// The tokens of any text, with no brackets paired and no `End`. What cannot be read is `Stray`.
pub fn lex_loosely(file: FileId, source: &str) -> Vec<Token> {
    let tokens = Tokens { file, source, list: Vec::new() };
    let mut lexer = Lexer { tokens, at: 0, open: Vec::new() };
    while let Ok(new_line) = lexer.skip_blanks()
        && lexer.at < source.len()
        && lexer.tokens.list.len() < limits::TOKENS
    {
        let (kind, length) = lexer.scan().unwrap_or_else(|error| {
            (Kind::Stray, error.span.map_or(lexer.rest().len(), |it| (it.end - it.start) as usize))
        });
        lexer.push(kind, length, new_line || lexer.tokens.list.is_empty());
    }
    lexer.tokens.list
}

struct Lexer<'a> {
    tokens: Tokens<'a>,
    at: usize,
    /// The indices of the brackets that are not closed yet.
    open: Vec<usize>,
}

impl<'a> Lexer<'a> {
    fn rest(&self) -> &'a str {
        &self.tokens.source[self.at..]
    }

    fn bytes(&self) -> &'a [u8] {
        &self.tokens.source.as_bytes()[self.at..]
    }

    fn error(&self, length: usize, message: &str) -> Diagnostic {
        let (start, end) = (self.at as u32, (self.at + length) as u32);
        Diagnostic::at(Span { file: self.tokens.file, start, end }, message)
    }

    fn push(&mut self, kind: Kind, length: usize, starts_line: bool) {
        let (start, last) = (self.at as u32, self.tokens.list.len() as u32);
        self.at += length;
        let end = self.at as u32;
        self.tokens.list.push(Token { kind, starts_line, fresh: false, start, end, last });
    }

    /// Skips white space and comments, and says whether a line ended among them.
    fn skip_blanks(&mut self) -> Result<bool, Diagnostic> {
        let mut new_line = false;
        loop {
            self.at += match self.bytes() {
                [b' ' | b'\t' | 0x0b | 0x0c, ..] => 1,
                [b'\n' | b'\r', ..] => {
                    new_line = true;
                    1
                }
                [b'-', b'-', ..] => self.rest().find('\n').unwrap_or(self.rest().len()),
                [b'{', b'-', ..] => {
                    let length = self.block_comment()?;
                    new_line |= self.bytes()[..length].contains(&b'\n');
                    length
                }
                [0x80..=0xff, ..] => match self.rest().chars().next() {
                    Some(c) if is_blank(c) => {
                        new_line |= matches!(c, '\u{85}' | '\u{2028}' | '\u{2029}');
                        c.len_utf8()
                    }
                    _ => return Ok(new_line),
                },
                _ => return Ok(new_line),
            };
        }
    }

    fn block_comment(&self) -> Result<usize, Diagnostic> {
        let (mut length, mut depth) = (2, 1);
        while depth > 0 {
            match self.bytes()[length..] {
                [b'{', b'-', ..] => (length, depth) = (length + 2, depth + 1),
                [b'-', b'}', ..] => (length, depth) = (length + 2, depth - 1),
                [_, ..] => length += 1,
                [] => {
                    let help = "end it with `-}`; comments nest, so each `{-` needs its own";
                    return Err(self.error(2, "this comment is never closed").help(help));
                }
            }
        }
        Ok(length)
    }

    /// The kind and the length of the next token.
    fn scan(&self) -> Result<(Kind, usize), Diagnostic> {
        let rest = self.rest();
        Ok(match rest.chars().next().unwrap_or_default() {
            '0'..='9' => (Kind::Number, number_length(rest.as_bytes())),
            '"' => (Kind::String, self.string()?),
            '(' => operator_name(rest).map_or((Kind::Open, 1), |length| (Kind::Name, length)),
            c if c == '_' || c.is_alphabetic() => {
                let length = word_length(rest);
                (keyword(&rest[..length]), length)
            }
            c @ ('“' | '”' | '„' | '‘' | '’' | '«' | '»') => {
                let error = self.error(c.len_utf8(), &format!("`{c}` is a curly quote"));
                return Err(error.help("write strings between straight double quotes: \"text\""));
            }
            c => symbol(rest.as_bytes()).unwrap_or((Kind::Stray, c.len_utf8())),
        })
    }

    fn string(&self) -> Result<usize, Diagnostic> {
        let mut length = 1;
        loop {
            match self.bytes()[length..] {
                [b'"', ..] => return Ok(length + 1),
                [b'\\', next, ..] if next != b'\n' => length += 2,
                [] | [b'\n', ..] => break,
                _ => length += 1,
            }
        }
        let help = if self.rest()[..length].contains(['“', '”']) {
            "a curly quote does not end a string; write a straight one: \""
        } else {
            "end it with `\"` on the same line; write a line break as `\\n`"
        };
        Err(self.error(length, "this string is never closed").help(help))
    }

    /// Opens or closes a group if the newest token is a bracket.
    fn pair(&mut self, kind: Kind) -> Result<(), Diagnostic> {
        let tokens = &mut self.tokens;
        let newest = tokens.list.len() - 1;
        if kind.opens() {
            if self.open.len() == limits::NESTING {
                let message = format!("brackets nest more than {} deep", limits::NESTING);
                return Err(tokens.error(newest, message).help("name inner parts with `val`"));
            }
            self.open.push(newest);
        } else if kind.closes() {
            let found = tokens.text(newest);
            let Some(opener) = self.open.pop() else {
                let error = tokens.error(newest, format!("this `{found}` closes nothing"));
                return Err(error.help("remove it, or add the opening bracket"));
            };
            let (opened, wanted) = (tokens.text(opener), closer(tokens.kind(opener)));
            if found != wanted {
                let line = 1 + tokens.source[..self.at].matches('\n').count();
                let error = tokens.error(opener, format!("this `{opened}` is never closed"));
                return Err(
                    error.help(format!("`{wanted}` is due before the `{found}` on line {line}"))
                );
            }
            tokens.list[opener].last = newest as u32;
        }
        Ok(())
    }

    fn finish(mut self) -> Result<Tokens<'a>, Diagnostic> {
        if let Some(&opener) = self.open.last() {
            let (opened, wanted) = (self.tokens.text(opener), closer(self.tokens.kind(opener)));
            let error = self.tokens.error(opener, format!("this `{opened}` is never closed"));
            return Err(error.help(format!("add the missing `{wanted}`")));
        }
        // An error at the end should point just behind the last token, not past trailing comments.
        self.at = self.tokens.list.last().map_or(0, |token| token.end as usize);
        self.push(Kind::End, 0, true);
        Ok(self.tokens)
    }
}

fn closer(opener: Kind) -> &'static str {
    match opener {
        Kind::OpenList => "]",
        Kind::OpenRecord => ".}",
        Kind::OpenBrace => "}",
        _ => ")",
    }
}

/// White space, and the invisible characters that editors and web pages leave behind.
fn is_blank(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{2060}' | '\u{feff}')
}

fn word_length(text: &str) -> usize {
    let plain = |byte: &u8| byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'\'');
    let ascii = text.bytes().take_while(plain).count();
    if text.as_bytes().get(ascii).is_none_or(u8::is_ascii) {
        return ascii;
    }
    let inside = |c: char| c.is_alphanumeric() || matches!(c, '_' | '\'') || is_combining_mark(c);
    text.find(|c| !inside(c)).unwrap_or(text.len())
}

fn number_length(bytes: &[u8]) -> usize {
    let digits =
        |from: usize| from + bytes[from..].iter().take_while(|b| b.is_ascii_digit()).count();
    let mut length = digits(0);
    if let [b'.', b'0'..=b'9', ..] = bytes[length..] {
        length = digits(length + 1);
    }
    match bytes[length..] {
        [b'e' | b'E', b'0'..=b'9', ..] => digits(length + 1),
        [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => digits(length + 2),
        _ => length,
    }
}

/// The length of the `(+)` or the like that `text` starts with.
fn operator_name(text: &str) -> Option<usize> {
    let length = match text.as_bytes() {
        [_, first, ..] if first.is_ascii_alphabetic() => return None,
        [_, _, b')', ..] => 3,
        [_, _, _, b')', ..] => 4,
        _ => return None,
    };
    OPERATORS.contains(&text.get(1..length - 1)?).then_some(length)
}

pub fn keyword(word: &str) -> Kind {
    match word {
        "as" => Kind::As,
        "def" => Kind::Def,
        "else" => Kind::Else,
        "false" => Kind::False,
        "if" => Kind::If,
        "import" => Kind::Import,
        "include" => Kind::Include,
        "lambda" => Kind::Lambda,
        "null" => Kind::Null,
        "signal" => Kind::Signal,
        "stop" => Kind::Stop,
        "then" => Kind::Then,
        "true" => Kind::True,
        "type" => Kind::Type,
        "val" => Kind::Val,
        "_" => Kind::Wildcard,
        _ if word.starts_with('_') => Kind::Stray,
        _ => Kind::Name,
    }
}

/// The connectives of formulas, and the strays from other languages, are character pairs that no
/// Orc program contains, so they need no mode of their own.
fn symbol(bytes: &[u8]) -> Option<(Kind, usize)> {
    Some(match bytes {
        [b':', b'!', b':', ..] => (Kind::Assert, 3),
        [b'<', b'-', b'>', ..] => (Kind::Iff, 3),
        [b'<', b'=', b'>', ..] => (Kind::Stray, 3),
        [b'=' | b'!' | b'~' | b'+' | b'-', b'=', ..]
        | [b'=', b'>', ..]
        | [b'+', b'+', ..]
        | [b'/', b'/' | b'*', ..] => (Kind::Stray, 2),
        [b'.', b'.', next, ..] if next.is_ascii_alphanumeric() || !next.is_ascii() => (Kind::To, 2),
        [b'.', b'.', b'-', b'0'..=b'9', ..] => (Kind::To, 2),
        [b'.', b'.', ..] => (Kind::Onward, 2),
        [b'{', b'.', ..] => (Kind::OpenRecord, 2),
        [b'.', b'}', ..] => (Kind::CloseRecord, 2),
        [b':', b':', ..] => (Kind::Ascribe, 2),
        [b':', b'=', ..] => (Kind::Assign, 2),
        [b'&', b'&', ..] | [b'|', b'|', ..] => (Kind::Logical, 2),
        [b'/' | b'<' | b'>', b'=', ..] | [b'<', b':', ..] | [b':', b'>', ..] => (Kind::Compare, 2),
        [b'*', b'*', ..] => (Kind::Power, 2),
        [b'-', b'>', ..] => (Kind::Implies, 2),
        [b'\\', b'/', ..] => (Kind::Or, 2),
        [b'/', b'\\', ..] => (Kind::And, 2),
        [b'<', b'>', ..] => (Kind::Eventually, 2),
        [b')', ..] => (Kind::Close, 1),
        [b'[', ..] => (Kind::OpenList, 1),
        [b']', ..] => (Kind::CloseList, 1),
        [b'{', ..] => (Kind::OpenBrace, 1),
        [b'}', ..] => (Kind::CloseBrace, 1),
        [b',', ..] => (Kind::Comma, 1),
        [b'<', ..] => (Kind::Less, 1),
        [b'>', ..] => (Kind::Greater, 1),
        [b'|', ..] => (Kind::Bar, 1),
        [b';', ..] => (Kind::Semicolon, 1),
        [b'#', ..] => (Kind::Hash, 1),
        [b'.', ..] => (Kind::Dot, 1),
        [b'?', ..] => (Kind::Question, 1),
        [b'=', ..] => (Kind::Equal, 1),
        [b':', ..] => (Kind::Colon, 1),
        [b'+', ..] => (Kind::Plus, 1),
        [b'-', ..] => (Kind::Minus, 1),
        [b'*' | b'%', ..] => (Kind::Times, 1),
        [b'/', ..] => (Kind::Slash, 1),
        [b'~', ..] => (Kind::Tilde, 1),
        _ => return None,
    })
}
