//! Stand-ins for `HashMap`, `HashSet` and `LinkedList` of `java.util`.
//!
//! Keys are compared with Orc's `=`. Those that are data come first, in structural order, so equal
//! contents make equal states; the others follow in order of insertion, since their ids may change.
//! Where Java returns a view or an array, the result is an Orc list.

use super::args::Args;
use super::error::{Failure, RuntimeError};
use crate::value::Value;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum CollectionKind {
    HashMap,
    HashSet,
    LinkedList,
}

#[derive(Clone, Debug)]
pub struct Collection {
    pub kind: CollectionKind,
    /// A map holds key, value, key, value and so on.
    pub items: Vec<Value>,
}

impl CollectionKind {
    /// Whether the method leaves the collection as it is; `None` if there is no such method.
    pub fn reads_only(self, method: &str) -> Option<bool> {
        use CollectionKind::*;
        match (self, method) {
            (_, "size" | "isEmpty" | "contains" | "toList")
            | (HashMap, "get" | "getOrDefault" | "containsKey" | "containsValue")
            | (HashMap, "keySet" | "values" | "entrySet")
            | (HashSet | LinkedList, "containsAll" | "toArray")
            | (
                LinkedList,
                "get" | "getFirst" | "getLast" | "element" | "indexOf" | "lastIndexOf",
            )
            | (LinkedList, "peek" | "peekFirst" | "peekLast") => Some(true),
            (_, "clear" | "remove")
            | (HashMap, "put" | "putIfAbsent" | "replace")
            | (HashSet | LinkedList, "add" | "addAll" | "removeAll" | "retainAll")
            | (LinkedList, "addFirst" | "addLast" | "push" | "set")
            | (LinkedList, "offer" | "offerFirst" | "offerLast")
            | (LinkedList, "removeFirst" | "removeLast" | "pop")
            | (LinkedList, "poll" | "pollFirst" | "pollLast") => Some(false),
            _ => None,
        }
    }

    /// The number of items in one entry.
    fn stride(self) -> usize {
        if self == CollectionKind::HashMap { 2 } else { 1 }
    }
}

/// The order of ids must not show, so keys that have any are not sorted.
fn is_sorted(key: &Value) -> bool {
    key.is_data() && !key.has_ids()
}

impl Collection {
    pub fn call(&mut self, method: &str, args: &[Value]) -> Result<Value, Failure> {
        let args = Args(args);
        if self.kind.reads_only(method).is_none() {
            return Err(self.no_method(method).into());
        }
        Ok(match (method, self.kind) {
            ("size", _) => args.arity(0).map(|_| Value::Int(self.len() as i64))?,
            ("isEmpty", _) => args.arity(0).map(|_| Value::Bool(self.items.is_empty()))?,
            ("clear", _) => {
                args.arity(0)?;
                self.items.clear();
                Value::Null
            }
            ("contains" | "containsKey", _) => Value::Bool(self.find(args.only()?).is_ok()),
            (_, CollectionKind::HashMap) => self.call_map(method, args)?,
            ("toList" | "toArray", _) => args.arity(0).map(|_| Value::list(self.items.clone()))?,
            ("containsAll", _) => {
                Value::Bool(args.arity(1)?.list(0)?.all(|item| self.find(item).is_ok()))
            }
            ("addAll", _) => {
                let added = args.arity(1)?.list(0)?.filter(|item| self.add(item)).count();
                Value::Bool(added > 0)
            }
            ("removeAll" | "retainAll", _) => {
                let given: Vec<&Value> = args.arity(1)?.list(0)?.collect();
                let (before, keep_given) = (self.len(), method == "retainAll");
                self.items.retain(|item| given.iter().any(|g| g.equals(item)) == keep_given);
                Value::Bool(self.len() != before)
            }
            ("add", CollectionKind::HashSet) => Value::Bool(self.add(args.only()?)),
            ("remove", CollectionKind::HashSet) => Value::Bool(self.remove(args.only()?).is_some()),
            _ => self.call_list(method, args)?,
        })
    }

    fn call_map(&mut self, method: &str, args: Args) -> Result<Value, RuntimeError> {
        let entries = self.items.chunks_exact(2);
        let get = |key| self.find(key).ok().map(|at| self.items[at + 1].clone());
        Ok(match method {
            "get" => get(args.only()?).unwrap_or(Value::Null),
            "getOrDefault" => {
                let [key, default] = args.exactly()?;
                get(key).unwrap_or_else(|| default.clone())
            }
            "containsValue" => {
                let wanted = args.only()?;
                Value::Bool(entries.into_iter().any(|entry| entry[1].equals(wanted)))
            }
            "keySet" => args.arity(0).map(|_| Value::list(entries.map(|e| e[0].clone())))?,
            "values" => args.arity(0).map(|_| Value::list(entries.map(|e| e[1].clone())))?,
            "entrySet" | "toList" => {
                args.arity(0).map(|_| Value::list(entries.map(Value::bundle)))?
            }
            "remove" => self.remove(args.only()?).unwrap_or(Value::Null),
            "put" | "putIfAbsent" | "replace" => {
                let [key, value] = args.exactly()?;
                match self.find(key) {
                    Ok(at) => match &mut self.items[at + 1] {
                        old if method == "putIfAbsent" && !matches!(old, Value::Null) => {
                            old.clone()
                        }
                        old => std::mem::replace(old, value.clone()),
                    },
                    Err(_) if method == "replace" => Value::Null,
                    Err(at) => {
                        self.items.splice(at..at, [key.clone(), value.clone()]);
                        Value::Null
                    }
                }
            }
            _ => return Err(self.no_method(method)),
        })
    }

    fn call_list(&mut self, method: &str, args: Args) -> Result<Value, RuntimeError> {
        let length = self.items.len();
        let index = |at: Option<usize>| Value::Int(at.map_or(-1, |at| at as i64));
        Ok(match (method, args.0) {
            ("add", [_, item]) => {
                self.items.insert(self.index(args, length + 1)?, item.clone());
                Value::Null
            }
            ("add" | "addLast" | "offer" | "offerLast" | "addFirst" | "offerFirst" | "push", _) => {
                let at = if method.ends_with("First") || method == "push" { 0 } else { length };
                self.items.insert(at, args.only()?.clone());
                let is_void = matches!(method, "addFirst" | "addLast" | "push");
                if is_void { Value::Null } else { Value::Bool(true) }
            }
            ("get", _) => self.items[self.index(args.arity(1)?, length)?].clone(),
            ("set", _) => {
                let at = self.index(args.arity(2)?, length)?;
                std::mem::replace(&mut self.items[at], args.0[1].clone())
            }
            ("indexOf", _) => index(self.find(args.only()?).ok()),
            ("lastIndexOf", _) => {
                let wanted = args.only()?;
                index(self.items.iter().rposition(|item| item.equals(wanted)))
            }
            ("remove", [Value::Int(_)]) => self.items.remove(self.index(args, length)?),
            ("remove", [item]) => Value::Bool(self.remove(item).is_some()),
            _ => self.call_end(method, args)?,
        })
    }

    /// The methods that look at or take a list's first or last item.
    fn call_end(&mut self, method: &str, args: Args) -> Result<Value, RuntimeError> {
        args.arity(0)?;
        let Some(last) = self.items.len().checked_sub(1) else {
            if method.starts_with("peek") || method.starts_with("poll") {
                return Ok(Value::Null);
            }
            return Err(RuntimeError::java(
                "java.util.NoSuchElementException",
                "the list is empty",
            ));
        };
        let at = if method.ends_with("Last") { last } else { 0 };
        let looks = self.kind.reads_only(method) == Some(true);
        Ok(if looks { self.items[at].clone() } else { self.items.remove(at) })
    }

    fn len(&self) -> usize {
        self.items.len() / self.kind.stride()
    }

    /// The first argument, as an index below `bound`.
    fn index(&self, args: Args, bound: usize) -> Result<usize, RuntimeError> {
        let index = args.index(0)?;
        usize::try_from(index).ok().filter(|&index| index < bound).ok_or_else(|| {
            let message = format!("Index: {index}, Size: {}", self.len());
            RuntimeError::java("java.lang.IndexOutOfBoundsException", message)
        })
    }

    /// Where in `items` the key is, or else where it belongs.
    fn find(&self, key: &Value) -> Result<usize, usize> {
        let stride = self.kind.stride();
        if self.kind == CollectionKind::LinkedList || !is_sorted(key) {
            let entry = self.items.iter().step_by(stride).position(|item| item.equals(key));
            return entry.map(|entry| entry * stride).ok_or(self.items.len());
        }
        let order = |item: &Value| match is_sorted(item) {
            true => item.structural_order(key),
            false => std::cmp::Ordering::Greater,
        };
        let entry = match self.kind {
            CollectionKind::HashMap => self.items.as_chunks().0.binary_search_by(|[k, _]| order(k)),
            _ => self.items.binary_search_by(order),
        };
        entry.map(|entry| entry * stride).map_err(|entry| entry * stride)
    }

    /// Adds to a set or a list, and tells whether that changed it.
    fn add(&mut self, item: &Value) -> bool {
        let place = match self.kind {
            CollectionKind::LinkedList => Some(self.items.len()),
            _ => self.find(item).err(),
        };
        place.map(|at| self.items.insert(at, item.clone())).is_some()
    }

    /// Removes the key's entry, and gives its last item: a map's value.
    fn remove(&mut self, key: &Value) -> Option<Value> {
        let at = self.find(key).ok()?;
        self.items.drain(at..at + self.kind.stride()).next_back()
    }

    fn no_method(&self, method: &str) -> RuntimeError {
        let message = format!("the stand-in for {:?} has no method `{method}`", self.kind);
        RuntimeError::java("java.lang.NoSuchMethodException", message)
    }
}
