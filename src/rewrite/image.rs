//! A program linked with its params and the table of its places: all that a machine only reads.

use std::ops::Range;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, OnceLock};

use hashbrown::HashMap;

use super::inlined::Inlined;
use crate::compile::{Builtin, CodeId, Constant, ConstantId, Jump, PlaceCode, Program};
use crate::library::RuntimeError;
use crate::syntax::ast::PlaceKind;
use crate::time::Time;
use crate::tuning::Tuning;
use crate::value::{PlaceName, Tag, Text, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct PlaceId(pub u32);

impl PlaceId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// Where a thread is. Inside the prelude, `caller` is the user's call that led there.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Pc {
    pub code: CodeId,
    pub caller: CodeId,
}

impl Pc {
    pub const STOP: Pc = Pc::at(CodeId::STOP);

    pub const fn at(code: CodeId) -> Pc {
        Pc { code, caller: CodeId::STOP }
    }

    pub(super) fn then(self, code: CodeId) -> Pc {
        Pc { code, ..self }
    }

    /// The code to show to the user.
    pub fn shown(self) -> CodeId {
        if self.caller == CodeId::STOP { self.code } else { self.caller }
    }
}

/// What becomes of an `Rwait`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TimerRule {
    /// The place counts its time down. The model has no range.
    Exact,
    /// So it does in a real run, and for a range it draws a length.
    Drawn,
    /// It may be due at once: there is no time.
    Untimed,
    /// The network gives it a clock. Its window is what the place makes of its length.
    Windows(Drift),
}

/// How far a timer may be off its length.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Drift {
    /// By this share of it, which is below 1.
    Share(Time),
    Any,
}

#[derive(Debug)]
pub struct Image {
    pub program: Arc<Program>,
    pub(super) constants: Vec<Value>,
    pub places: Vec<Place>,
    /// By its declaration, the top-level constants that each spec uses.
    pub specs: HashMap<usize, Vec<Value>>,
    /// For each `site` or `node` declaration: its index in the program, and its places.
    declarations: HashMap<Text, (usize, Range<usize>)>,
    pub has_virtual_clocks: bool,
    pub has_ids: bool,
    /// The rule of a machine that is told no other.
    pub timers: TimerRule,
    coverage: OnceLock<Box<[AtomicBool]>>,
    /// By code, once it has been asked for.
    inlined: Box<[OnceLock<Option<Box<Inlined>>>]>,
}

/// One node or site.
#[derive(Debug)]
pub struct Place {
    /// `Seller`, `Fork(2)`, `main`.
    pub label: String,
    pub kind: PlaceKind,
    /// Its declaration in the program; `main` has none.
    pub declaration: Option<usize>,
    /// The top-level constants that its code uses, followed by its element if it is in a family.
    pub inputs: Vec<Value>,
    /// Whether a connection to it may be refused.
    pub refuses: bool,
    /// Whether it may crash.
    pub fallible: bool,
}

impl Image {
    /// An image with no places yet. `param` gives each param's value.
    pub fn new(program: Arc<Program>, timers: TimerRule, param: impl Fn(&str) -> Value) -> Image {
        let link = |constant: &Constant| match constant {
            Constant::Literal(literal) => Value::from_literal(literal),
            Constant::Builtin(builtin) => Value::Builtin(*builtin),
            Constant::Param(name) => param(name),
            Constant::Place(name) => {
                Value::Place(Arc::new(PlaceName { name: name.clone(), index: None }))
            }
            Constant::Constructor { name, arity, declaration } => {
                Value::Constructor(Arc::new(Tag {
                    name: name.clone(),
                    arity: *arity as u32,
                    declaration: *declaration,
                    fresh: None,
                }))
            }
        };
        let declared = program.places.iter().enumerate();
        Image {
            constants: program.constants.iter().map(link).collect(),
            places: Vec::new(),
            specs: HashMap::new(),
            declarations: declared
                .map(|(at, place)| (place.name.text.clone(), (at, 0..0)))
                .collect(),
            has_virtual_clocks: program.constants.contains(&Constant::Builtin(Builtin::Vawait)),
            has_ids: program.constants.contains(&Constant::Builtin(Builtin::Ids)),
            timers,
            coverage: OnceLock::new(),
            inlined: program.code.iter().map(|_| OnceLock::new()).collect(),
            program,
        }
    }

    /// Adds a place. The members of a family are added one after the other.
    pub fn add(&mut self, place: Place) {
        let name = place.declaration.map(|at| &self.program.places[at].name.text);
        if let Some((_, members)) = name.and_then(|name| self.declarations.get_mut(name)) {
            *members = self.places.len() - members.len()..self.places.len() + 1;
        }
        self.places.push(place);
    }

    /// A mark for each piece of code, for the machines that record what they reach.
    pub fn coverage(&self) -> &[AtomicBool] {
        self.coverage.get_or_init(|| self.program.code.iter().map(|_| false.into()).collect())
    }

    /// The code that a jump leads to, if it only applies pure sites to its variables.
    #[inline]
    pub(super) fn inlined(&self, jump: &Jump) -> Option<&Inlined> {
        let work_out =
            || Inlined::of(&self.program, jump, Tuning::USUAL.inline_depth).map(Box::new);
        self.inlined[jump.to.0 as usize].get_or_init(work_out).as_deref()
    }

    pub fn constant(&self, id: ConstantId) -> &Value {
        &self.constants[id.0 as usize]
    }

    pub fn place(&self, id: PlaceId) -> &Place {
        &self.places[id.index()]
    }

    pub fn ids(&self) -> impl Iterator<Item = PlaceId> + use<> {
        (0..self.places.len() as u32).map(PlaceId)
    }

    pub fn code_of(&self, id: PlaceId) -> &PlaceCode {
        self.place(id).declaration.map_or(&self.program.main, |at| &self.program.places[at])
    }

    pub(super) fn declaration(&self, name: &PlaceName) -> Result<&PlaceCode, RuntimeError> {
        let found = self.declarations.get(&name.name).map(|(at, _)| &self.program.places[*at]);
        found.ok_or_else(|| RuntimeError::other(format_args!("there is no place {}", name.name)))
    }

    /// The declaration of the spec that a name stands for, if it does.
    pub fn spec(&self, name: &PlaceName) -> Option<usize> {
        let &(at, _) = self.declarations.get(&name.name)?;
        (self.program.places[at].kind == PlaceKind::Spec).then_some(at)
    }

    /// The place that a name stands for.
    pub fn find(&self, name: &PlaceName) -> Result<PlaceId, RuntimeError> {
        let family = self.declaration(name)?.family.is_some();
        let mut members = self.declarations[&name.name].1.clone();
        let found = match &name.index {
            None if family => {
                let name = &name.name;
                return Err(RuntimeError::other(format_args!(
                    "{name} is a family; name one of it, as in {name}(i)"
                )));
            }
            None => members.next(),
            Some(index) => members
                .find(|&at| self.places[at].inputs.last().is_some_and(|last| last.equals(index))),
        };
        found.map(|at| PlaceId(at as u32)).ok_or_else(|| {
            let index = name.index.as_ref().map(|index| index.brief(40)).unwrap_or_default();
            RuntimeError::other(format_args!("there is no place {}({index})", name.name))
        })
    }
}
