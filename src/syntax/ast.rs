//! The syntax tree of an Orc program and its model declarations.
//!
//! Operators are calls of the variable with their name (`+`, `0-`, `~`, `?`, `:=`), since programs may
//! redefine them. Types are erased; only the names that they mention are kept, to report unbound ones.
//! Chains may be 100,000 long, so every recursive pass over the tree runs under `stack::deep`.

use std::sync::Arc;

use bigdecimal::BigDecimal;
use num_bigint::BigInt;

use super::Span;

/// An identifier, NFC-normalised, or an operator's name.
#[derive(Clone, Debug)]
pub struct Name {
    pub text: Arc<str>,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Literal {
    Signal,
    Null,
    Bool(bool),
    Integer(BigInt),
    Decimal(BigDecimal),
    String(Arc<str>),
}

/// The free type names of an erased type.
pub type TypeNames = Vec<Name>;

#[derive(Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

#[derive(Debug)]
pub enum ExprKind {
    Stop,
    Literal(Literal),
    /// The paper's `if(b)` is a call of the variable `if`.
    Var(Name),
    Tuple(Vec<Expr>),
    List(Vec<Expr>),
    Record(Vec<(Name, Expr)>),
    Call {
        target: Box<Expr>,
        args: Vec<Expr>,
        types: TypeNames,
    },
    Field {
        target: Box<Expr>,
        name: Name,
    },
    /// `a | b | ...`, two or more.
    Parallel(Vec<Expr>),
    /// `left >pattern> right`
    Sequence {
        left: Box<Expr>,
        pattern: Option<Pattern>,
        right: Box<Expr>,
    },
    /// `left <pattern< right`
    Prune {
        left: Box<Expr>,
        pattern: Option<Pattern>,
        right: Box<Expr>,
    },
    /// `left ; right`
    Otherwise {
        left: Box<Expr>,
        right: Box<Expr>,
    },
    If {
        condition: Box<Expr>,
        then: Box<Expr>,
        otherwise: Box<Expr>,
    },
    Lambda(Box<Clause>),
    /// One or more declarations in a row, and their scope.
    Block {
        decls: Vec<Decl>,
        body: Box<Expr>,
    },
    /// `expr :: T` and `expr :!: T`
    Typed {
        expr: Box<Expr>,
        types: TypeNames,
    },
}

#[derive(Debug)]
pub struct Pattern {
    pub kind: PatternKind,
    pub span: Span,
}

#[derive(Debug)]
pub enum PatternKind {
    Wildcard,
    Var(Name),
    Literal(Literal),
    Tuple(Vec<Pattern>),
    List(Vec<Pattern>),
    Cons(Box<Pattern>, Box<Pattern>),
    Record(Vec<(Name, Pattern)>),
    /// `K(p, ...)`
    Call(Name, Vec<Pattern>),
    As(Box<Pattern>, Name),
    Typed(Box<Pattern>, TypeNames),
}

/// One clause of a def, or a lambda.
#[derive(Debug)]
pub struct Clause {
    pub type_params: Vec<Name>,
    pub params: Vec<Pattern>,
    pub result: TypeNames,
    pub guard: Option<Expr>,
    pub body: Expr,
    pub span: Span,
}

#[derive(Debug)]
pub enum Decl {
    Val {
        pattern: Pattern,
        value: Expr,
        durable: bool,
    },
    Def {
        name: Name,
        class: bool,
        clause: Clause,
    },
    /// `def f[X](T) :: T`
    Signature {
        name: Name,
        type_params: Vec<Name>,
        types: TypeNames,
    },
    Datatype {
        name: Name,
        type_params: Vec<Name>,
        constructors: Vec<Constructor>,
    },
    TypeAlias {
        name: Name,
        type_params: Vec<Name>,
        types: TypeNames,
    },
    /// The parser leaves `decls` empty; loading fills it with the included file's declarations.
    Include {
        path: Arc<str>,
        span: Span,
        decls: Vec<Decl>,
    },
    Import {
        kind: ImportKind,
        name: Name,
        class: Arc<str>,
        span: Span,
    },
}

#[derive(Debug)]
pub struct Constructor {
    pub name: Name,
    pub arity: usize,
    pub types: TypeNames,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ImportKind {
    Site,
    Class,
    Type,
}

/// A whole `.orc` file. `items` is in source order, and includes those after the goal.
#[derive(Debug)]
pub struct File {
    pub items: Vec<Item>,
    pub goal: Option<Expr>,
}

#[derive(Debug)]
pub enum Item {
    Decl(Decl),
    Param { name: Name, value: Setting },
    Network { site: Option<Name>, settings: Vec<(Name, Setting)> },
    Place(Place),
    Prop { name: Name, params: Vec<Name>, body: Expr },
    Formula { name: Name, params: Vec<Name>, body: Formula },
    Check(Check),
}

/// A `site`, a `node` or a `spec`. `decls` are the declarations that its braces open with.
#[derive(Debug)]
pub struct Place {
    pub kind: PlaceKind,
    pub name: Name,
    /// `(x in LIST)`
    pub family: Option<(Name, Expr)>,
    pub decls: Vec<Decl>,
    /// Always present in a node.
    pub goal: Option<Expr>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PlaceKind {
    Node,
    Site,
    /// It is written like a site, but is no place of the network.
    Spec,
}

/// A VALUE or a time T of a model declaration or of the command line.
#[derive(Clone, Debug)]
pub struct Setting {
    pub kind: SettingKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum SettingKind {
    /// Numbers may be negative here; whoever needs a time refuses them.
    Literal(Literal),
    /// `1/10`. The denominator is not zero.
    Fraction(BigInt, BigInt),
    /// `inf`, or a param.
    Name(Name),
    /// `Fork(2)`, in a list.
    Member(Name, Box<Setting>),
    List(Vec<Setting>),
    /// `1..2`, `1..` or `1..2:1/4`. No part is a list or a range.
    Range {
        from: Box<Setting>,
        to: Option<Box<Setting>>,
        step: Option<Box<Setting>>,
    },
}

#[derive(Debug)]
pub struct Check {
    pub name: Name,
    pub query: Query,
    pub fairness: Fairness,
    pub within: Option<Setting>,
    pub with: Vec<(Name, Setting)>,
    pub expect: Option<Expect>,
    pub span: Span,
}

/// Which endless runs a check leaves out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fairness {
    #[default]
    None,
    /// Those in which an action stays enabled for ever and is never taken.
    Weak,
    /// Also those in which an action is enabled again and again and never taken.
    Strong,
}

#[derive(Debug)]
pub struct Query {
    pub kind: QueryKind,
    pub formula: Formula,
    /// Covers `earliest` or `latest` too.
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum QueryKind {
    Holds,
    Earliest,
    Latest,
}

#[derive(Debug)]
pub enum Expect {
    Violated,
    Never,
    Time(Setting),
}

#[derive(Debug)]
pub struct Formula {
    pub kind: FormulaKind,
    pub span: Span,
}

#[derive(Debug)]
pub enum FormulaKind {
    Bool(bool),
    /// A prop, a built-in prop or a named formula.
    Atom {
        name: Name,
        args: Vec<Expr>,
    },
    Not(Box<Formula>),
    Always(Box<Formula>),
    Eventually(Box<Formula>),
    /// `<>[<= T] Q`
    Deadline(Setting, Box<Formula>),
    Binary(Connective, Box<Formula>, Box<Formula>),
    Quantified {
        forall: bool,
        var: Name,
        list: Expr,
        body: Box<Formula>,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Connective {
    And,
    Or,
    Implies,
    Iff,
    Until,
    Release,
    WeakUntil,
}
