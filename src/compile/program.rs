//! The core calculus: Orc with deflation, clauses, classes and nested defs compiled away.
//!
//! A thread at a piece of code holds exactly the variables that the code can still use, in a fixed
//! order. Each [`Jump`] says which ones to carry over, so dead variables never reach a state.

use std::sync::Arc;

use hashbrown::HashMap;

use super::Builtin;
use crate::graph::can_reach;
use crate::syntax::ast::{Literal, Name, PlaceKind};
use crate::syntax::{FileId, Span};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct CodeId(pub u32);

impl CodeId {
    /// Every program starts with a `stop`, which has no place in the source.
    pub const STOP: CodeId = CodeId(0);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct FunctionId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ConstantId(pub u32);

/// While compiling, a variable's unique number. In a finished program, its index in the thread.
pub type Var = u32;

#[derive(Debug)]
pub struct Program {
    pub code: Vec<Code>,
    pub functions: Vec<Function>,
    pub constants: Vec<Constant>,
    /// The node that runs the top-level declarations and the goal.
    pub main: PlaceCode,
    pub places: Vec<PlaceCode>,
    /// The props, the lists of families, and the expressions in formulas, by their span.
    pub expressions: HashMap<Span, Entry>,
    /// The name of the `val` that each piece of code is the expression of.
    pub val_names: HashMap<CodeId, Arc<str>>,
    pub prelude: FileId,
}

#[derive(Debug)]
pub struct Code {
    pub op: Op,
    pub span: Span,
}

#[derive(Debug)]
pub enum Op {
    Stop,
    Publish(Operand),
    /// `target(args)`, or with a member `target.member(args)`. `subject` is the target's text.
    Call {
        target: Operand,
        member: Option<Arc<str>>,
        args: Vec<Operand>,
        subject: Span,
    },
    Field {
        target: Operand,
        name: Arc<str>,
    },
    Record {
        names: Vec<Arc<str>>,
        values: Vec<Operand>,
    },
    Parallel(Vec<Jump>),
    /// `right` binds the publication.
    Sequence {
        left: Jump,
        right: Jump,
    },
    /// `left` binds one variable for each of `rights`.
    Prune {
        left: Jump,
        rights: Vec<Jump>,
    },
    Otherwise {
        left: Jump,
        right: Jump,
    },
    /// Waits for every subject. `then` binds what the shapes bind; a stopped subject mismatches.
    Match {
        subjects: Vec<Operand>,
        shapes: Vec<Shape>,
        then: Jump,
        otherwise: Jump,
    },
    /// `neither` takes a condition that is no boolean, and `stopped` one that halts.
    If {
        condition: Operand,
        then: Jump,
        otherwise: Jump,
        neither: Jump,
        stopped: Jump,
    },
    /// `Vclock(order) >> body`
    Clock {
        order: Operand,
        body: Jump,
    },
    /// Files a leading `val` or a method under its slot, without waiting for it.
    Name {
        slot: usize,
        value: Operand,
        next: Jump,
    },
    /// Calls the method in a slot. The thread's variables are the arguments.
    Serve {
        slot: usize,
    },
}

#[derive(Clone, Debug)]
pub enum Operand {
    Var(Var),
    Constant(ConstantId),
    /// A def with the variables that it captures.
    Def(FunctionId, Box<[Var]>),
}

#[derive(Debug)]
pub struct Jump {
    pub to: CodeId,
    /// While compiling, the variables that this edge binds. In a finished program, the variables of
    /// `to`, as indices into the thread's variables followed by the newly bound ones.
    pub vars: Box<[Var]>,
}

/// The part of a pattern that needs no call to match.
#[derive(Debug)]
pub enum Shape {
    Any,
    Bind(Box<Shape>),
    Equal(ConstantId),
    Tuple(Vec<Shape>),
    /// The first items, and the rest of the list; without a rest, there are no more items.
    List(Vec<Shape>, Option<Box<Shape>>),
    Record(Vec<(Arc<str>, Shape)>),
    Tagged(ConstantId, Vec<Shape>),
}

#[derive(Debug)]
pub struct Function {
    /// A lambda has none.
    pub name: Option<Name>,
    pub arity: usize,
    /// Taken from the captured variables followed by the arguments.
    pub body: Jump,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Constant {
    Literal(Literal),
    Builtin(Builtin),
    Param(Arc<str>),
    Place(Arc<str>),
    Constructor { name: Arc<str>, arity: usize, declaration: u32 },
}

/// Code that starts outside `main`'s scope, and so is given the top-level `val`s that it uses.
#[derive(Clone, Debug)]
pub struct Entry {
    pub function: FunctionId,
    /// The slots of `main` that hold those `val`s.
    pub needs: Vec<usize>,
    /// A prop reads them in each state. For any other code they must be constants.
    pub is_prop: bool,
    pub span: Span,
}

#[derive(Debug)]
pub struct PlaceCode {
    pub name: Name,
    pub kind: PlaceKind,
    /// The span of a family's list. The entry then takes the element as its argument.
    pub family: Option<Span>,
    pub entry: Entry,
    pub slots: Vec<Slot>,
}

/// A leading `val`, or a site's method.
#[derive(Debug)]
pub struct Slot {
    pub name: Name,
    /// For a method, the code that serves it.
    pub serve: Option<CodeId>,
    pub durable: bool,
}

impl PlaceCode {
    /// The slot that `name` means: the last one so called.
    pub fn slot(&self, name: &str) -> Option<usize> {
        self.slots.iter().rposition(|slot| &*slot.name.text == name)
    }

    pub fn method(&self, name: &str) -> Option<usize> {
        self.slot(name).filter(|&slot| self.slots[slot].serve.is_some())
    }
}

impl Program {
    pub fn at(&self, code: CodeId) -> &Code {
        &self.code[code.0 as usize]
    }

    pub fn function(&self, function: FunctionId) -> &Function {
        &self.functions[function.0 as usize]
    }

    pub fn in_prelude(&self, code: CodeId) -> bool {
        self.at(code).span.file == self.prelude
    }

    /// Where a function's code starts.
    pub fn body(&self, function: FunctionId) -> CodeId {
        self.function(function).body.to
    }

    /// The code that `op` jumps to, and that of the defs that it mentions.
    pub fn successors(&self, op: &Op) -> impl Iterator<Item = CodeId> {
        let defs = op.operands().filter_map(|operand| match operand {
            Operand::Def(function, _) => Some(self.body(*function)),
            _ => None,
        });
        op.jumps().map(|jump| jump.to).chain(defs)
    }

    /// For each piece of code, whether a thread there may come to an op that is `wanted`, other than
    /// by calling a closure that it holds.
    pub fn may_reach(&self, wanted: impl Fn(&Op) -> bool) -> Vec<bool> {
        let ops = || self.code.iter().map(|code| &code.op).enumerate();
        let arcs =
            ops().flat_map(|(from, op)| self.successors(op).map(move |to| (from, to.0 as usize)));
        can_reach(self.code.len(), arcs, ops().filter(|(_, op)| wanted(op)).map(|(at, _)| at))
    }

    /// Whether some place may call `builtin`.
    pub fn uses(&self, builtin: Builtin) -> bool {
        self.constants.contains(&Constant::Builtin(builtin))
            && self.runs(|op| op.operands().any(|operand| self.is(operand, builtin)))
    }

    /// Where the model's own text first names `builtin`.
    pub fn first_use(&self, builtin: Builtin) -> Option<Span> {
        let uses = |code: &&Code| code.op.operands().any(|operand| self.is(operand, builtin));
        let spans = self.code.iter().filter(uses).map(|code| code.span);
        spans.filter(|span| span.file != self.prelude).min_by_key(|span| span.start)
    }

    /// Whether some place may come to a call that reads `Rwait(lo, hi)`.
    pub fn waits_in_a_range(&self) -> bool {
        let waits = |op: &Op| {
            matches!(op, Op::Call { target, member: None, args, .. }
                if args.len() == 2 && self.is(target, Builtin::Rwait))
        };
        self.code.iter().any(|code| waits(&code.op)) && self.runs(waits)
    }

    fn is(&self, operand: &Operand, builtin: Builtin) -> bool {
        matches!(operand, Operand::Constant(id) if self.constants[id.0 as usize] == Constant::Builtin(builtin))
    }

    /// Whether some place may come to an op that is `wanted`.
    fn runs(&self, wanted: impl Fn(&Op) -> bool) -> bool {
        let reaches = self.may_reach(wanted);
        let mut places = self.places.iter().chain([&self.main]);
        places.any(|place| reaches[self.body(place.entry.function).0 as usize])
    }
}

/// Lists an op's operands and jumps, by shared or by unique reference.
macro_rules! parts {
    ($operands:ident, $jumps:ident $(, $unique:tt)?) => {
        pub fn $operands(&$($unique)? self) -> impl Iterator<Item = &$($unique)? Operand> {
            let (one, many) = match self {
                Op::Publish(one)
                | Op::Field { target: one, .. }
                | Op::If { condition: one, .. }
                | Op::Clock { order: one, .. }
                | Op::Name { value: one, .. } => (Some(one), None),
                Op::Call { target, args, .. } => (Some(target), Some(args)),
                Op::Record { values: many, .. } | Op::Match { subjects: many, .. } => (None, Some(many)),
                _ => (None, None),
            };
            one.into_iter().chain(many.into_iter().flatten())
        }

        pub fn $jumps(&$($unique)? self) -> impl Iterator<Item = &$($unique)? Jump> {
            let (few, many) = match self {
                Op::Parallel(many) => ([None, None, None, None], Some(many)),
                Op::Prune { left, rights } => ([Some(left), None, None, None], Some(rights)),
                Op::Sequence { left: a, right: b }
                | Op::Otherwise { left: a, right: b }
                | Op::Match { then: a, otherwise: b, .. } => ([Some(a), Some(b), None, None], None),
                Op::If { then, otherwise, neither, stopped, .. } => {
                    ([Some(then), Some(otherwise), Some(neither), Some(stopped)], None)
                }
                Op::Clock { body: a, .. } | Op::Name { next: a, .. } => ([Some(a), None, None, None], None),
                _ => ([None, None, None, None], None),
            };
            few.into_iter().flatten().chain(many.into_iter().flatten())
        }
    };
}

impl Op {
    parts!(operands, jumps);
    parts!(operands_mut, jumps_mut, mut);

    /// The name after the dot, if there is one.
    pub fn member(&self) -> Option<&str> {
        match self {
            Op::Field { name, .. } | Op::Call { member: Some(name), .. } => Some(name),
            _ => None,
        }
    }
}

impl Jump {
    pub(super) fn to(to: CodeId) -> Jump {
        Jump { to, vars: Box::default() }
    }

    pub(super) fn binding(vars: impl Into<Box<[Var]>>, to: CodeId) -> Jump {
        Jump { to, vars: vars.into() }
    }
}
