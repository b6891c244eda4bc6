//! What a value is made of. `make.rs` has the constructors that keep the invariants stated here.

use std::sync::Arc;

use super::number::Number;
use crate::compile::{Builtin, FunctionId};

/// A local site of one place, such as a `Ref` or a `Channel`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ObjectId(pub u32);

/// The variable of a pruning combinator, while it may be unbound.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct FutureId(pub u32);

pub type Text = Arc<str>;

#[derive(Clone, Debug)]
pub enum Value {
    Signal,
    Null,
    Bool(bool),
    /// Every integer that fits is held so.
    Int(i64),
    Number(Arc<Number>),
    String(Text),
    Tuple(Arc<Items>),
    Nil,
    Cons(Arc<Cons>),
    Record(Arc<Record>),
    /// A value of a datatype, `Some(v)` and `None()` included.
    Tagged(Arc<Tagged>),
    /// A datatype's constructor. Calling it builds; its member `unapply` takes apart.
    Constructor(Arc<Tag>),
    Closure(Arc<Closure>),
    Builtin(Builtin),
    Object(ObjectId),
    /// A method and its receiver, not yet called: `r.read`, `"a".length`, `Seller.postNext`.
    Member(Arc<Member>),
    /// A place or a family of places.
    Place(Arc<PlaceName>),
    /// Only in a thread's variables and a closure's captures; never inside data or given to a site.
    Future(FutureId),
    /// A variable whose expression halted. It occurs where `Future` may.
    Stopped,
    /// Data in structural order, of which no two are equal.
    Set(Arc<Items>),
    /// Pairs of data, whose keys are as in a set.
    Map(Arc<Items>),
    Id(Id),
}

/// A member of `Ids(count)`. Sets of different sizes share none.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Id {
    pub count: u32,
    /// Below `count`.
    pub index: u32,
}

#[derive(Debug)]
pub struct Items(pub Vec<Value>);

#[derive(Debug)]
pub struct Cons {
    pub head: Value,
    /// `Nil` or `Cons`.
    pub tail: Value,
}

/// Fields are sorted by name, and no name occurs twice.
#[derive(Debug)]
pub struct Record(pub Vec<(Text, Value)>);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Tag {
    pub name: Text,
    pub arity: u32,
    /// Tells apart constructors of one name. `Some` and `None` have 0.
    pub declaration: u32,
    /// A declaration inside a def makes new tags each time it runs; this object stands for the time.
    pub fresh: Option<ObjectId>,
}

#[derive(Debug)]
pub struct Tagged {
    pub tag: Arc<Tag>,
    pub items: Items,
}

#[derive(Debug)]
pub struct Closure {
    pub function: FunctionId,
    pub captured: Items,
    /// Made by `MakeSite`: strict, publishes once, and cannot be killed.
    pub site: bool,
    /// Whether a future is among its captures, or theirs. Such a closure is not yet a value.
    pub open: bool,
}

impl Closure {
    pub fn new(function: FunctionId, captured: Vec<Value>, site: bool) -> Closure {
        let open = captured.iter().any(|value| match value {
            Value::Closure(inner) => inner.open,
            other => matches!(other, Value::Future(_)),
        });
        Closure { function, captured: Items(captured), site, open }
    }
}

#[derive(Debug)]
pub struct Member {
    pub receiver: Value,
    pub name: Text,
}

#[derive(Debug)]
pub struct PlaceName {
    /// The name in the `site` or `node` declaration.
    pub name: Text,
    /// The element, for one member of a family.
    pub index: Option<Value>,
}
