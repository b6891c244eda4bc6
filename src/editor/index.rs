//! What a text and its includes declare, and what each name in the text stands for.

use std::collections::HashMap;
use std::ops::RangeInclusive;
use std::sync::Arc;

use crate::syntax::{FileId, Kind, Sources, Span, Token};

#[derive(Default)]
pub struct Index {
    pub sources: Sources,
    pub main: FileId,
    pub tokens: HashMap<FileId, Vec<Token>>,
    symbols: Vec<Symbol>,
    /// Those at top level, with those of top-level includes.
    pub top: Vec<SymbolId>,
    /// Every name but those after a dot, which `resolve` looks up when it is asked.
    pub uses: HashMap<Span, Target>,
    /// Where in the main text each symbol can be named. Inner scopes come first.
    pub scopes: Vec<(RangeInclusive<u32>, SymbolId)>,
    /// The parts of formulas that are Orc expressions.
    pub arguments: Vec<Span>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct SymbolId(usize);

pub struct Symbol {
    pub name: Arc<str>,
    pub role: Role,
    /// The name, and the whole declaration.
    pub span: Span,
    pub extent: Span,
    /// The leading declarations of a place or a class.
    pub members: Vec<SymbolId>,
    /// Where the expression ends that gives a variable its value.
    pub value_end: Option<u32>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Param,
    Site,
    Node,
    Spec,
    Def,
    Class,
    Val,
    /// Bound by a combinator, a quantifier or the head of a declaration.
    Variable,
    Constructor,
    Type,
    Prop,
    Formula,
    Check,
}

/// Names clash only within one of these.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Namespace {
    Orc,
    Types,
    Formulas,
    Checks,
}

#[derive(Clone)]
pub enum Target {
    Symbol(SymbolId),
    /// A name that the model does not declare, or a method such as `Ref.read`.
    Library(Arc<str>),
    BuiltInProp(Arc<str>),
    Include(FileId),
}

impl Role {
    pub fn namespace(self) -> Namespace {
        match self {
            Role::Type => Namespace::Types,
            Role::Prop | Role::Formula => Namespace::Formulas,
            Role::Check => Namespace::Checks,
            _ => Namespace::Orc,
        }
    }
}

impl std::ops::Index<SymbolId> for Index {
    type Output = Symbol;

    fn index(&self, id: SymbolId) -> &Symbol {
        &self.symbols[id.0]
    }
}

impl std::ops::IndexMut<SymbolId> for Index {
    fn index_mut(&mut self, id: SymbolId) -> &mut Symbol {
        &mut self.symbols[id.0]
    }
}

impl Index {
    pub fn add(&mut self, symbol: Symbol) -> SymbolId {
        let id = SymbolId(self.symbols.len());
        self.uses.insert(symbol.span, Target::Symbol(id));
        self.symbols.push(symbol);
        id
    }

    pub fn symbols(&self) -> impl Iterator<Item = &Symbol> {
        self.symbols.iter()
    }

    pub fn text(&self, file: FileId, token: &Token) -> &str {
        token.text(&self.sources.get(file).text)
    }

    /// The tokens that end at or before `at`.
    pub fn before(&self, file: FileId, at: u32) -> &[Token] {
        let tokens = &self.tokens[&file];
        &tokens[..tokens.partition_point(|token| token.end <= at)]
    }

    /// The first token that ends after `at`.
    pub fn after(&self, file: FileId, at: u32) -> Option<&Token> {
        self.tokens[&file].get(self.before(file, at).len())
    }

    /// The token of the main text under a cursor, which may also stand just behind a name.
    pub fn token_at(&self, at: u32) -> Option<&Token> {
        let under = self.after(self.main, at).filter(|token| token.start <= at);
        let behind = self.before(self.main, at).last().filter(|token| token.end == at);
        behind.filter(|token| token.kind == Kind::Name).or(under).or(behind)
    }
}
