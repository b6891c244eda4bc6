//! What is known ahead of time of a value, and of what an expression does.

use std::rc::Rc;
use std::sync::Arc;

use crate::compile::FunctionId;
use crate::stack::deep;
use crate::value::Value;

#[derive(Clone)]
pub enum Guess {
    Known(Value),
    /// A def that has yet to be made, with what it captures.
    Def(FunctionId, Rc<[Estimate]>),
    /// Data, a local site that has yet to be made, or anything that has escaped.
    Unknown,
}

/// What an expression may do, or what a variable may come to be. By default it only waits.
#[derive(Clone, Default)]
pub struct Estimate {
    /// It may publish this.
    pub value: Option<Guess>,
    /// It may end without having published.
    pub halts: bool,
}

impl Estimate {
    pub const WAITS: Estimate = Estimate { value: None, halts: false };
    pub const HALTS: Estimate = Estimate { value: None, halts: true };
    pub const ANYTHING: Estimate = Estimate { value: Some(Guess::Unknown), halts: true };

    pub fn of(guess: Guess) -> Estimate {
        Estimate { value: Some(guess), halts: false }
    }

    pub fn known(value: Value) -> Estimate {
        Estimate::of(Guess::Known(value))
    }

    pub fn or_halts(self, halts: bool) -> Estimate {
        Estimate { halts: self.halts || halts, ..self }
    }

    pub fn as_known(&self) -> Option<&Value> {
        if let Some(Guess::Known(value)) = &self.value { Some(value) } else { None }
    }

    /// It may say no when in doubt.
    pub fn is_same(&self, other: &Estimate) -> bool {
        self.halts == other.halts
            && match (&self.value, &other.value) {
                (Some(a), Some(b)) => a.is_same(b),
                (a, b) => a.is_none() && b.is_none(),
            }
    }
}

impl Guess {
    /// It may say no when in doubt.
    pub fn is_same(&self, other: &Guess) -> bool {
        match (self, other) {
            (Guess::Unknown, Guess::Unknown) => true,
            (Guess::Known(a), Guess::Known(b)) => is_identical(a, b),
            (Guess::Def(f, a), Guess::Def(g, b)) => f == g && deep(|| all_same(a, b)),
            _ => false,
        }
    }
}

pub fn all_same(a: &[Estimate], b: &[Estimate]) -> bool {
    a.len() == b.len() && a.iter().zip(b).all(|(a, b)| a.is_same(b))
}

fn is_identical(a: &Value, b: &Value) -> bool {
    use Value::*;
    match (a, b) {
        (Signal, Signal) | (Null, Null) | (Nil, Nil) => true,
        (Bool(a), Bool(b)) => a == b,
        (Int(a), Int(b)) => a == b,
        (Object(a), Object(b)) => a == b,
        (Builtin(a), Builtin(b)) => a == b,
        (String(a), String(b)) => Arc::ptr_eq(a, b),
        (Tuple(a), Tuple(b)) => Arc::ptr_eq(a, b),
        (Cons(a), Cons(b)) => Arc::ptr_eq(a, b),
        (Record(a), Record(b)) => Arc::ptr_eq(a, b),
        (Closure(a), Closure(b)) => Arc::ptr_eq(a, b),
        (Place(a), Place(b)) => Arc::ptr_eq(a, b),
        (Member(a), Member(b)) => a.name == b.name && is_identical(&a.receiver, &b.receiver),
        _ => false,
    }
}
