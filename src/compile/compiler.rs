//! The state of one compilation. Other files add the methods for each kind of syntax.

use std::sync::Arc;

use hashbrown::HashMap;

use super::builder::Builder;
use super::prelude::Prelude;
use super::program::{CodeId, Constant, Entry, FunctionId, Operand};
use super::scope::Scope;
use crate::syntax::ast::Literal;
use crate::syntax::{Diagnostic, Span};

pub type Compiled<T> = Result<T, Diagnostic>;

pub struct Compiler<'p> {
    pub out: Builder,
    pub scope: Scope,
    pub prelude: &'p Prelude,
    /// The prelude's defs that have been mentioned, and those of them that are yet to be compiled.
    pub prelude_defs: HashMap<Arc<str>, FunctionId>,
    pub prelude_pending: Vec<(Arc<str>, FunctionId)>,
    /// How many constructors have been declared.
    pub constructors: u32,
    pub expressions: HashMap<Span, Entry>,
    pub val_names: HashMap<CodeId, Arc<str>>,
}

impl Compiler<'_> {
    pub(super) fn new(prelude: &Prelude) -> Compiler<'_> {
        Compiler {
            out: Builder::new(),
            scope: Scope::default(),
            prelude,
            prelude_defs: HashMap::new(),
            prelude_pending: Vec::new(),
            constructors: 0,
            expressions: HashMap::new(),
            val_names: HashMap::new(),
        }
    }

    pub(super) fn literal(&mut self, literal: Literal) -> Operand {
        Operand::Constant(self.out.constant(Constant::Literal(literal)))
    }

    /// `code >> stop`
    pub(super) fn silence(&mut self, code: CodeId, span: Span) -> CodeId {
        let unused = self.out.var();
        self.out.sequence(code, unused, CodeId::STOP, span)
    }
}
