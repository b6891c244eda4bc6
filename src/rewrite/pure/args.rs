//! A call's arguments, read with the errors that Orc gives for a wrong count or type.

use num_bigint::BigInt;

use crate::rewrite::fault::Fault;
use crate::rewrite::value::Value;

#[derive(Clone, Copy)]
pub struct Args<'a>(pub &'a [Value]);

impl<'a> Args<'a> {
    pub fn arity(self, expected: usize) -> Result<Args<'a>, Fault> {
        if self.0.len() == expected { Ok(self) } else { Err(Fault::arity(expected, self.0.len())) }
    }

    pub fn exactly<const N: usize>(self) -> Result<&'a [Value; N], Fault> {
        self.0.try_into().map_err(|_| Fault::arity(N, self.0.len()))
    }

    pub fn only(self) -> Result<&'a Value, Fault> {
        self.exactly().map(|[only]| only)
    }

    pub fn boolean(self, position: usize) -> Result<bool, Fault> {
        self.read(position, "true or false", |value| match value {
            Value::Bool(truth) => Some(*truth),
            _ => None,
        })
    }

    pub fn string(self, position: usize) -> Result<&'a str, Fault> {
        self.read(position, "a string", |value| match value {
            Value::String(text) => Some(&**text),
            _ => None,
        })
    }

    pub fn integer(self, position: usize) -> Result<BigInt, Fault> {
        self.read(position, "an integer", Value::to_integer)
    }

    pub fn index(self, position: usize) -> Result<i64, Fault> {
        self.read(position, "an index", Value::to_i64)
    }

    pub fn list(self, position: usize) -> Result<impl Iterator<Item = &'a Value>, Fault> {
        self.read(position, "a list", Value::items)
    }

    fn read<T>(
        self,
        position: usize,
        expected: &str,
        convert: impl FnOnce(&'a Value) -> Option<T>,
    ) -> Result<T, Fault> {
        let value = self.0.get(position).ok_or_else(|| Fault::arity(position + 1, self.0.len()))?;
        convert(value).ok_or_else(|| Fault::argument(position, expected, value))
    }
}
