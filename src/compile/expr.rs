//! The descent through expressions, and through the declarations and clauses that nest in them.
//!
//! Arguments that are not plain names or literals are deflated here. Whatever opens a scope leaves
//! it again, apart from `declare` and `val`, whose names are for their caller to use.

use std::sync::Arc;

use super::Builtin;
use super::clause::clauses_by_name;
use super::compiler::{Compiled, Compiler};
use super::decl::{Declared, Val};
use super::program::{CodeId, FunctionId, Jump, Op, Operand, Var};
use crate::stack::deep;
use crate::syntax::ast::{Clause, Decl, Expr, ExprKind, Pattern, PatternKind};

/// The arguments of one call that each run under a pruning of their own.
pub type Deflated = Vec<(Var, CodeId)>;

impl Compiler<'_> {
    pub(super) fn expr(&mut self, expr: &Expr) -> Compiled<CodeId> {
        deep(|| {
            let mut deflated = Vec::new();
            let code = self.undeflated(expr, &mut deflated)?;
            Ok(self.out.prune(code, deflated, expr.span))
        })
    }

    fn undeflated(&mut self, expr: &Expr, deflated: &mut Deflated) -> Compiled<CodeId> {
        let span = expr.span;
        let op = match &expr.kind {
            ExprKind::Stop => return Ok(CodeId::STOP),
            ExprKind::Typed { expr, .. } => return self.expr(expr),
            ExprKind::Block { decls, body } => return self.block(decls, body),
            ExprKind::Literal(_) | ExprKind::Var(_) => Op::Publish(self.operand(expr, deflated)?),
            ExprKind::Tuple(items) | ExprKind::List(items) => {
                let tuple = matches!(expr.kind, ExprKind::Tuple(_));
                let items = self.operands(items, deflated)?;
                return Ok(self.out.call(
                    if tuple { Builtin::Let } else { Builtin::MakeList },
                    items,
                    span,
                ));
            }
            ExprKind::Record(fields) => Op::Record {
                names: fields.iter().map(|(name, _)| name.text.clone()).collect(),
                values: self.operands(fields.iter().map(|(_, value)| value), deflated)?,
            },
            ExprKind::Call { target, args, .. } => self.call(target, args, deflated)?,
            ExprKind::Field { target, name } => {
                Op::Field { target: self.operand(target, deflated)?, name: name.text.clone() }
            }
            ExprKind::Parallel(branches) => {
                Op::Parallel(branches.iter().map(|e| self.jump(e)).collect::<Compiled<_>>()?)
            }
            ExprKind::Sequence { left, pattern, right } => match self.clock_order(left) {
                Some(order) if pattern.is_none() => {
                    Op::Clock { order: self.operand(order, deflated)?, body: self.jump(right)? }
                }
                _ => {
                    let (left, depth) = (self.expr(left)?, self.scope.depth());
                    let matcher = self.matcher(pattern.as_ref())?;
                    let right = self.expr(right)?;
                    self.scope.leave(depth);
                    return Ok(self.filter(left, matcher, right, span));
                }
            },
            ExprKind::Prune { left, pattern, right } => {
                let depth = self.scope.depth();
                let val = self.val(pattern.as_ref(), right)?;
                let left = self.expr(left)?;
                self.scope.leave(depth);
                return Ok(self.around(val, left));
            }
            ExprKind::Otherwise { left, right } => {
                let (left, right) = (self.expr(left)?, self.expr(right)?);
                return Ok(self.out.otherwise(left, right, span));
            }
            ExprKind::If { condition: test, then, otherwise } => {
                let condition = self.operand(test, deflated)?;
                // Orc tests the condition twice, so one that is no boolean gives two errors.
                let tests = [Builtin::Ift, Builtin::Iff]
                    .map(|site| Jump::to(self.out.call(site, vec![condition.clone()], test.span)));
                let neither = Jump::to(self.out.emit(Op::Parallel(tests.into()), span));
                let (then, otherwise) = (self.jump(then)?, self.jump(otherwise)?);
                Op::If { condition, then, otherwise, neither, stopped: Jump::to(CodeId::STOP) }
            }
            ExprKind::Lambda(clause) => {
                let def = self.out.declare();
                self.function(def, &[clause], false)?;
                Op::Publish(Operand::Def(def, Box::default()))
            }
        };
        Ok(self.out.emit(op, span))
    }

    fn jump(&mut self, expr: &Expr) -> Compiled<Jump> {
        self.expr(expr).map(Jump::to)
    }

    fn call(&mut self, target: &Expr, args: &[Expr], deflated: &mut Deflated) -> Compiled<Op> {
        let unshadowed = |name: &str| {
            matches!(&target.kind, ExprKind::Var(var) if &*var.text == name)
                && !self.scope.shadows(name)
        };
        // `r?` and `r := v` become the method calls at once, so that traces show the user's line.
        let (target, member, args) = match (&target.kind, args) {
            (_, [cell]) if unshadowed("?") => (cell, Some(Arc::from("read")), &[][..]),
            (_, [cell, _]) if unshadowed(":=") => (cell, Some(Arc::from("write")), &args[1..]),
            (ExprKind::Field { target, name }, _) => (&**target, Some(name.text.clone()), args),
            _ => (target, None, args),
        };
        let (subject, target) = (target.span, self.operand(target, deflated)?);
        Ok(Op::Call { target, member, args: self.operands(args, deflated)?, subject })
    }

    /// The `order` of `Vclock(order)`.
    fn clock_order<'e>(&self, expr: &'e Expr) -> Option<&'e Expr> {
        let ExprKind::Call { target, args, .. } = &expr.kind else { return None };
        let named = matches!(&target.kind, ExprKind::Var(name) if &*name.text == "Vclock");
        (named && args.len() == 1 && !self.scope.shadows("Vclock")).then(|| &args[0])
    }

    pub(super) fn operand(&mut self, expr: &Expr, deflated: &mut Deflated) -> Compiled<Operand> {
        match &expr.kind {
            ExprKind::Literal(literal) => Ok(self.literal(literal.clone())),
            ExprKind::Var(name) => self.lookup(name),
            ExprKind::Typed { expr, .. } => deep(|| self.operand(expr, deflated)),
            _ => {
                let var = self.out.var();
                deflated.push((var, self.expr(expr)?));
                Ok(Operand::Var(var))
            }
        }
    }

    fn operands<'e>(
        &mut self,
        exprs: impl IntoIterator<Item = &'e Expr>,
        deflated: &mut Deflated,
    ) -> Compiled<Vec<Operand>> {
        exprs.into_iter().map(|expr| self.operand(expr, deflated)).collect()
    }

    fn block(&mut self, decls: &[Decl], body: &Expr) -> Compiled<CodeId> {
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
                Decl::Val { pattern, value, durable: false } => {
                    declared.add(self.val(Some(pattern), value)?)
                }
                Decl::Val { pattern, value, durable: true } => {
                    let source = self.expr(value)?;
                    self.durable_val(pattern, source, declared)?;
                }
                Decl::Datatype { constructors, .. } => self.datatype(constructors, declared),
                Decl::Import { kind, name, class, span } => {
                    self.import(*kind, name, class, *span)?;
                }
                Decl::TypeAlias { .. } | Decl::Include { .. } => {}
            }
        }
        Ok(())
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

    /// Compiles `val pattern = value`, and brings its names into scope.
    fn val(&mut self, pattern: Option<&Pattern>, value: &Expr) -> Compiled<Val> {
        let span = pattern.map_or(value.span, |pattern| pattern.span);
        if let (Some(PatternKind::Var(name)), ExprKind::Literal(literal)) =
            (pattern.map(|pattern| &pattern.kind), &value.kind)
        {
            return Ok(self.literal_val(name, literal, span));
        }
        let source = self.expr(value)?;
        self.computed_val(pattern, source, span)
    }

    /// Compiles the clauses of one def, which all have the same number of parameters.
    pub(super) fn function(
        &mut self,
        def: FunctionId,
        clauses: &[&Clause],
        class: bool,
    ) -> Compiled<()> {
        let outer = std::mem::replace(&mut self.out.current, def);
        let params: Vec<Var> = clauses[0].params.iter().map(|_| self.out.var()).collect();
        let mut compiled = Vec::new();
        for clause in clauses {
            let depth = self.scope.depth();
            let matcher = self.matcher_for(params.clone(), &clause.params)?;
            let guard = clause
                .guard
                .as_ref()
                .map(|guard| Ok((self.expr(guard)?, guard.span)))
                .transpose()?;
            let body =
                if class { self.class_body(&clause.body)? } else { self.expr(&clause.body)? };
            self.scope.leave(depth);
            compiled.push((matcher, guard, body, clause.span));
        }
        let body =
            compiled.into_iter().rev().fold(CodeId::STOP, |next, (matcher, guard, body, span)| {
                self.clause(matcher, guard, body, next, span)
            });
        self.out.define(def, params, body);
        self.out.current = outer;
        Ok(())
    }

    /// `MakeSite(lambda() = declarations (goal >> stop | {. m = MakeSite(m), ... .}))()`
    fn class_body(&mut self, mut body: &Expr) -> Compiled<CodeId> {
        let (span, instance) = (body.span, self.out.declare());
        let outer = std::mem::replace(&mut self.out.current, instance);
        let mut declared = Declared::default();
        while let ExprKind::Block { decls, body: inner } = &body.kind {
            self.declare(decls, &mut declared)?;
            body = inner;
        }
        let goal = self.expr(body)?;
        let code = self.instance(goal, declared, span);
        self.out.define(instance, Vec::new(), code);
        self.out.current = outer;
        Ok(self.call_as_site(instance, span))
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
