//! `Set` and `Map`: immutable data. Their items are kept sorted, so that equal ones have one form
//! however they were built. Of two equal members, such as 1 and 1.0, a set keeps the first.

use std::sync::Arc;

use super::args::{Args, Method};
use super::error::{Failure, RuntimeError};
use super::ids::no_list;
use super::lists::reserve;
use crate::budget::{Budget, exert};
use crate::value::{Id, Items, Value};

/// `Set(items)` and `Map(pairs)`, from a list or a set. Without one they are empty.
pub fn items_for(args: Args, budget: &Budget) -> Result<Vec<Value>, Failure> {
    if args.0.is_empty() {
        return Ok(Vec::new());
    }
    let given = args.only()?;
    let items = given.elements().ok_or_else(|| RuntimeError::argument(0, "a list", given))?;
    reserve(items.len(), budget)?;
    Ok(items)
}

pub fn set_of(mut members: Vec<Value>) -> Result<Value, RuntimeError> {
    members.iter().try_for_each(|member| data(member).map(drop))?;
    members.sort_by(Value::structural_order);
    members.dedup_by(|a, b| a.structural_order(b).is_eq());
    Ok(set(members))
}

/// `Ids(n)`
pub fn ids(args: Args, budget: &Budget) -> Result<Value, Failure> {
    let given = args.only()?;
    let count = given.to_i64().and_then(|count| u32::try_from(count).ok());
    let count = count.ok_or_else(|| RuntimeError::argument(0, "a number of ids", given))?;
    reserve(count as usize, budget)?;
    Ok(set((0..count).map(|index| Value::Id(Id { count, index })).collect()))
}

/// Of pairs with one key, the last wins.
pub fn map_of(mut pairs: Vec<Value>) -> Result<Value, RuntimeError> {
    for pair in &pairs {
        if !matches!(data(pair)?, Value::Tuple(parts) if parts.0.len() == 2) {
            let pair = pair.brief(40);
            return Err(RuntimeError::other(format_args!(
                "{pair} is no pair of a key and a value"
            )));
        }
    }
    pairs.reverse();
    pairs.sort_by(|a, b| part(a, 0).structural_order(part(b, 0)));
    pairs.dedup_by(|a, b| part(a, 0).structural_order(part(b, 0)).is_eq());
    Ok(map(pairs))
}

fn set(members: Vec<Value>) -> Value {
    exert(members.len() as u64);
    Value::Set(Arc::new(Items(members)))
}

fn map(pairs: Vec<Value>) -> Value {
    exert(pairs.len() as u64);
    Value::Map(Arc::new(Items(pairs)))
}

/// Only data has an order that is the same in every place.
fn data(value: &Value) -> Result<&Value, RuntimeError> {
    value.is_data().then_some(value).ok_or_else(|| {
        RuntimeError::other(format_args!(
            "a set or a map holds only data, not a closure or a local site as in {}",
            value.brief(40)
        ))
    })
}

fn part(pair: &Value, index: usize) -> &Value {
    if let Value::Tuple(parts) = pair { &parts.0[index] } else { pair }
}

fn items(collection: &Value) -> &[Value] {
    if let Value::Set(items) | Value::Map(items) = collection { &items.0 } else { &[] }
}

/// Where a member or a key is, or else where it would go.
fn find(collection: &Value, wanted: &Value) -> Result<usize, usize> {
    let is_map = matches!(collection, Value::Map(_));
    items(collection)
        .binary_search_by(|item| if is_map { part(item, 0) } else { item }.structural_order(wanted))
}

fn spliced(collection: &Value, gone: std::ops::Range<usize>, new: Option<Value>) -> Value {
    let all = items(collection);
    let all = [&all[..gone.start], new.as_slice(), &all[gone.end..]].concat();
    if matches!(collection, Value::Map(_)) { map(all) } else { set(all) }
}

fn other_set<'a>(args: Args<'a>) -> Result<&'a Value, RuntimeError> {
    match args.only()? {
        other @ Value::Set(_) => Ok(other),
        other => Err(RuntimeError::argument(0, "a set", other)),
    }
}

fn shared_method(name: &str) -> Option<Method<Value>> {
    Some(match name {
        "contains" => |this, args, _| Ok(Value::Bool(find(this, args.only()?).is_ok())),
        "size" => {
            |this, args, _| Ok(args.arity(0).map(|_| Value::Int(items(this).len() as i64))?)
        }
        "remove" => |this, args, _| {
            Ok(find(this, args.only()?).map_or(this.clone(), |at| spliced(this, at..at + 1, None)))
        },
        _ => return None,
    })
}

pub fn set_method(name: &str) -> Option<Method<Value>> {
    Some(match name {
        "add" => |this, args, _| {
            let new = data(args.only()?)?;
            Ok(match find(this, new) {
                Ok(_) => this.clone(),
                Err(at) => spliced(this, at..at, Some(new.clone())),
            })
        },
        "union" => |this, args, budget| {
            let (own, other) = (items(this), items(other_set(args)?));
            reserve(own.len() + other.len(), budget)?;
            Ok(set_of([own, other].concat())?)
        },
        "intersect" => |this, args, _| {
            let other = other_set(args)?;
            Ok(set(items(this).iter().filter(|it| find(other, it).is_ok()).cloned().collect()))
        },
        "toList" => |this, args, _| {
            args.arity(0)?;
            if this.has_ids() {
                Err(no_list().into())
            } else {
                Ok(Value::list(items(this).to_vec()))
            }
        },
        _ => return shared_method(name),
    })
}

pub fn map_method(name: &str) -> Option<Method<Value>> {
    fn value_of(map: &Value, key: &Value) -> Option<Value> {
        find(map, key).ok().map(|at| part(&items(map)[at], 1).clone())
    }
    fn column(map: &Value, args: Args, index: usize) -> Result<Vec<Value>, RuntimeError> {
        args.arity(0).map(|_| items(map).iter().map(|pair| part(pair, index).clone()).collect())
    }
    Some(match name {
        "get" => |this, args, _| value_of(this, args.only()?).ok_or(Failure::Halt),
        "getOrDefault" => |this, args, _| {
            let [key, default] = args.exactly()?;
            Ok(value_of(this, key).unwrap_or_else(|| default.clone()))
        },
        "put" => |this, args, _| {
            let [key, value] = args.exactly()?;
            let pair = Value::tuple(vec![data(key)?.clone(), data(value)?.clone()]);
            let gone = find(this, key).map_or_else(|at| at..at, |at| at..at + 1);
            Ok(spliced(this, gone, Some(pair)))
        },
        "keys" => |this, args, _| Ok(set(column(this, args, 0)?)),
        "values" => |this, args, _| {
            let mut values = column(this, args, 1)?;
            // Keys with ids have no order, so the values come in their own.
            if items(this).iter().any(|pair| part(pair, 0).has_ids()) {
                if values.iter().any(Value::has_ids) {
                    return Err(no_list().into());
                }
                // This settles ties, such as that of 1 and 1.0.
                values.sort_by_cached_key(|value| format!("{value:?}"));
                values.sort_by(Value::structural_order);
            }
            Ok(Value::list(values))
        },
        _ => return shared_method(name),
    })
}
