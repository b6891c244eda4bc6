//! Declarations to core code: `val`s, groups of defs, classes, datatypes and imports.

use hashbrown::HashMap;

use super::pattern::Val;
use super::program::{CodeId, Constant, Jump, Op, Operand, Slot, Var};
use super::{Builtin, Compiled, Compiler};
use crate::stack::deep;
use crate::syntax::ast::{Clause, Constructor, Decl, Expr, ExprKind, ImportKind, Name};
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

impl Declared {
    pub fn leading() -> Declared {
        Declared { slots: Some(Vec::new()), ..Declared::default() }
    }

    /// Files `value` in a new slot, if these declarations have slots.
    pub fn file(&mut self, name: Name, value: Operand, serve: Option<CodeId>) {
        if let Some(slots) = &mut self.slots {
            self.wrappers.push(Wrapper::Name(slots.len(), value.clone(), name.span));
            slots.push((Slot { name, serve }, value));
        }
    }
}

impl Compiler<'_> {
    pub(super) fn block(&mut self, decls: &[Decl], body: &Expr) -> Compiled<CodeId> {
        let (depth, mut declared) = (self.scope.depth(), Declared::default());
        self.declare(decls, &mut declared)?;
        let body = self.expr(body)?;
        self.scope.leave(depth);
        Ok(self.wrap(&mut declared, body))
    }

    pub(super) fn declare<'d>(
        &mut self,
        decls: impl IntoIterator<Item = &'d Decl>,
        declared: &mut Declared,
    ) -> Compiled<()> {
        let mut spliced = Vec::new();
        decls.into_iter().for_each(|decl| splice(decl, &mut spliced));
        let is_def = |decl: &Decl| matches!(decl, Decl::Def { .. } | Decl::Signature { .. });
        for group in spliced.chunk_by(|a, b| is_def(a) && is_def(b)) {
            match group[0] {
                Decl::Def { .. } | Decl::Signature { .. } => self.def_group(group, declared)?,
                Decl::Val { pattern, value } => {
                    let mut val = self.val(Some(pattern), value)?;
                    let names = std::mem::take(&mut val.names);
                    declared.wrappers.push(Wrapper::Val(val));
                    names.into_iter().for_each(|(name, value)| declared.file(name, value, None));
                }
                Decl::Datatype { constructors, .. } => self.datatype(constructors, declared),
                Decl::Import { kind, name, class, span } => {
                    let stand_in = stand_in(*kind, class).ok_or_else(|| {
                        Diagnostic::at(*span, format!("cannot import {class:?}: it needs the JVM"))
                            .help("only the classes java.util.HashMap, HashSet and LinkedList have stand-ins")
                    })?;
                    self.scope.bind(name, Operand::Constant(self.out.builtin(stand_in)));
                }
                Decl::TypeAlias { .. } | Decl::Include { .. } => {}
            }
        }
        Ok(())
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

    fn def_group(&mut self, group: &[&Decl], declared: &mut Declared) -> Compiled<()> {
        let defs = clauses_by_name(group.iter().copied())?;
        let ids: Vec<_> = defs.iter().map(|def| self.out.declare_named(def.name)).collect();
        for (def, &id) in defs.iter().zip(&ids) {
            self.scope.bind(def.name, Operand::Def(id, Box::default()));
            declared.defs.push((def.name.clone(), Operand::Def(id, Box::default())));
        }
        defs.iter().zip(ids).try_for_each(|(def, id)| self.function(id, &def.clauses, def.class))
    }

    fn datatype(&mut self, constructors: &[Constructor], declared: &mut Declared) {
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

    /// `MakeSite(lambda() = declarations (goal >> stop | {. m = MakeSite(m), ... .}))()`
    pub(super) fn class_body(&mut self, mut body: &Expr) -> Compiled<CodeId> {
        let (span, instance) = (body.span, self.out.declare());
        let outer = std::mem::replace(&mut self.out.current, instance);
        let mut declared = Declared::default();
        while let ExprKind::Block { decls, body: inner } = &body.kind {
            self.declare(decls, &mut declared)?;
            body = inner;
        }
        let goal = self.expr(body)?;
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
        let code = self.wrap(&mut declared, both);
        self.out.define(instance, Vec::new(), code);
        self.out.current = outer;

        let site =
            self.out.call(Builtin::MakeSite, vec![Operand::Def(instance, Box::default())], span);
        let var = self.out.var();
        let call =
            Op::Call { target: Operand::Var(var), member: None, args: Vec::new(), subject: span };
        let call = self.out.emit(call, span);
        Ok(self.out.sequence(site, var, call, span))
    }
}

fn splice<'d>(decl: &'d Decl, into: &mut Vec<&'d Decl>) {
    match decl {
        Decl::Include { decls, .. } => {
            // The include stays at both ends, since it ends a group of defs.
            into.push(decl);
            deep(|| decls.iter().for_each(|inner| splice(inner, into)));
            into.push(decl);
        }
        _ => into.push(decl),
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

pub struct Def<'d> {
    pub name: &'d Name,
    pub class: bool,
    pub clauses: Vec<&'d Clause>,
}

/// Gathers the clauses of each def in a group, and checks that they fit together.
pub fn clauses_by_name<'d>(group: impl Iterator<Item = &'d Decl>) -> Compiled<Vec<Def<'d>>> {
    let (mut defs, mut index) = (Vec::<Def>::new(), HashMap::new());
    for decl in group {
        let Decl::Def { name, class, clause } = decl else { continue };
        let at = *index.entry(&name.text).or_insert(defs.len());
        let Some(def) = defs.get_mut(at) else {
            defs.push(Def { name, class: *class, clauses: vec![clause] });
            continue;
        };
        let (first, this) = (def.clauses[0].params.len(), clause.params.len());
        if def.class != *class {
            let message = format!("`{}` is declared both by `def` and by `def class`", name.text);
            return Err(Diagnostic::at(name.span, message));
        }
        if first != this {
            let message = format!(
                "the clauses of `{}` differ in arity: the first takes {first} and this one {this}",
                name.text
            );
            return Err(Diagnostic::at(name.span, message));
        }
        def.clauses.push(clause);
    }
    Ok(defs)
}
