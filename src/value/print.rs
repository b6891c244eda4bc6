//! The text of a value, as Orc prints it. Nothing printed depends on a table's id or an address, so equal
//! states give equal output.

use std::fmt;

use super::{Number, Value};
use crate::budget::{Budget, StopReason};
use crate::stack::deep;

/// `Display` has no budget to stop it, so it cuts the text here.
const DISPLAY_CHARS: usize = 16 << 20;
const POLL_EVERY_BYTES: usize = 1 << 16;

impl Value {
    /// The whole text. With `bare`, a string that is not inside another value has no quotes.
    pub fn render(&self, bare: bool, budget: &Budget) -> Result<String, StopReason> {
        let mut printer = Printer { out: Whole { text: String::new(), budget } };
        printer.top(self, bare)?;
        Ok(printer.out.text)
    }

    /// At most `max_chars` characters, the last of them `…` if there are more.
    pub fn brief(&self, max_chars: usize) -> String {
        let mut printer = Printer { out: Prefix { text: String::new(), room: max_chars } };
        if printer.value(self).is_err() {
            printer.out.text.pop();
            printer.out.text.push('…');
        }
        printer.out.text
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.brief(DISPLAY_CHARS))
    }
}

/// Where text goes, and what ends it early.
trait Sink {
    type Stop;
    fn put(&mut self, text: &str) -> Result<(), Self::Stop>;
    fn number(&mut self, number: &Number) -> Result<(), Self::Stop>;
}

struct Whole<'a> {
    text: String,
    budget: &'a Budget,
}

impl Sink for Whole<'_> {
    type Stop = StopReason;

    fn put(&mut self, text: &str) -> Result<(), StopReason> {
        let (old, new) = (self.text.len(), self.text.len() + text.len());
        if new > self.text.capacity() {
            self.budget.reserve(2 * new as u64, "the text of a value")?;
        }
        if old / POLL_EVERY_BYTES != new / POLL_EVERY_BYTES {
            self.budget.poll("the text of a value")?;
        }
        crate::budget::exert(2 + text.len() as u64 / 4);
        self.text.push_str(text);
        Ok(())
    }

    fn number(&mut self, number: &Number) -> Result<(), StopReason> {
        self.put(&number.to_string())
    }
}

struct Prefix {
    text: String,
    /// In characters.
    room: usize,
}

impl Sink for Prefix {
    type Stop = ();

    fn put(&mut self, text: &str) -> Result<(), ()> {
        for character in text.chars() {
            self.room = self.room.checked_sub(1).ok_or(())?;
            self.text.push(character);
        }
        Ok(())
    }

    fn number(&mut self, number: &Number) -> Result<(), ()> {
        // Finding even the first digits of a huge number takes a full conversion.
        match number.digits() {
            digits if digits > 10_000.max(self.room as u64) => {
                self.put(&format!("<about {digits} digits>"))
            }
            _ => self.put(&number.to_string()),
        }
    }
}

struct Printer<S> {
    out: S,
}

impl<S: Sink> Printer<S> {
    fn top(&mut self, value: &Value, bare: bool) -> Result<(), S::Stop> {
        match value {
            Value::String(text) if bare => self.out.put(text),
            _ => self.value(value),
        }
    }

    fn value(&mut self, value: &Value) -> Result<(), S::Stop> {
        deep(|| match value {
            Value::Signal => self.out.put("signal"),
            Value::Null => self.out.put("null"),
            Value::Bool(truth) => self.out.put(if *truth { "true" } else { "false" }),
            Value::Int(integer) => self.out.put(&integer.to_string()),
            Value::Number(number) => self.out.number(number),
            Value::Id(id) => self.out.put(&format!("id{}", id.index + 1)),
            Value::String(text) => self.quoted(text),
            Value::Tuple(items) => self.sequence("(", items.0.iter(), ")"),
            Value::Set(items) => self.sequence("Set([", items.0.iter(), "])"),
            Value::Map(pairs) => self.sequence("Map([", pairs.0.iter(), "])"),
            Value::Nil | Value::Cons(_) => {
                self.sequence("[", value.items().into_iter().flatten(), "]")
            }
            Value::Record(record) => {
                self.out.put("{. ")?;
                for (index, (name, field)) in record.0.iter().enumerate() {
                    self.out.put(if index == 0 { "" } else { ", " })?;
                    self.out.put(name)?;
                    self.out.put(" = ")?;
                    self.value(field)?;
                }
                self.out.put(" .}")
            }
            Value::Tagged(tagged) => {
                self.out.put(&tagged.tag.name)?;
                self.sequence("(", tagged.items.0.iter(), ")")
            }
            Value::Constructor(tag) => self.out.put(&tag.name),
            Value::Closure(closure) if closure.site => self.out.put("<site>"),
            Value::Closure(_) => self.out.put("<closure>"),
            Value::Builtin(builtin) => self.out.put(builtin.name()),
            Value::Object(_) => self.out.put("<object>"),
            Value::Member(member) => {
                self.value(&member.receiver)?;
                self.out.put(".")?;
                self.out.put(&member.name)
            }
            Value::Place(place) => {
                self.out.put(&place.name)?;
                match &place.index {
                    Some(index) => self.sequence("(", std::iter::once(index), ")"),
                    None => Ok(()),
                }
            }
            Value::Future(_) => self.out.put("<unbound>"),
            Value::Stopped => self.out.put("stop"),
        })
    }

    fn sequence<'v>(
        &mut self,
        open: &str,
        items: impl Iterator<Item = &'v Value>,
        close: &str,
    ) -> Result<(), S::Stop> {
        self.out.put(open)?;
        for (index, item) in items.enumerate() {
            self.out.put(if index == 0 { "" } else { ", " })?;
            self.value(item)?;
        }
        self.out.put(close)
    }

    fn quoted(&mut self, text: &str) -> Result<(), S::Stop> {
        self.out.put("\"")?;
        for character in text.chars() {
            let mut buffer = [0; 4];
            self.out.put(match character {
                '\\' => "\\\\",
                '"' => "\\\"",
                '\x0c' => "\\f",
                '\n' => "\\n",
                '\r' => "\\r",
                '\t' => "\\t",
                plain => plain.encode_utf8(&mut buffer),
            })?;
        }
        self.out.put("\"")
    }
}
