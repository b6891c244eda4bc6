//! Building values and looking inside them. The constructors keep the invariants of the types.

use std::sync::{Arc, LazyLock};

use super::{Cons, Id, Items, Member, Record, Tag, Tagged, Text, Value};
use crate::syntax::ast::Literal;

static SOME: LazyLock<Arc<Tag>> = LazyLock::new(|| option_tag("Some", 1));
static NONE: LazyLock<Arc<Tag>> = LazyLock::new(|| option_tag("None", 0));

fn option_tag(name: &str, arity: u32) -> Arc<Tag> {
    Arc::new(Tag { name: name.into(), arity, declaration: 0, fresh: None })
}

impl Tag {
    pub fn some() -> Arc<Tag> {
        SOME.clone()
    }

    pub fn none() -> Arc<Tag> {
        NONE.clone()
    }
}

impl Record {
    pub fn get(&self, name: &str) -> Option<&Value> {
        let index = self.0.binary_search_by(|(field, _)| (**field).cmp(name)).ok()?;
        Some(&self.0[index].1)
    }
}

impl Value {
    pub fn from_literal(literal: &Literal) -> Value {
        match literal {
            Literal::Signal => Value::Signal,
            Literal::Null => Value::Null,
            Literal::Bool(truth) => Value::Bool(*truth),
            Literal::Integer(integer) => Value::integer(integer.clone()),
            Literal::Decimal(decimal) => Value::decimal(decimal.clone()),
            Literal::String(text) => Value::String(text.clone()),
        }
    }

    pub fn string(text: impl Into<Text>) -> Value {
        Value::String(text.into())
    }

    pub fn tuple(items: Vec<Value>) -> Value {
        Value::Tuple(Arc::new(Items(items)))
    }

    /// What `Let` gives: `signal` for no value, the value itself for one, a tuple for more.
    pub fn bundle(items: &[Value]) -> Value {
        match items {
            [] => Value::Signal,
            [only] => only.clone(),
            _ => Value::tuple(items.to_vec()),
        }
    }

    pub fn list(items: impl IntoIterator<Item = Value, IntoIter: DoubleEndedIterator>) -> Value {
        items.into_iter().rfold(Value::Nil, |tail, head| Value::cons(head, tail))
    }

    /// `tail` must be a list.
    pub fn cons(head: Value, tail: Value) -> Value {
        Value::Cons(Arc::new(Cons { head, tail }))
    }

    /// Of fields with one name, the last wins.
    pub fn record(mut fields: Vec<(Text, Value)>) -> Value {
        fields.reverse();
        fields.sort_by(|a, b| a.0.cmp(&b.0));
        fields.dedup_by(|a, b| a.0 == b.0);
        Value::Record(Arc::new(Record(fields)))
    }

    pub fn tagged(tag: Arc<Tag>, items: Vec<Value>) -> Value {
        Value::Tagged(Arc::new(Tagged { tag, items: Items(items) }))
    }

    pub fn member(receiver: Value, name: Text) -> Value {
        Value::Member(Arc::new(Member { receiver, name }))
    }

    pub fn id(&self) -> Option<Id> {
        if let Value::Id(id) = self { Some(*id) } else { None }
    }

    /// The items of a list, or the members of a set.
    pub fn elements(&self) -> Option<Vec<Value>> {
        match self {
            Value::Set(members) => Some(members.0.clone()),
            list => Some(list.items()?.cloned().collect()),
        }
    }

    /// The items of a list, or `None` for any other value.
    pub fn items(&self) -> Option<impl Iterator<Item = &Value>> {
        let mut rest = self;
        let next = move || {
            let Value::Cons(cell) = rest else { return None };
            rest = &cell.tail;
            crate::budget::exert(1);
            Some(&cell.head)
        };
        matches!(self, Value::Nil | Value::Cons(_)).then(|| std::iter::from_fn(next))
    }
}
