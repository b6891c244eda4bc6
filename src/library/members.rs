//! `e.name` and `e(args)` on immutable values: fields, tuple indexing, constructors, and stand-ins
//! for the JVM methods of strings, numbers and lists.

use std::sync::Arc;

use num_bigint::BigInt;
use num_traits::ToPrimitive;

use super::args::{Args, Method};
use super::arithmetic::{Rounding, round};
use super::error::{Failure, RuntimeError};
use super::{lists, sets, strings};
use crate::budget::Budget;
use crate::value::{Tag, Text, Value};

/// `receiver.name`, for a receiver that is neither an object nor a place.
pub fn member(receiver: &Value, name: &Text) -> Result<Value, Failure> {
    let bound = |exists: bool| exists.then(|| Value::member(receiver.clone(), name.clone()));
    let found = match receiver {
        Value::Record(record) => record.get(name).cloned(),
        Value::Constructor(_) if &**name == "apply" => Some(receiver.clone()),
        Value::Constructor(_) => bound(&**name == "unapply"),
        Value::String(_) if strings::method(name).is_some() => bound(true),
        _ => bound(method(receiver, name).is_some()),
    };
    found.ok_or_else(|| RuntimeError::no_member(receiver, name).into())
}

/// Calls a tuple, a constructor, or a member that [`member`] gave.
pub fn apply(target: &Value, args: &[Value], budget: &Budget) -> Result<Value, Failure> {
    let args = Args(args);
    match target {
        Value::Tuple(items) => {
            let index = usize::try_from(args.arity(1)?.index(0)?).ok();
            let item = index.and_then(|index| items.0.get(index)).cloned();
            item.ok_or_else(|| RuntimeError::tuple_index(&args.0[0], items.0.len()).into())
        }
        Value::Constructor(tag) => {
            Ok(Value::tagged(tag.clone(), args.arity(tag.arity as usize)?.0.to_vec()))
        }
        Value::Member(member) => match &member.receiver {
            Value::Constructor(tag) => unapply(tag, args.only()?),
            Value::String(text) if let Some(method) = strings::method(&member.name) => {
                crate::budget::exert(text.len() as u64 / 4);
                method(text, args, budget)
            }
            receiver => match method(receiver, &member.name) {
                Some(method) => method(receiver, args, budget),
                None => Err(RuntimeError::no_member(receiver, &member.name).into()),
            },
        },
        _ => Err(RuntimeError::uncallable(target).into()),
    }
}

fn unapply(tag: &Arc<Tag>, value: &Value) -> Result<Value, Failure> {
    match value {
        Value::Tagged(tagged) if tagged.tag == *tag => match &tagged.items.0[..] {
            // Orc's quirk: the pattern `Some(x)` does not match `Some(null)`.
            [Value::Null] if *tag == Tag::some() => Err(Failure::Halt),
            items => Ok(Value::bundle(items)),
        },
        _ => Err(Failure::Halt),
    }
}

fn method(receiver: &Value, name: &str) -> Option<Method<Value>> {
    match receiver {
        Value::Int(_) | Value::Number(_) => number_method(name).or(object_method(name)),
        Value::Nil | Value::Cons(_) => list_method(name),
        Value::Set(_) => sets::set_method(name),
        Value::Map(_) => sets::map_method(name),
        Value::Tuple(items) if items.0.len() == 2 => entry_method(name),
        Value::String(_) | Value::Bool(_) => object_method(name),
        _ => None,
    }
}

fn object_method(name: &str) -> Option<Method<Value>> {
    Some(match name {
        "equals" => |this, args, _| Ok(Value::Bool(this.equals(args.only()?))),
        "toString" => |this, args, budget| {
            args.arity(0)?;
            Ok(Value::string(this.render(true, budget)?))
        },
        _ => return None,
    })
}

fn number_method(name: &str) -> Option<Method<Value>> {
    Some(match name {
        "byteValue" => |this, args, budget| narrow(this, args, 8, budget),
        "shortValue" => |this, args, budget| narrow(this, args, 16, budget),
        "intValue" => |this, args, budget| narrow(this, args, 32, budget),
        "longValue" => |this, args, budget| narrow(this, args, 64, budget),
        "floatValue" => |this, args, _| float(this, args, |double| f64::from(double as f32)),
        "doubleValue" => |this, args, _| float(this, args, |double| double),
        _ => return None,
    })
}

/// The low `bits` of the whole part, as a signed number.
fn narrow(number: &Value, args: Args, bits: u32, budget: &Budget) -> Result<Value, Failure> {
    args.arity(0)?;
    let whole = round(number, Rounding::TowardZero, budget)?.to_integer().unwrap_or_default();
    let low = (whole & BigInt::from(u64::MAX)).to_u64().unwrap_or_default().cast_signed();
    Ok(Value::Int((low << (64 - bits)) >> (64 - bits)))
}

/// Orc turns the floats that Java returns into decimals.
fn float(number: &Value, args: Args, precision: fn(f64) -> f64) -> Result<Value, Failure> {
    args.arity(0)?;
    let double = Value::double(precision(number.to_f64().unwrap_or(f64::NAN)));
    Ok(double.to_decimal().map_or(double, Value::decimal))
}

/// Lists stand in for the views that Java's collections return, such as `keySet()`.
fn list_method(name: &str) -> Option<Method<Value>> {
    fn items(list: &Value) -> impl Iterator<Item = &Value> {
        list.items().into_iter().flatten()
    }
    Some(match name {
        "toList" => |this, args, _| Ok(args.arity(0).map(|_| this.clone())?),
        "size" | "length" => {
            |this, args, _| Ok(args.arity(0).map(|_| Value::Int(items(this).count() as i64))?)
        }
        "isEmpty" => {
            |this, args, _| Ok(args.arity(0).map(|_| Value::Bool(matches!(this, Value::Nil)))?)
        }
        "contains" => |this, args, _| {
            let wanted = args.only()?;
            Ok(Value::Bool(items(this).any(|item| item.equals(wanted))))
        },
        "toArray" => |this, args, budget| {
            args.arity(0)?;
            lists::reserve(items(this).count(), budget)?;
            Ok(lists::array(items(this).cloned().collect()))
        },
        _ => return None,
    })
}

/// Pairs stand in for the entries of a map.
fn entry_method(name: &str) -> Option<Method<Value>> {
    fn part(pair: &Value, index: i64, args: Args, budget: &Budget) -> Result<Value, Failure> {
        args.arity(0)?;
        apply(pair, &[Value::Int(index)], budget)
    }
    Some(match name {
        "getKey" => |this, args, budget| part(this, 0, args, budget),
        "getValue" => |this, args, budget| part(this, 1, args, budget),
        _ => return None,
    })
}
