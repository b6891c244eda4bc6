//! Syntax tree to the core calculus.

mod builtin;
mod lint;
mod types;

pub use builtin::Builtin;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct FunctionId(pub u32);
