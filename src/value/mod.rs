//! Orc's values. They are immutable and cheap to clone; whatever can change is an object of a place.
//!
//! Values may nest a million deep, so every recursion over them, dropping included, runs under
//! `stack::deep`, and lists are walked with loops. They share parts, so a small value may stand for an
//! exponentially large tree: a walk either visits each part once or has a limit.

mod compare;
mod data;
mod drop;
mod make;
mod number;
mod numeric;
mod print;

pub use data::{
    Closure, Cons, FutureId, Id, Items, Member, ObjectId, PlaceName, Record, Tag, Tagged, Text,
    Value,
};
pub use number::{Number, ten_to, terminating_quotient, times_divisible};
pub use numeric::Operands;
