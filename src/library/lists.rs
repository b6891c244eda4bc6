//! The prelude's first-order list functions, in one step each.
//!
//! They stand for defs that match `x:xs`, so they halt as those would: on what is no list, and on a
//! `null` item, which that pattern never matches.

use std::sync::Arc;

use super::error::{Failure, RuntimeError};
use super::ids::spell;
use crate::budget::{Budget, StopReason};
use crate::value::{Cons, Tag, Value};

/// No datatype has this number.
const ARRAY_DECLARATION: u32 = u32::MAX;

/// A result that the machine is to turn into a fresh `Array`. Programs never see it.
pub fn array(items: Vec<Value>) -> Value {
    let tag = Tag { name: "Array".into(), arity: 0, declaration: ARRAY_DECLARATION, fresh: None };
    Value::tagged(Arc::new(tag), items)
}

/// The items of a value made by [`array`].
pub fn array_items(value: &Value) -> Option<&[Value]> {
    match value {
        Value::Tagged(tagged) if tagged.tag.declaration == ARRAY_DECLARATION => {
            Some(&tagged.items.0)
        }
        _ => None,
    }
}

/// Asks whether a list of `length` items may be built.
pub fn reserve(length: usize, budget: &Budget) -> Result<(), StopReason> {
    let item = size_of::<Cons>() + 2 * size_of::<usize>() + size_of::<Value>();
    budget.reserve((length as u64).saturating_mul(item as u64), "a list")
}

fn matched(list: &Value) -> Result<Vec<&Value>, Failure> {
    let items = list.items().ok_or(Failure::Halt)?;
    items.map(|item| if let Value::Null = item { Err(Failure::Halt) } else { Ok(item) }).collect()
}

pub fn length(list: &Value) -> Result<Value, Failure> {
    let count = |length, item: &Value| (!matches!(item, Value::Null)).then_some(length + 1);
    let length = list.items().and_then(|mut items| items.try_fold(0, count));
    length.map(Value::Int).ok_or(Failure::Halt)
}

pub fn reverse(list: &Value, budget: &Budget) -> Result<Value, Failure> {
    let items = matched(list)?;
    reserve(items.len(), budget)?;
    Ok(Value::list(items.into_iter().rev().cloned()))
}

pub fn append([front, back]: &[Value; 2], budget: &Budget) -> Result<Value, Failure> {
    let items = matched(front)?;
    if back.items().is_none() {
        return Err(RuntimeError::argument(1, "a list", back).into());
    }
    reserve(items.len(), budget)?;
    Ok(items.into_iter().rfold(back.clone(), |tail, head| Value::cons(head.clone(), tail)))
}

/// The items as `Print` shows them, with `separator` between them.
pub fn join(list: &Value, separator: &str, budget: &Budget) -> Result<Value, Failure> {
    let mut text = String::new();
    for (index, item) in matched(list)?.into_iter().enumerate() {
        let item = spell(item, true, budget)?;
        let needed = text.len() + separator.len() + item.len();
        if needed > text.capacity() {
            budget.reserve(3 * needed as u64, "a string")?;
        }
        text.push_str(if index == 0 { "" } else { separator });
        text.push_str(&item);
    }
    Ok(Value::string(text))
}

/// A list as a tuple of any length, which `Table` indexes in constant time.
pub fn vector(list: &Value, budget: &Budget) -> Result<Value, Failure> {
    let items: Vec<Value> = list.items().ok_or(Failure::Halt)?.cloned().collect();
    reserve(items.len(), budget)?;
    Ok(Value::tuple(items))
}
