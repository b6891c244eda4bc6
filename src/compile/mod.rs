//! Syntax tree to the core calculus. `program.rs` describes the result.

mod builder;
mod builtin;
mod decl;
mod expr;
mod lint;
mod model;
mod pattern;
mod prelude;
mod program;
mod scope;
mod types;

use std::sync::Arc;

use hashbrown::HashMap;

pub use builtin::Builtin;
pub use lint::lint;
pub use model::compile;
pub use prelude::Prelude;
pub use program::{
    CodeId, Constant, ConstantId, Entry, FunctionId, Jump, Op, Operand, PlaceCode, Program, Shape,
};
pub use types::check_type_names;

use crate::syntax::{Diagnostic, Span};

type Compiled<T> = Result<T, Diagnostic>;

/// The state of one compilation. Each file of this folder adds the methods for one kind of syntax.
struct Compiler<'p> {
    out: builder::Builder,
    scope: scope::Scope,
    prelude: &'p Prelude,
    /// The prelude's defs that have been mentioned, and those of them that are yet to be compiled.
    prelude_defs: HashMap<Arc<str>, FunctionId>,
    prelude_pending: Vec<(Arc<str>, FunctionId)>,
    /// How many constructors have been declared.
    constructors: u32,
    expressions: HashMap<Span, Entry>,
    val_names: HashMap<CodeId, Arc<str>>,
}
