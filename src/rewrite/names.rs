//! Values as a trace shows them: local sites go by the names of their `val`s. No rule depends on it.

use std::sync::Arc;

use super::lineage::{Ancestor, Lineage};
use super::machine::Machine;
use crate::library::Kind;
use crate::value::{ObjectId, PlaceName, Text, Value};

/// How far into a value its local sites are named: the levels, and the items of each.
const NAMED_DEPTH: u32 = 3;
const NAMED_ITEMS: usize = 1_000;

pub fn name_of<'m>(machine: &'m Machine, object: ObjectId) -> Option<&'m Text> {
    machine.names.get(&object)?.name()
}

/// A value that prints as `text`.
fn word(text: Text) -> Value {
    Value::Place(Arc::new(PlaceName { name: text, index: None }))
}

/// A value for a reader: a local site stands by its name, and an unbound variable as `…`.
pub fn named(machine: &Machine, value: &Value) -> Value {
    match value {
        Value::Future(future) => match &machine.state.future(*future).value {
            Some(bound) => named(machine, bound),
            None => word("…".into()),
        },
        Value::Object(id) => {
            let kind = || format!("<{:?}>", machine.state.objects[*id].kind).into();
            word(name_of(machine, *id).cloned().unwrap_or_else(kind))
        }
        Value::Member(method) if matches!(method.receiver, Value::Object(_)) => {
            word(format!("{}.{}", named(machine, &method.receiver), method.name).into())
        }
        Value::Closure(closure) => {
            match &machine.context.image.program.function(closure.function).name {
                Some(name) => word(name.text.clone()),
                None => value.clone(),
            }
        }
        _ => value.clone(),
    }
}

/// Names the local sites in `value` after the `val` that it is bound to. Of two `val`s for one
/// site, the one that lies inside fewer calls wins.
pub fn name_sites(machine: &mut Machine, value: &Value, val: &Lineage) {
    let Some(name) = val.name() else { return };
    let calls = |lineage: &Lineage| {
        lineage.ancestors().filter(|it| matches!(it, Ancestor::Call { .. })).count()
    };
    let mut work = vec![(value.clone(), name.to_string(), NAMED_DEPTH)];
    while let Some((value, path, depth)) = work.pop() {
        let mut parts = Vec::new();
        let mut number = |items: &mut dyn Iterator<Item = &Value>, [open, close]: [char; 2]| {
            let items = items.take(NAMED_ITEMS).enumerate();
            parts.extend(items.map(|(at, item)| (item.clone(), format!("{open}{at}{close}"))));
        };
        match &value {
            Value::Object(id) => {
                let object = &machine.state.objects[*id];
                if machine.names.get(id).is_some_and(|name| calls(name) <= calls(val)) {
                    continue;
                }
                machine.names.insert(*id, val.then(Ancestor::Val(path.as_str().into())));
                if object.kind == Kind::Array {
                    number(&mut object.items.iter(), ['(', ')']);
                }
            }
            Value::Tuple(items) => number(&mut items.0.iter(), ['(', ')']),
            Value::Cons(_) => number(&mut value.items().into_iter().flatten(), ['[', ']']),
            Value::Record(record) => parts
                .extend(record.0.iter().map(|(name, field)| (field.clone(), format!(".{name}")))),
            _ => {}
        }
        if let Some(depth) = depth.checked_sub(1) {
            work.extend(parts.into_iter().map(|(part, step)| (part, path.clone() + &step, depth)));
        }
    }
}

/// A value for a reader, with the contents of its local sites.
fn describe(machine: &Machine, value: &Value, depth: u32) -> String {
    const WIDTH: usize = 200;
    let id = match value {
        Value::Future(future) => {
            let bound = machine.state.future(*future).value.as_ref();
            return bound.map_or("(unbound)".into(), |bound| describe(machine, bound, depth));
        }
        Value::Stopped => return "(stopped)".into(),
        Value::Object(id) if depth > 0 => id,
        _ => return value.brief(WIDTH),
    };
    let object = &machine.state.objects[*id];
    let mut items: Vec<String> =
        object.items.iter().take(20).map(|item| describe(machine, item, depth - 1)).collect();
    items.extend((object.items.len() > 20).then(|| "…".into()));
    let items = items.join(", ");
    let state = match object.kind {
        Kind::Ref | Kind::Cell if object.items.is_empty() => "(empty)".into(),
        Kind::Ref | Kind::Cell => items,
        Kind::Semaphore | Kind::Counter => format!("{:?}({})", object.kind, object.count),
        kind => format!("{kind:?}[{items}]"),
    };
    let closed = if object.closed { ", closed" } else { "" };
    match object.queue.len() {
        0 => format!("{state}{closed}"),
        waiting => format!("{state}{closed}, {waiting} waiting"),
    }
}

/// What each leading `val` holds now, by slot.
pub fn describe_slot(machine: &Machine, slot: usize) -> String {
    machine
        .state
        .slots
        .get(slot)
        .and_then(Option::as_ref)
        .map_or("(unbound)".into(), |value| describe(machine, value, 3))
}
