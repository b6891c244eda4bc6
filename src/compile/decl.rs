//! The code that a declaration puts around its scope: for `val`s, datatypes, imports and classes.
//! The expressions inside them come here already compiled.

use super::Builtin;
use super::compiler::{Compiled, Compiler};
use super::pattern::bound_vars;
use super::program::{CodeId, Constant, FunctionId, Jump, Op, Operand, Slot, Var};
use crate::syntax::ast::{Constructor, ImportKind, Literal, Name, Pattern, PatternKind};
use crate::syntax::{Diagnostic, Span};

/// A series of declarations whose names are in scope, waiting for the code of that scope.
#[derive(Default)]
pub struct Declared {
    wrappers: Vec<Wrapper>,
    /// The defs among them.
    pub defs: Vec<(Name, Operand)>,
    /// Set for the leading declarations of a place, which run once and file their `val`s in slots.
    pub slots: Option<Vec<(Slot, Operand)>>,
}

enum Wrapper {
    Val(Val),
    FreshTags(Vec<(Var, CodeId)>, Span),
    Name(usize, Operand, Span),
}

/// `val P = e`, waiting for the code of its scope.
pub struct Val {
    /// The future and its expression. A literal needs neither.
    source: Option<(Var, CodeId)>,
    /// With two or more parts, the future holds a tuple of them.
    parts: Vec<Var>,
    names: Vec<(Name, Operand)>,
    span: Span,
}

impl Declared {
    pub fn leading() -> Declared {
        Declared { slots: Some(Vec::new()), ..Declared::default() }
    }

    pub fn add(&mut self, mut val: Val) {
        let names = std::mem::take(&mut val.names);
        self.wrappers.push(Wrapper::Val(val));
        names.into_iter().for_each(|(name, value)| self.file(name, value, None));
    }

    /// Files `value` in a new slot, if these declarations have slots.
    pub fn file(&mut self, name: Name, value: Operand, serve: Option<CodeId>) {
        if let Some(slots) = &mut self.slots {
            self.wrappers.push(Wrapper::Name(slots.len(), value.clone(), name.span));
            slots.push((Slot { name, serve, durable: false }, value));
        }
    }
}

impl Compiler<'_> {
    /// `val name = literal`, which needs no future.
    pub(super) fn literal_val(&mut self, name: &Name, literal: &Literal, span: Span) -> Val {
        let constant = self.literal(literal.clone());
        self.scope.bind(name, constant.clone());
        Val { source: None, parts: Vec::new(), names: vec![(name.clone(), constant)], span }
    }

    /// `val pattern = source`
    pub(super) fn computed_val(
        &mut self,
        pattern: Option<&Pattern>,
        source: CodeId,
        span: Span,
    ) -> Compiled<Val> {
        let matcher = self.matcher(pattern)?;
        let names =
            matcher.names.iter().map(|(name, var)| (name.clone(), Operand::Var(*var))).collect();
        if matcher.tests.is_empty() {
            let named = matcher.names.first().filter(|_| source != CodeId::STOP);
            self.val_names.extend(named.map(|(name, _)| (source, name.text.clone())));
            return Ok(Val {
                source: Some((matcher.subjects[0], source)),
                parts: Vec::new(),
                names,
                span,
            });
        }
        let parts = bound_vars(&matcher.names);
        let found =
            self.out.call(Builtin::Let, parts.iter().copied().map(Operand::Var).collect(), span);
        let source = self.filter(source, matcher, found, span);
        let future = if let [only] = parts[..] { only } else { self.out.var() };
        Ok(Val { source: Some((future, source)), parts, names, span })
    }

    /// `durable val x = source` takes what the disk has for its slot, and only else runs `source`.
    pub(super) fn durable_val(
        &mut self,
        pattern: &Pattern,
        source: CodeId,
        declared: &mut Declared,
    ) -> Compiled<()> {
        let span = pattern.span;
        let Some(slot) = declared.slots.as_ref().map(Vec::len) else {
            return Err(Diagnostic::at(span, "only a leading `val` of a place can be durable")
                .help("move it to the start of its `site` or `node`"));
        };
        if !matches!(pattern.kind, PatternKind::Var(_)) {
            return Err(Diagnostic::at(span, "a durable val has a plain name, not a pattern"));
        }
        let (number, made) = (self.literal(Literal::Integer(slot.into())), self.out.var());
        let recover = self.out.call(Builtin::Recover, vec![number], span);
        let persist = self.out.call(Builtin::Persist, vec![Operand::Var(made)], span);
        let fresh = self.out.sequence(source, made, persist, span);
        let source = self.out.otherwise(recover, fresh, span);
        declared.add(self.computed_val(Some(pattern), source, span)?);
        declared.slots.iter_mut().for_each(|slots| slots[slot].0.durable = true);
        Ok(())
    }

    /// Puts a `val` around the code of its scope.
    pub(super) fn around(&mut self, val: Val, mut scope: CodeId) -> CodeId {
        let Some((future, source)) = val.source else { return scope };
        if val.parts.len() > 1 {
            scope = self.unpack(future, val.parts, scope, CodeId::STOP, val.span);
        }
        self.out.prune(scope, vec![(future, source)], val.span)
    }

    pub(super) fn wrap(&mut self, declared: &mut Declared, scope: CodeId) -> CodeId {
        declared.wrappers.drain(..).rev().fold(scope, |scope, wrapper| match wrapper {
            Wrapper::Val(val) => self.around(val, scope),
            Wrapper::FreshTags(tags, span) => self.out.prune(scope, tags, span),
            Wrapper::Name(slot, value, span) => {
                self.out.emit(Op::Name { slot, value, next: Jump::to(scope) }, span)
            }
        })
    }

    pub(super) fn datatype(&mut self, constructors: &[Constructor], declared: &mut Declared) {
        for Constructor { name, arity, .. } in constructors {
            self.constructors += 1;
            let (arity, declaration) = (*arity, self.constructors);
            let constant = Constant::Constructor { name: name.text.clone(), arity, declaration };
            let mut meaning = Operand::Constant(self.out.constant(constant));
            if declared.slots.is_none() {
                let (var, tag) =
                    (self.out.var(), self.out.call(Builtin::NewTag, vec![meaning], name.span));
                declared.wrappers.push(Wrapper::FreshTags(vec![(var, tag)], name.span));
                meaning = Operand::Var(var);
            }
            self.scope.bind(name, meaning);
        }
    }

    pub(super) fn import(
        &mut self,
        kind: ImportKind,
        name: &Name,
        class: &str,
        span: Span,
    ) -> Compiled<()> {
        let stand_in = stand_in(kind, class).ok_or_else(|| {
            Diagnostic::at(span, format!("cannot import {class:?}: it needs the JVM"))
                .help("only the classes java.util.HashMap, HashSet and LinkedList have stand-ins")
        })?;
        self.scope.bind(name, Operand::Constant(self.out.builtin(stand_in)));
        Ok(())
    }

    /// The body of a class's instance: `declared (goal >> stop | {. m = MakeSite(m), ... .})`
    pub(super) fn instance(&mut self, goal: CodeId, mut declared: Declared, span: Span) -> CodeId {
        let goal = self.silence(goal, span);
        let (mut names, mut values, mut methods) = (Vec::new(), Vec::new(), Vec::new());
        for (name, def) in std::mem::take(&mut declared.defs) {
            let var = self.out.var();
            methods.push((var, self.out.call(Builtin::MakeSite, vec![def], name.span)));
            names.push(name.text);
            values.push(Operand::Var(var));
        }
        let record = self.out.emit(Op::Record { names, values }, span);
        let record = self.out.prune(record, methods, span);
        let both = self.out.emit(Op::Parallel(vec![Jump::to(goal), Jump::to(record)]), span);
        self.wrap(&mut declared, both)
    }

    /// `MakeSite(def)()`
    pub(super) fn call_as_site(&mut self, def: FunctionId, span: Span) -> CodeId {
        let site = self.out.call(Builtin::MakeSite, vec![Operand::Def(def, Box::default())], span);
        let var = self.out.var();
        let call =
            Op::Call { target: Operand::Var(var), member: None, args: Vec::new(), subject: span };
        let call = self.out.emit(call, span);
        self.out.sequence(site, var, call, span)
    }
}

fn stand_in(kind: ImportKind, class: &str) -> Option<Builtin> {
    match (kind, class) {
        (ImportKind::Class, "java.util.HashMap") => Some(Builtin::HashMap),
        (ImportKind::Class, "java.util.HashSet") => Some(Builtin::HashSet),
        (ImportKind::Class, "java.util.LinkedList") => Some(Builtin::LinkedList),
        _ => None,
    }
}
