//! Syntax tree to the core calculus.

mod builtin;

pub use builtin::Builtin;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct FunctionId(pub u32);
