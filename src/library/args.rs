//! A call's arguments, read with the errors that Orc gives for a wrong count or type.

use num_bigint::BigInt;

use super::error::{Failure, RuntimeError};
use crate::budget::Budget;
use crate::value::Value;

/// A method without its receiver. Looking one up is also the test that it exists.
pub type Method<R> = fn(&R, Args, &Budget) -> Result<Value, Failure>;

#[derive(Clone, Copy)]
pub struct Args<'a>(pub &'a [Value]);

impl<'a> Args<'a> {
    pub fn arity(self, expected: usize) -> Result<Args<'a>, RuntimeError> {
        if self.0.len() == expected {
            Ok(self)
        } else {
            Err(RuntimeError::arity(expected, self.0.len()))
        }
    }

    pub fn exactly<const N: usize>(self) -> Result<&'a [Value; N], RuntimeError> {
        self.0.try_into().map_err(|_| RuntimeError::arity(N, self.0.len()))
    }

    pub fn only(self) -> Result<&'a Value, RuntimeError> {
        self.exactly().map(|[only]| only)
    }

    pub fn boolean(self, position: usize) -> Result<bool, RuntimeError> {
        self.read(position, "true or false", |value| match value {
            Value::Bool(truth) => Some(*truth),
            _ => None,
        })
    }

    pub fn string(self, position: usize) -> Result<&'a str, RuntimeError> {
        self.read(position, "a string", |value| match value {
            Value::String(text) => Some(&**text),
            _ => None,
        })
    }

    pub fn integer(self, position: usize) -> Result<BigInt, RuntimeError> {
        self.read(position, "an integer", Value::to_integer)
    }

    pub fn index(self, position: usize) -> Result<i64, RuntimeError> {
        self.read(position, "an index", Value::to_i64)
    }

    pub fn list(self, position: usize) -> Result<impl Iterator<Item = &'a Value>, RuntimeError> {
        self.read(position, "a list", Value::items)
    }

    fn read<T>(
        self,
        position: usize,
        expected: &str,
        convert: impl FnOnce(&'a Value) -> Option<T>,
    ) -> Result<T, RuntimeError> {
        let value =
            self.0.get(position).ok_or_else(|| RuntimeError::arity(position + 1, self.0.len()))?;
        convert(value).ok_or_else(|| RuntimeError::argument(position, expected, value))
    }
}

pub fn arity(args: &[Value], expected: usize) -> Result<(), RuntimeError> {
    Args(args).arity(expected).map(drop)
}
