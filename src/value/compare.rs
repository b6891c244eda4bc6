//! Equality, a structural order, and the test for data.
//!
//! The walks use a work list, not the stack, and visit a shared part once, so their cost follows the
//! memory that a value takes. No answer depends on what is shared: storing a state changes that.

use std::cmp::Ordering::{self, Equal};
use std::hash::Hash;
use std::sync::Arc;

use hashbrown::HashSet;
use smallvec::{SmallVec, smallvec};

use super::{Id, Operands, Tag, Value};

/// The parts that a walk has met. Short walks, which are nearly all, never allocate.
#[derive(Default)]
struct Visited<K> {
    visits: usize,
    seen: HashSet<K>,
}

impl<K: Hash + Eq> Visited<K> {
    const UNRECORDED: usize = 4096;

    fn is_new(&mut self, key: K) -> bool {
        self.visits += 1;
        crate::budget::exert(2);
        self.visits < Self::UNRECORDED || self.seen.insert(key)
    }
}

impl Value {
    /// Orc's `=`. Closures are equal when their code and captures are, since a stored state keeps
    /// no addresses. NaN differs from itself, except inside a structure.
    #[inline]
    pub fn equals(&self, other: &Value) -> bool {
        match (self, other) {
            (Value::Int(a), Value::Int(b)) => a == b,
            (Value::Bool(a), Value::Bool(b)) => a == b,
            (Value::String(a), Value::String(b)) => a == b,
            _ => !self.is_nan() && self.structural_order(other) == Equal,
        }
    }

    /// A total order in which equal values tie. It is for keeping collections canonical, and is not
    /// Orc's `<:`. Objects sort by id, so it is stable only on data.
    pub fn structural_order(&self, other: &Value) -> Ordering {
        let mut work: SmallVec<[(&Value, &Value); 8]> = smallvec![(self, other)];
        let mut visited = Visited::default();
        while let Some((a, b)) = work.pop() {
            let addresses = a.address().zip(b.address());
            // The walk is depth first, so a pair met again has already been found equal.
            if addresses.is_some_and(|(x, y)| x == y || !visited.is_new((x, y))) {
                continue;
            }
            let order = a.outer_order(b);
            if order != Equal {
                return order;
            }
            work.extend((0..a.width()).rev().filter_map(|i| a.part(i).zip(b.part(i))));
        }
        Equal
    }

    /// Compares tuples and lists from the left, at any depth. Gives their order if a length decides
    /// or nothing does, and otherwise the first two items that differ.
    pub fn first_difference<'v>(
        &'v self,
        other: &'v Value,
    ) -> Result<Ordering, (&'v Value, &'v Value)> {
        let (mut work, mut visited) = (vec![Err((self, other))], Visited::default());
        while let Some(next) = work.pop() {
            let (a, b) = match next {
                Ok(Equal) => continue,
                Ok(lengths) => return Ok(lengths),
                Err(pair) => pair,
            };
            match (a, b) {
                (Value::Tuple(_), Value::Tuple(_))
                | (Value::Nil | Value::Cons(_), Value::Nil | Value::Cons(_)) => {
                    if a.address().zip(b.address()).is_none_or(|pair| visited.is_new(pair)) {
                        work.push(Ok(a.width().cmp(&b.width())));
                        work.extend(
                            (0..a.width().min(b.width()))
                                .rev()
                                .filter_map(|i| a.part(i).zip(b.part(i)))
                                .map(Err),
                        );
                    }
                }
                _ if a.equals(b) => {}
                _ => return Err((a, b)),
            }
        }
        Ok(Equal)
    }

    /// Whether the value means the same in every place, and so may cross the network.
    pub fn is_data(&self) -> bool {
        if matches!(self, Value::Int(_) | Value::Bool(_) | Value::Signal | Value::String(_)) {
            return true;
        }
        !self.walk().any(|value| match value {
            Value::Closure(_) | Value::Object(_) | Value::Future(_) | Value::Stopped => true,
            Value::Builtin(builtin) => !builtin.is_pure(),
            Value::Constructor(tag) => tag.fresh.is_some(),
            Value::Tagged(tagged) => tagged.tag.fresh.is_some(),
            _ => false,
        })
    }

    /// The value and all its parts, apart from those of sets and maps, which are known to be data.
    /// Those of a part that is shared may come only once.
    pub fn walk(&self) -> impl Iterator<Item = &Value> {
        self.parts(false)
    }

    /// The ids in the value, at any depth. One may come more than once.
    pub fn ids(&self) -> impl Iterator<Item = Id> {
        self.parts(true).filter_map(Value::id)
    }

    pub fn has_ids(&self) -> bool {
        self.ids().next().is_some()
    }

    fn parts(&self, of_sets: bool) -> impl Iterator<Item = &Value> {
        let mut work: SmallVec<[&Value; 8]> = smallvec![self];
        let mut visited = Visited::default();
        std::iter::from_fn(move || {
            let value = work.pop()?;
            if (of_sets || !matches!(value, Value::Set(_) | Value::Map(_)))
                && value.address().is_some_and(|address| visited.is_new(address))
            {
                work.extend((0..value.width()).filter_map(|i| value.part(i)));
            }
            Some(value)
        })
    }

    /// Whether comparing the two sets a local site against data, at any depth.
    pub fn sets_site_against_data(&self, other: &Value) -> bool {
        let mut work: SmallVec<[(&Value, &Value); 8]> = smallvec![(self, other)];
        let mut visited = Visited::default();
        while let Some((a, b)) = work.pop() {
            match (a, b) {
                (Value::Object(_), data) | (data, Value::Object(_)) if data.is_data() => {
                    return true;
                }
                _ if a.outer_order(b) == Equal
                    && a.address().zip(b.address()).is_some_and(|pair| visited.is_new(pair)) =>
                {
                    work.extend((0..a.width()).filter_map(|i| a.part(i).zip(b.part(i))));
                }
                _ => {}
            }
        }
        false
    }

    /// Compares everything but the parts. A tie implies the same width.
    fn outer_order(&self, other: &Value) -> Ordering {
        use Value::*;
        match (self, other) {
            (Bool(a), Bool(b)) => a.cmp(b),
            (Int(a), Int(b)) => a.cmp(b),
            (Int(_) | Number(_), Int(_) | Number(_)) => Operands::of(self, other)
                .and_then(|operands| operands.order())
                .unwrap_or_else(|| self.is_nan().cmp(&other.is_nan())),
            (String(a), String(b)) => a.cmp(b),
            (Id(a), Id(b)) => a.cmp(b),
            (Record(a), Record(b)) => a.0.iter().map(|f| &f.0).cmp(b.0.iter().map(|f| &f.0)),
            (Tagged(a), Tagged(b)) => tag_key(&a.tag).cmp(&tag_key(&b.tag)),
            (Constructor(a), Constructor(b)) => tag_key(a).cmp(&tag_key(b)),
            (Closure(a), Closure(b)) => (a.function.0, a.site).cmp(&(b.function.0, b.site)),
            (Builtin(a), Builtin(b)) => (*a as u8).cmp(&(*b as u8)),
            (Object(a), Object(b)) => a.0.cmp(&b.0),
            (Member(a), Member(b)) => a.name.cmp(&b.name),
            (Place(a), Place(b)) => a.name.cmp(&b.name),
            (Future(a), Future(b)) => a.0.cmp(&b.0),
            _ => self.rank().cmp(&other.rank()),
        }
        .then_with(|| self.width().cmp(&other.width()))
    }

    fn rank(&self) -> u8 {
        match self {
            Value::Signal => 0,
            Value::Null => 1,
            Value::Bool(_) => 2,
            Value::Int(_) | Value::Number(_) => 3,
            Value::String(_) => 4,
            Value::Tuple(_) => 5,
            Value::Nil => 6,
            Value::Cons(_) => 7,
            Value::Record(_) => 8,
            Value::Tagged(_) => 9,
            Value::Constructor(_) => 10,
            Value::Closure(_) => 11,
            Value::Builtin(_) => 12,
            Value::Object(_) => 13,
            Value::Member(_) => 14,
            Value::Place(_) => 15,
            Value::Future(_) => 16,
            Value::Stopped => 17,
            Value::Set(_) => 18,
            Value::Map(_) => 19,
            Value::Id(_) => 20,
        }
    }

    /// Where a value that has parts keeps them.
    fn address(&self) -> Option<usize> {
        match self {
            Value::Tuple(shared) | Value::Set(shared) | Value::Map(shared) => {
                Some(Arc::as_ptr(shared).addr())
            }
            Value::Cons(shared) => Some(Arc::as_ptr(shared).addr()),
            Value::Record(shared) => Some(Arc::as_ptr(shared).addr()),
            Value::Tagged(shared) => Some(Arc::as_ptr(shared).addr()),
            Value::Closure(shared) => Some(Arc::as_ptr(shared).addr()),
            Value::Member(shared) => Some(Arc::as_ptr(shared).addr()),
            Value::Place(shared) => Some(Arc::as_ptr(shared).addr()),
            _ => None,
        }
    }

    /// The number of parts.
    fn width(&self) -> usize {
        match self {
            Value::Tuple(items) | Value::Set(items) | Value::Map(items) => items.0.len(),
            Value::Cons(_) => 2,
            Value::Record(record) => record.0.len(),
            Value::Tagged(tagged) => tagged.items.0.len(),
            Value::Closure(closure) => closure.captured.0.len(),
            Value::Member(_) => 1,
            Value::Place(place) => usize::from(place.index.is_some()),
            _ => 0,
        }
    }

    /// `index` is below the width.
    fn part(&self, index: usize) -> Option<&Value> {
        match self {
            Value::Tuple(items) | Value::Set(items) | Value::Map(items) => items.0.get(index),
            Value::Cons(cell) => Some(if index == 0 { &cell.head } else { &cell.tail }),
            Value::Record(record) => record.0.get(index).map(|(_, value)| value),
            Value::Tagged(tagged) => tagged.items.0.get(index),
            Value::Closure(closure) => closure.captured.0.get(index),
            Value::Member(member) => Some(&member.receiver),
            Value::Place(place) => place.index.as_ref(),
            _ => None,
        }
    }
}

fn tag_key(tag: &Tag) -> (u32, &str, Option<u32>) {
    (tag.declaration, &tag.name, tag.fresh.map(|object| object.0))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::value::ObjectId;

    fn nest(depth: usize, leaf: Value, wrap: impl Fn(Value) -> Value) -> Value {
        (0..depth).fold(leaf, |inner, _| wrap(inner))
    }

    #[test]
    fn shared_parts_are_visited_once() {
        let doubled = |leaf| nest(200, leaf, |x| Value::tuple(vec![x.clone(), x]));
        let (a, b) = (doubled(Value::Int(1)), doubled(Value::Int(1)));
        assert!(a.equals(&b) && a.is_data());
        let (a, b) = (Value::tuple(vec![a, Value::Int(1)]), Value::tuple(vec![b, Value::Int(2)]));
        assert_eq!(a.structural_order(&b), Ordering::Less);
        assert!(!doubled(Value::Object(ObjectId(0))).is_data());
        assert_eq!(a.brief(5), "((((…");
    }

    #[test]
    fn deep_values_compare_print_and_drop() {
        let wraps: [fn(Value) -> Value; 5] = [
            |x| Value::cons(Value::Signal, x),
            |x| Value::list([x]),
            |x| Value::record(vec![("a".into(), x)]),
            |x| Value::member(x, "size".into()),
            |x| Value::tuple(vec![x, Value::Null]),
        ];
        for wrap in wraps {
            let (a, b) = (nest(100_000, Value::Nil, wrap), nest(100_000, Value::Nil, wrap));
            assert!(a.equals(&b) && !a.equals(&wrap(b)));
            assert!(a.to_string().len() > 200_000);
        }
    }
}
