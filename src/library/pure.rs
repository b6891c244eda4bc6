//! The sites that are functions of their arguments.
//!
//! Nothing here reads or changes a place, so the machine runs these calls at once. No argument is a
//! `Future` or `Stopped`. Whatever can grow large asks the budget first.

use std::cmp::Ordering;
use std::sync::Arc;

use super::args::Args;
use super::arithmetic::{self, Operator, Rounding};
use super::error::{Failure, RuntimeError};
use super::ids::spell;
use super::order::order;
use super::read::{self, Notation};
use super::{json, lists, sets, strings};
use crate::budget::Budget;
use crate::compile::Builtin;
use crate::value::{Closure, Items, Value};

/// Calls a builtin for which `is_pure` holds.
#[inline]
pub fn call(builtin: Builtin, args: &[Value], budget: &Budget) -> Result<Value, Failure> {
    if let [Value::Int(a), Value::Int(b)] = args
        && let Some(result) = on_small_integers(builtin, *a, *b)
    {
        return Ok(result);
    }
    call_in_general(builtin, Args(args), budget)
}

#[inline]
fn on_small_integers(builtin: Builtin, a: i64, b: i64) -> Option<Value> {
    Some(match builtin {
        Builtin::Add => Value::Int(a.checked_add(b)?),
        Builtin::Subtract => Value::Int(a.checked_sub(b)?),
        Builtin::Multiply => Value::Int(a.checked_mul(b)?),
        Builtin::Divide => Value::Int(a.checked_div(b)?),
        Builtin::Remainder => Value::Int(a.checked_rem(b)?),
        Builtin::Equal => Value::Bool(a == b),
        Builtin::Unequal => Value::Bool(a != b),
        Builtin::Less => Value::Bool(a < b),
        Builtin::Greater => Value::Bool(a > b),
        Builtin::AtMost => Value::Bool(a <= b),
        Builtin::AtLeast => Value::Bool(a >= b),
        _ => return None,
    })
}

fn call_in_general(builtin: Builtin, args: Args, budget: &Budget) -> Result<Value, Failure> {
    let compute = |operator| arithmetic::binary(operator, args.exactly()?, budget);
    let compare = |test: fn(Ordering) -> bool| -> Result<Value, Failure> {
        Ok(Value::Bool(order(args.exactly()?)?.is_some_and(test)))
    };
    match builtin {
        Builtin::Let => Ok(Value::bundle(args.0)),
        Builtin::MakeList => Ok(Value::list(args.0.iter().cloned())),
        Builtin::Ift | Builtin::Iff => {
            let passes = args.arity(1)?.boolean(0)? == (builtin == Builtin::Ift);
            if passes { Ok(Value::Signal) } else { Err(Failure::Halt) }
        }
        Builtin::Error => Err(RuntimeError::signalled(args.arity(1)?.string(0)?).into()),
        Builtin::Assert => match (args.arity(2)?.boolean(0)?, args.string(1)?) {
            (true, _) => Ok(Value::Signal),
            (false, text) => {
                Err(RuntimeError::other(format_args!("assertion failed: {text}")).into())
            }
        },
        Builtin::Set => Ok(sets::set_of(sets::items_for(args, budget)?)?),
        Builtin::Map => Ok(sets::map_of(sets::items_for(args, budget)?)?),
        Builtin::Ids => sets::ids(args, budget),
        Builtin::Members => match args.only()? {
            Value::Set(members) => Ok(Value::list(members.0.iter().cloned())),
            _ => Err(Failure::Halt),
        },
        Builtin::MakeSite => make_site(args.only()?),
        Builtin::Add => add(args.exactly()?, budget),
        Builtin::Subtract => compute(Operator::Subtract),
        Builtin::Multiply => compute(Operator::Multiply),
        Builtin::Divide => compute(Operator::Divide),
        Builtin::Remainder => compute(Operator::Remainder),
        Builtin::Power => arithmetic::power(args.exactly()?, budget),
        Builtin::Negate => arithmetic::negate(args.only()?),
        Builtin::Floor => arithmetic::round(args.only()?, Rounding::Down, budget),
        Builtin::Ceil => arithmetic::round(args.only()?, Rounding::Up, budget),
        Builtin::Equal | Builtin::Unequal => {
            let [a, b] = args.exactly()?;
            Ok(Value::Bool(a.equals(b) == (builtin == Builtin::Equal)))
        }
        Builtin::Less => compare(Ordering::is_lt),
        Builtin::Greater => compare(Ordering::is_gt),
        Builtin::AtMost => compare(Ordering::is_le),
        Builtin::AtLeast => compare(Ordering::is_ge),
        Builtin::IntegerTimeOrder => {
            Ok(Value::Int(args.arity(2)?.integer(0)?.cmp(&args.integer(1)?) as i64))
        }
        Builtin::Not => Ok(Value::Bool(!args.arity(1)?.boolean(0)?)),
        Builtin::And => Ok(Value::Bool(args.arity(2)?.boolean(0)? & args.boolean(1)?)),
        Builtin::Or => Ok(Value::Bool(args.arity(2)?.boolean(0)? | args.boolean(1)?)),
        Builtin::Cons => match args.exactly()? {
            [head, tail @ (Value::Nil | Value::Cons(_))] => {
                Ok(Value::cons(head.clone(), tail.clone()))
            }
            [_, other] => Err(RuntimeError::argument(1, "a list", other).into()),
        },
        Builtin::Read => read::read(args.arity(1)?.string(0)?, Notation::Orc, budget),
        Builtin::ReadJson => read::read(args.arity(1)?.string(0)?, Notation::Json, budget),
        Builtin::WriteJson => json::write(args.only()?, budget),
        Builtin::Write => Ok(Value::String(spell(args.only()?, false, budget)?)),
        Builtin::OrcVersion => {
            args.arity(0)?;
            Ok(Value::string(concat!("Orc 2.1 (orcheck ", env!("CARGO_PKG_VERSION"), ")")))
        }
        Builtin::Length => lists::length(args.only()?),
        Builtin::Reverse => lists::reverse(args.only()?, budget),
        Builtin::Append => lists::append(args.exactly()?, budget),
        Builtin::Vector => lists::vector(args.only()?, budget),
        Builtin::Join => lists::join(&args.exactly::<2>()?[0], args.string(1)?, budget),
        Builtin::Split => {
            Ok(Value::list(strings::split(args.string(0)?, args.string(1)?, 0, budget)?))
        }
        Builtin::Characters => Ok(Value::list(strings::characters(args.string(0)?, budget)?)),
        _ => {
            Err(RuntimeError::other(format_args!("{} needs a place to run in", builtin.name()))
                .into())
        }
    }
}

fn add(operands: &[Value; 2], budget: &Budget) -> Result<Value, Failure> {
    match operands {
        [Value::String(a), Value::String(b)] => strings::concat(a, b, budget),
        [Value::String(a), b] => strings::concat(a, &spell(b, true, budget)?, budget),
        [a, Value::String(b)] => strings::concat(&spell(a, true, budget)?, b, budget),
        [Value::Record(a), Value::Record(b)] => Ok(Value::record([&a.0[..], &b.0[..]].concat())),
        [Value::Record(_), other] => Err(RuntimeError::argument(1, "a record", other).into()),
        _ => arithmetic::binary(Operator::Add, operands, budget),
    }
}

fn make_site(target: &Value) -> Result<Value, Failure> {
    match target {
        Value::Closure(closure) if !closure.site => Ok(Value::Closure(Arc::new(Closure {
            function: closure.function,
            captured: Items(closure.captured.0.clone()),
            site: true,
            open: false,
        }))),
        Value::Record(record) if record.get("apply").is_some() => Ok(target.clone()),
        Value::Closure(_)
        | Value::Builtin(_)
        | Value::Constructor(_)
        | Value::Member(_)
        | Value::Object(_)
        | Value::Place(_) => Ok(target.clone()),
        other => Err(RuntimeError::argument(0, "a def", other).into()),
    }
}
