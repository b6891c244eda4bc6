//! Local sites: how they are made, and which methods they have. `methods.rs` has what those do.

use std::collections::VecDeque;
use std::sync::Arc;

use super::action::Action;
use super::call::arity;
use super::journal::Access;
use super::lineage::{Ancestor, Lineage};
use super::machine::{Flow, Machine};
use super::step::{Rule, Values};
use super::term::{State, Thread, ThreadRef};
use crate::budget::StopReason;
use crate::compile::Builtin;
use crate::library;
use crate::library::CollectionKind;
use crate::library::{Failure, RuntimeError};
use crate::value::{ObjectId, Tag, Text, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    Ref,
    Cell,
    Semaphore,
    Channel,
    BoundedChannel,
    Counter,
    Dictionary,
    Array,
    /// An array's `length`: a `Ref` that nobody can write.
    Length,
    /// A slot beyond the end of an array. Orc reports it only when it is used.
    BadSlot,
    /// One run of a datatype's declaration.
    Tag,
    HashMap,
    HashSet,
    LinkedList,
}

impl Kind {
    pub const ALL: [Kind; 14] = {
        use Kind::*;
        [
            Ref,
            Cell,
            Semaphore,
            Channel,
            BoundedChannel,
            Counter,
            Dictionary,
            Array,
            Length,
            BadSlot,
            Tag,
            HashMap,
            HashSet,
            LinkedList,
        ]
    };

    pub fn collection(self) -> Option<CollectionKind> {
        match self {
            Kind::HashMap => Some(CollectionKind::HashMap),
            Kind::HashSet => Some(CollectionKind::HashSet),
            Kind::LinkedList => Some(CollectionKind::LinkedList),
            _ => None,
        }
    }

    /// A method's number of arguments, if it is fixed, and how it touches the site.
    fn method(self, name: &str) -> Option<(Option<usize>, Access)> {
        use Kind::*;
        if let Some(collection) = self.collection() {
            return Some((
                None,
                if collection.reads_only(name)? { Access::Read } else { Access::Write },
            ));
        }
        let (arity, access) = match (self, name) {
            (Ref | Cell | Length | BadSlot, "read" | "readD") => (0, Access::Read),
            (Ref | BadSlot, "write") => (1, Access::Write),
            (Cell, "write") | (Channel | BoundedChannel, "put") => (1, Access::Put),
            (Semaphore, "acquire") | (Channel | BoundedChannel, "get") => (0, Access::Take),
            (Semaphore, "release") => (0, Access::Put),
            (Semaphore, "acquireD") | (Counter, "dec") => (0, Access::Write),
            (Semaphore, "snoop" | "snoopD") | (Counter, "onZero" | "value") => (0, Access::Read),
            // Closing puts an end mark after the items, which a taker meets in either order.
            (Channel | BoundedChannel, "close" | "closeD") => (0, Access::Put),
            (Channel | BoundedChannel, "getD" | "getAll") => (0, Access::Write),
            (Channel | BoundedChannel, "isClosed") | (BoundedChannel, "getOpen" | "getBound") => {
                (0, Access::Read)
            }
            (BoundedChannel, "putD") => (1, Access::Write),
            (Counter, "inc") => (0, Access::Add),
            _ => return None,
        };
        Some((Some(arity), access))
    }
}

/// The state of any local site. Each kind uses the fields that it needs.
pub struct Object {
    pub kind: Kind,
    /// A semaphore's permits, a counter's value or a channel's bound.
    pub count: i64,
    pub closed: bool,
    /// A `Ref`'s value, a channel's buffer, an array's slots, or a dictionary's names and `Ref`s.
    pub items: VecDeque<Value>,
    /// Those who wait their turn. Killed ones stay, as in Orc, and swallow what they are handed.
    pub queue: VecDeque<ThreadRef>,
    /// Those who are woken all at once.
    pub watchers: Vec<ThreadRef>,
    /// The `val` that it goes by in a trace.
    pub name: Lineage,
}

impl Object {
    pub fn new(kind: Kind, count: i64, items: impl IntoIterator<Item = Value>) -> Object {
        let items = items.into_iter().collect();
        Object {
            kind,
            count,
            closed: false,
            items,
            queue: VecDeque::new(),
            watchers: Vec::new(),
            name: Lineage::NONE,
        }
    }
}

impl Machine<'_> {
    fn allocate(&mut self, object: Object) -> ObjectId {
        self.objects.push(object);
        ObjectId(self.objects.len() as u32 - 1)
    }

    fn new_object(
        &mut self,
        kind: Kind,
        count: i64,
        items: impl IntoIterator<Item = Value>,
    ) -> Value {
        Value::Object(self.allocate(Object::new(kind, count, items)))
    }

    /// Calls a constructor. Nobody else can see the new site yet, so this has no effect.
    pub(super) fn create(&mut self, site: Builtin, args: &[Value]) -> Result<Value, Failure> {
        let count = |name: &str| {
            arity(args, 1)?;
            let count = args[0]
                .to_i64()
                .ok_or_else(|| RuntimeError::argument(0, "an integer", &args[0]))?;
            let message = format_args!("{name} requires a non-negative argument");
            if count < 0 {
                Err(RuntimeError::java("java.lang.IllegalArgumentException", message))
            } else {
                Ok(count)
            }
        };
        let (kind, count) = match (site, args) {
            (Builtin::Ref, [] | [_]) => {
                return Ok(self.new_object(Kind::Ref, 0, args.first().cloned()));
            }
            (Builtin::Ref, _) => return Err(RuntimeError::arity(1, args.len()).into()),
            (Builtin::Array, _) => return self.create_array(args),
            (Builtin::NewTag, [Value::Constructor(tag)]) => {
                let fresh = Some(self.allocate(Object::new(Kind::Tag, 0, [])));
                return Ok(Value::Constructor(Arc::new(Tag { fresh, ..Tag::clone(tag) })));
            }
            (Builtin::Semaphore, _) => (Kind::Semaphore, count("Semaphore")?),
            (Builtin::BoundedChannel, _) => (Kind::BoundedChannel, count("BoundedChannel")?),
            (Builtin::Counter, []) => (Kind::Counter, 0),
            (Builtin::Counter, _) => (Kind::Counter, count("Counter")?),
            (Builtin::Cell, []) => (Kind::Cell, 0),
            (Builtin::Channel, []) => (Kind::Channel, 0),
            (Builtin::Dictionary, []) => (Kind::Dictionary, 0),
            // Java's collections may be given a capacity, which changes nothing.
            (Builtin::HashMap, [] | [Value::Int(_)]) => (Kind::HashMap, 0),
            (Builtin::HashSet, [] | [Value::Int(_)]) => (Kind::HashSet, 0),
            (Builtin::LinkedList, []) => (Kind::LinkedList, 0),
            _ => return Err(RuntimeError::arity(0, args.len()).into()),
        };
        Ok(self.new_object(kind, count, []))
    }

    fn create_array(&mut self, args: &[Value]) -> Result<Value, Failure> {
        let zero = match args {
            [_] => Value::Null,
            [_, Value::String(element)] => match &**element {
                "boolean" => Value::Bool(false),
                "char" => Value::string("\0"),
                "byte" | "short" | "int" | "long" => Value::Int(0),
                "float" | "double" => {
                    library::call(Builtin::Read, &[Value::string("0.0")], self.budget)?
                }
                _ => {
                    return Err(RuntimeError::argument(
                        1,
                        "the name of a primitive type",
                        &args[1],
                    )
                    .into());
                }
            },
            [_, other] => return Err(RuntimeError::argument(1, "a string", other).into()),
            _ => return Err(RuntimeError::arity(1, args.len()).into()),
        };
        let length =
            args[0].to_i64().ok_or_else(|| RuntimeError::argument(0, "an integer", &args[0]))?;
        let length = u32::try_from(length)
            .map_err(|_| RuntimeError::java("java.lang.NegativeArraySizeException", length))?;
        self.budget.reserve(u64::from(length) * 2 * size_of::<Object>() as u64, "an array")?;
        Ok(self.array(std::iter::repeat_n(zero, length as usize))?)
    }

    /// Each slot is a `Ref` of its own, so that steps on different slots commute.
    fn array(&mut self, items: impl Iterator<Item = Value>) -> Result<Value, StopReason> {
        let mut slots = Vec::new();
        for item in items {
            self.stretch.advance(3, self.budget, "an array")?;
            slots.push(self.new_object(Kind::Ref, 0, [item]));
        }
        Ok(self.new_object(Kind::Array, 0, slots))
    }

    /// A pure site cannot make an array, so it returns the items for one.
    pub(super) fn adopt_array(&mut self, result: Value) -> Result<Value, StopReason> {
        match library::array_items(&result) {
            Some(items) => self.array(items.iter().cloned()),
            None => Ok(result),
        }
    }

    /// `array(i)`
    pub(super) fn index(&mut self, id: ObjectId, args: &[Value]) -> Result<Value, RuntimeError> {
        let array = &self.objects[id.0 as usize];
        if array.kind != Kind::Array {
            return Err(RuntimeError::other(format_args!(
                "a {:?} cannot be called; call one of its methods",
                array.kind
            )));
        }
        arity(args, 1)?;
        let index =
            args[0].to_i64().ok_or_else(|| RuntimeError::argument(0, "an integer", &args[0]))?;
        let slot = usize::try_from(index).ok().and_then(|index| array.items.get(index)).cloned();
        Ok(slot.unwrap_or_else(|| self.new_object(Kind::BadSlot, index, [])))
    }

    pub(super) fn object_member(
        &mut self,
        id: ObjectId,
        name: &Text,
    ) -> Result<Value, RuntimeError> {
        let object = &self.objects[id.0 as usize];
        match object.kind {
            Kind::Dictionary => Ok(self.dictionary_entry(id, name)),
            Kind::Array if &**name == "length" => {
                Ok(self.new_object(Kind::Length, 0, [Value::Int(object.items.len() as i64)]))
            }
            kind if kind.method(name).is_some() => {
                Ok(Value::member(Value::Object(id), name.clone()))
            }
            kind => Err(RuntimeError::no_member(&Value::string(format!("a {kind:?}")), name)),
        }
    }

    /// Whoever asks first makes the entry, and nobody can tell who that was.
    fn dictionary_entry(&mut self, id: ObjectId, name: &Text) -> Value {
        let items = &self.objects[id.0 as usize].items;
        let before = |at: &usize| matches!(&items[*at], Value::String(other) if other < name);
        let at = 2 * (0..items.len()).step_by(2).take_while(before).count();
        if !matches!(items.get(at), Some(Value::String(other)) if other == name) {
            let entry = self.new_object(Kind::Ref, 0, []);
            let dictionary = self.objects[id.0 as usize].name.clone();
            if let Some(own) = dictionary.name() {
                let path = Ancestor::Val(format!("{own}.{name}").into());
                self.name_sites(&entry, &dictionary.then(path));
            }
            let items = &mut self.objects[id.0 as usize].items;
            items.insert(at, entry);
            items.insert(at, Value::String(name.clone()));
        }
        self.objects[id.0 as usize].items[at + 1].clone()
    }

    pub(super) fn call_object(
        &mut self,
        thread: &mut Thread,
        id: ObjectId,
        method: &Text,
        args: Values,
    ) -> Rule {
        let object = &self.objects[id.0 as usize];
        let unknown = || RuntimeError::no_member(&Value::Object(id), method);
        let (expected, access) = object.kind.method(method).ok_or_else(unknown)?;
        arity(&args, expected.unwrap_or(args.len()))?;
        match (object.kind, &**method, object.items.front()) {
            (Kind::BadSlot, ..) => {
                Err(RuntimeError::java("java.lang.ArrayIndexOutOfBoundsException", object.count)
                    .into())
            }
            // A cell gives the same value whenever it is read, so reading it is no choice.
            (Kind::Length, _, Some(value)) | (Kind::Cell, "read", Some(value)) => {
                let value = value.clone();
                thread.cause = self.join(thread.cause, self.first_token(id));
                Ok(Flow::Publish(value))
            }
            (Kind::Cell, "read", None) => {
                thread.env.clear();
                Ok(Flow::Suspend(State::Watching(id)))
            }
            _ if self.reader.is_some() => self.read_in_prop(thread, id, method, &args, access),
            _ => Ok(Flow::poise(Action::Local {
                object: id,
                method: method.clone(),
                args: args.into_vec(),
                access,
            })),
        }
    }

    /// A value for a reader, with the contents of its local sites.
    pub(super) fn describe(&self, value: &Value, depth: u32) -> String {
        const WIDTH: usize = 200;
        let id = match value {
            Value::Future(future) => {
                let bound = self.futures[future.0 as usize].value.as_ref();
                return bound.map_or("(unbound)".into(), |bound| self.describe(bound, depth));
            }
            Value::Stopped => return "(stopped)".into(),
            Value::Object(id) if depth > 0 => id,
            _ => return value.brief(WIDTH),
        };
        let object = &self.objects[id.0 as usize];
        let mut items: Vec<String> =
            object.items.iter().take(20).map(|item| self.describe(item, depth - 1)).collect();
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
    pub fn describe_slot(&self, slot: usize) -> String {
        self.slots
            .get(slot)
            .and_then(Option::as_ref)
            .map_or("(unbound)".into(), |value| self.describe(value, 3))
    }
}
