//! Expressions to core code. Arguments that are not plain names or literals are deflated here.

use std::sync::Arc;

use super::program::{CodeId, Constant, Jump, Op, Operand, Var};
use super::{Builtin, Compiled, Compiler};
use crate::stack::deep;
use crate::syntax::Span;
use crate::syntax::ast::{Expr, ExprKind, Literal};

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

    pub(super) fn literal(&mut self, literal: Literal) -> Operand {
        Operand::Constant(self.out.constant(Constant::Literal(literal)))
    }

    /// `code >> stop`
    pub(super) fn silence(&mut self, code: CodeId, span: Span) -> CodeId {
        let unused = self.out.var();
        self.out.sequence(code, unused, CodeId::STOP, span)
    }
}
