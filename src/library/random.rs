//! `Random`, `URandom`, `UUID` and `Choose`. A draw's results are numbered, and whoever runs the place picks one.

use std::sync::Arc;

use bigdecimal::BigDecimal;

use super::args::arity;
use super::error::RuntimeError;
use crate::compile::Builtin;
use crate::value::{Number, Value};

#[derive(Clone)]
pub enum Draw {
    Among(Vec<Value>),
    Below(u32),
    Integer,
    Fraction,
    Uuid,
}

impl Draw {
    pub fn new(site: Builtin, args: &[Value]) -> Result<Draw, RuntimeError> {
        match (site, args) {
            (Builtin::Choose, _) => {
                arity(args, 1)?;
                let wrong = || RuntimeError::argument(0, "a list or a set", &args[0]);
                args[0].elements().map(Draw::Among).ok_or_else(wrong)
            }
            (Builtin::Random, []) => Ok(Draw::Integer),
            (Builtin::Random, _) => {
                arity(args, 1)?;
                let limit = args[0]
                    .to_i64()
                    .ok_or_else(|| RuntimeError::argument(0, "an integer", &args[0]))?;
                let limit = i32::try_from(limit).ok().filter(|&limit| limit > 0);
                let wrong = || {
                    RuntimeError::java(
                        "java.lang.IllegalArgumentException",
                        "bound must be from 1 to 2^31 - 1",
                    )
                };
                limit.map(|limit| Draw::Below(limit as u32)).ok_or_else(wrong)
            }
            _ => arity(args, 0)
                .map(|()| if site == Builtin::Uuid { Draw::Uuid } else { Draw::Fraction }),
        }
    }

    pub fn variants(&self) -> u64 {
        match self {
            Draw::Among(items) => items.len() as u64,
            Draw::Below(limit) => (*limit).into(),
            Draw::Integer => 1 << 32,
            Draw::Fraction => 10_u64.pow(16),
            Draw::Uuid => u64::MAX,
        }
    }

    pub fn value(&self, n: u64) -> Value {
        match self {
            Draw::Among(items) => items[n as usize].clone(),
            Draw::Below(_) => Value::Int(n as i64),
            Draw::Integer => Value::Int((n as i32).into()),
            Draw::Fraction => {
                Value::Number(Arc::new(Number::Decimal(BigDecimal::new(n.into(), 16))))
            }
            Draw::Uuid => {
                Value::string(format!("{:08x}-0000-4000-8000-0000{:08x}", n >> 32, n as u32))
            }
        }
    }
}
