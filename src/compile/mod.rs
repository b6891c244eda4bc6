//! Syntax tree to the core calculus. `program.rs` describes the result.
//!
//! `model` takes a file apart, and `expr` descends through it. For each construct's code it turns
//! to `decl`, `clause`, `pattern` and `names`, none of which compiles an expression itself.

mod builder;
mod builtin;
mod clause;
mod compiler;
mod decl;
mod expr;
mod lint;
mod model;
mod names;
mod pattern;
mod prelude;
mod program;
mod scope;
mod spec;
mod types;

pub use builtin::Builtin;
pub use lint::lint;
pub use model::compile;
#[cfg(test)]
pub use names::library_names;
pub use prelude::Prelude;
pub use program::{
    CodeId, Constant, ConstantId, Entry, FunctionId, Jump, Op, Operand, PlaceCode, Program, Shape,
};
pub use types::check_type_names;
