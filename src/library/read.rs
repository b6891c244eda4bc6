//! `Read` and `ReadJSON`: text to a value.
//!
//! One reader serves both notations, which differ only in their brackets and escapes. Numbers keep
//! every digit and their scale, and nesting is limited only by memory.

use bigdecimal::BigDecimal;

use super::arithmetic::allow;
use super::error::{Failure, RuntimeError};
use crate::budget::Budget;
use crate::stack::deep;
use crate::value::{Text, Value};

const POLL_EVERY_VALUES: usize = 4096;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Notation {
    Orc,
    Json,
}

pub fn read(text: &str, notation: Notation, budget: &Budget) -> Result<Value, Failure> {
    let mut reader = Reader { text, rest: text, notation, budget, values: 0 };
    let value = reader.value()?;
    reader.skip_space();
    if reader.rest.is_empty() { Ok(value) } else { Err(reader.expected("the end")) }
}

struct Reader<'a> {
    text: &'a str,
    rest: &'a str,
    notation: Notation,
    budget: &'a Budget,
    values: usize,
}

impl<'a> Reader<'a> {
    fn value(&mut self) -> Result<Value, Failure> {
        self.values += 1;
        if self.values.is_multiple_of(POLL_EVERY_VALUES) {
            self.budget.poll("a value being read")?;
        }
        let orc = self.notation == Notation::Orc;
        let (open, close) = if orc { ("{.", ".}") } else { ("{", "}") };
        deep(|| {
            if self.eat("[") {
                Ok(Value::list(self.sequence("]", Self::value)?))
            } else if self.eat(open) {
                Ok(Value::record(self.sequence(close, Self::field)?))
            } else if orc && self.eat("(") {
                match &self.sequence(")", Self::value)?[..] {
                    [] => Err(self.expected("a value")),
                    items => Ok(Value::bundle(items)),
                }
            } else if self.rest.starts_with('"') {
                self.string().map(Value::String)
            } else if self.rest.starts_with(|c: char| c == '-' || c.is_ascii_digit()) {
                self.number()
            } else {
                self.word()
            }
        })
    }

    fn word(&mut self) -> Result<Value, Failure> {
        match () {
            _ if self.eat("true") => Ok(Value::Bool(true)),
            _ if self.eat("false") => Ok(Value::Bool(false)),
            _ if self.eat("null") => Ok(Value::Null),
            _ if self.notation == Notation::Orc && self.eat("signal") => Ok(Value::Signal),
            _ => Err(self.expected("a value")),
        }
    }

    fn sequence<T>(
        &mut self,
        close: &str,
        item: fn(&mut Self) -> Result<T, Failure>,
    ) -> Result<Vec<T>, Failure> {
        let mut items = Vec::new();
        while !self.eat(close) {
            if !items.is_empty() && !self.eat(",") {
                return Err(self.expected(&format!("`,` or `{close}`")));
            }
            items.push(item(self)?);
        }
        Ok(items)
    }

    fn field(&mut self) -> Result<(Text, Value), Failure> {
        self.skip_space();
        let (name, separator) = match self.notation {
            Notation::Json => (self.string()?, ":"),
            Notation::Orc if self.rest.starts_with(char::is_alphabetic) => {
                (self.take(|c| c.is_alphanumeric() || c == '_' || c == '\'').into(), "=")
            }
            Notation::Orc => return Err(self.expected("a field's name")),
        };
        self.expect(separator)?;
        Ok((name, self.value()?))
    }

    fn number(&mut self) -> Result<Value, Failure> {
        let start = self.rest;
        self.strip("-");
        self.digits()?;
        let whole_end = self.rest.len();
        if !self.rest.starts_with(".}") && self.strip(".") {
            self.digits()?;
        }
        if self.strip("e") || self.strip("E") {
            let _signed = self.strip("+") || self.strip("-");
            self.digits()?;
        }
        let text = &start[..start.len() - self.rest.len()];
        allow(text.len() as f64, self.budget)?;
        let in_range = |d: &BigDecimal| i32::try_from(d.fractional_digit_count()).is_ok();
        let number = match self.rest.len() == whole_end {
            true => text.parse().ok().map(Value::integer),
            false => text.parse().ok().filter(in_range).map(Value::decimal),
        };
        number.ok_or_else(|| self.expected("a smaller exponent"))
    }

    fn digits(&mut self) -> Result<(), Failure> {
        if self.take(|c| c.is_ascii_digit()).is_empty() {
            return Err(self.expected("a digit"));
        }
        Ok(())
    }

    fn string(&mut self) -> Result<Text, Failure> {
        self.expect("\"")?;
        // Escapes may spell the halves of a surrogate pair one by one.
        let mut units = Vec::new();
        loop {
            units.extend(self.take(|c| !matches!(c, '"' | '\\' | '\n' | '\r')).encode_utf16());
            if self.strip("\"") {
                return Ok(String::from_utf16_lossy(&units).into());
            }
            if !self.strip("\\") {
                return Err(self.expected("a closing quote"));
            }
            self.escape(&mut units)?;
        }
    }

    fn escape(&mut self, units: &mut Vec<u16>) -> Result<(), Failure> {
        if self.notation == Notation::Orc && self.strip("u{") {
            while !self.eat("}") {
                let point = u32::from_str_radix(self.take(|c| c.is_ascii_hexdigit()), 16);
                let point = point.ok().and_then(char::from_u32);
                let point = point.ok_or_else(|| self.expected("a code point"))?;
                units.extend_from_slice(point.encode_utf16(&mut [0; 2]));
            }
        } else if self.strip("u") {
            let hex = self.rest.get(..4).filter(|hex| hex.bytes().all(|b| b.is_ascii_hexdigit()));
            let unit = hex.and_then(|hex| u16::from_str_radix(hex, 16).ok());
            units.push(unit.ok_or_else(|| self.expected("four hex digits"))?);
            self.rest = &self.rest[4..];
        } else {
            let letter = self.rest.chars().next().ok_or_else(|| self.expected("an escape"))?;
            self.rest = &self.rest[letter.len_utf8()..];
            let meant = match letter {
                'f' => '\x0c',
                'n' => '\n',
                'r' => '\r',
                't' => '\t',
                'b' if self.notation == Notation::Json => '\x08',
                other => other,
            };
            units.extend_from_slice(meant.encode_utf16(&mut [0; 2]));
        }
        Ok(())
    }

    fn take(&mut self, wanted: impl Fn(char) -> bool) -> &'a str {
        let end = self.rest.find(|c| !wanted(c)).unwrap_or(self.rest.len());
        let (taken, rest) = self.rest.split_at(end);
        self.rest = rest;
        taken
    }

    fn skip_space(&mut self) {
        self.rest = self.rest.trim_start();
    }

    fn strip(&mut self, token: &str) -> bool {
        self.rest.strip_prefix(token).map(|rest| self.rest = rest).is_some()
    }

    fn eat(&mut self, token: &str) -> bool {
        self.skip_space();
        self.strip(token)
    }

    fn expect(&mut self, token: &str) -> Result<(), Failure> {
        if self.eat(token) { Ok(()) } else { Err(self.expected(&format!("`{token}`"))) }
    }

    fn expected(&self, what: &str) -> Failure {
        let at = self.text[..self.text.len() - self.rest.len()].chars().count() + 1;
        let text = Value::string(self.text).brief(60);
        RuntimeError::other(format_args!("cannot read {text}: expected {what} at character {at}"))
            .into()
    }
}
