//! A whole file to a program: `main`, the places, the props and the expressions in formulas.

use hashbrown::HashMap;

use super::Prelude;
use super::clause::clauses_by_name;
use super::compiler::{Compiled, Compiler};
use super::decl::Declared;
use super::program::{CodeId, Constant, Entry, Op, Operand, PlaceCode, Program, Var};
use super::scope::Scope;
use super::spec::check_specs;
use crate::stack::deep;
use crate::syntax::ast::{Expr, File, Formula, FormulaKind, Item, Name, Place, PlaceKind};
use crate::syntax::{Diagnostic, Span};

/// Compiles `file`, and a formula from elsewhere in its scope.
pub fn compile(file: &File, prelude: &Prelude, extra: Option<&Formula>) -> Compiled<Program> {
    let mut compiler = Compiler::new(prelude);
    compiler.globals(file)?;

    let function = compiler.out.declare();
    let mut declared = Declared::leading();
    let mut model_items = Vec::new();
    for run in file.items.chunk_by(|a, b| matches!((a, b), (Item::Decl(_), Item::Decl(_)))) {
        let decls = run
            .iter()
            .filter_map(|item| if let Item::Decl(decl) = item { Some(decl) } else { None });
        compiler.declare(decls, &mut declared)?;
        model_items.push((&run[0], compiler.scope.depth()));
    }
    let goal = file.goal.as_ref().map_or(Ok(CodeId::STOP), |goal| compiler.expr(goal))?;
    let body = compiler.wrap(&mut declared, goal);
    compiler.out.define(function, Vec::new(), body);

    if let Some(formula) = extra {
        compiler.formula(formula, &mut Vec::new())?;
    }
    let mut places = Vec::new();
    for (item, depth) in model_items {
        compiler.scope.later = depth..compiler.scope.depth();
        match item {
            Item::Place(place) => places.push(compiler.place(place)?),
            Item::Prop { params, body, .. } => {
                let entry = compiler.entry(params, body.span, |this| this.expr(body))?;
                compiler.expressions.insert(body.span, Entry { is_prop: true, ..entry });
            }
            Item::Formula { params, body, .. } => compiler.formula(body, &mut params.clone())?,
            Item::Check(check) => compiler.formula(&check.query.formula, &mut Vec::new())?,
            Item::Decl(_) | Item::Param { .. } | Item::Network { .. } => {}
        }
    }
    compiler.compile_prelude()?;

    let span = file.goal.as_ref().map_or(Span::default(), |goal| goal.span);
    let (slots, operands): (Vec<_>, Vec<_>) = declared.slots.into_iter().flatten().unzip();
    let entry = Entry { function, needs: Vec::new(), is_prop: false, span };
    let main = PlaceCode {
        name: Name { text: "main".into(), span },
        kind: PlaceKind::Node,
        family: None,
        entry,
        slots,
    };
    let program = compiler.finish(main, &operands, places)?;
    check_specs(&program).map(|()| program)
}

impl Compiler<'_> {
    fn globals(&mut self, file: &File) -> Compiled<()> {
        for item in &file.items {
            let (name, constant) = match item {
                Item::Param { name, .. } => (name, Constant::Param(name.text.clone())),
                Item::Place(Place { name, .. }) => (name, Constant::Place(name.text.clone())),
                _ => continue,
            };
            let meaning = Operand::Constant(self.out.constant(constant));
            if self.scope.globals.insert(name.text.clone(), meaning).is_some() {
                let message = format!("there is already a param or a place called `{}`", name.text);
                return Err(Diagnostic::at(name.span, message));
            }
        }
        Ok(())
    }

    fn place(&mut self, place: &Place) -> Compiled<PlaceCode> {
        if let Some((_, list)) = &place.family {
            self.expression(list, &[])?;
        }
        let params: Vec<Name> = place.family.iter().map(|(name, _)| name.clone()).collect();
        let (mut declared, span) = (Declared::leading(), place.name.span);
        let entry = self.entry(&params, span, |this| {
            this.declare(&place.decls, &mut declared)?;
            let mut goal = place.goal.as_ref().map_or(Ok(CodeId::STOP), |goal| this.expr(goal))?;
            if place.kind != PlaceKind::Node {
                goal = this.silence(goal, span);
                for (name, def) in std::mem::take(&mut declared.defs) {
                    let slot = declared.slots.as_ref().map_or(0, Vec::len);
                    let serve = this.out.emit(Op::Serve { slot }, name.span);
                    declared.file(name, def, Some(serve));
                }
            }
            Ok(this.wrap(&mut declared, goal))
        })?;
        Ok(PlaceCode {
            name: place.name.clone(),
            kind: place.kind,
            family: place.family.as_ref().map(|(_, list)| list.span),
            entry,
            slots: declared.slots.into_iter().flatten().map(|(slot, _)| slot).collect(),
        })
    }

    /// Compiles each expression in `formula` as a function of the variables in `bound`.
    fn formula(&mut self, formula: &Formula, bound: &mut Vec<Name>) -> Compiled<()> {
        deep(|| match &formula.kind {
            FormulaKind::Bool(_) => Ok(()),
            FormulaKind::Atom { args, .. } => {
                args.iter().try_for_each(|arg| self.expression(arg, bound))
            }
            FormulaKind::Not(inner)
            | FormulaKind::Always(inner)
            | FormulaKind::Eventually(inner)
            | FormulaKind::Deadline(_, inner) => self.formula(inner, bound),
            FormulaKind::Binary(_, left, right) => {
                self.formula(left, bound)?;
                self.formula(right, bound)
            }
            FormulaKind::Quantified { var, list, body, .. } => {
                self.expression(list, bound)?;
                bound.push(var.clone());
                self.formula(body, bound)?;
                bound.pop();
                Ok(())
            }
        })
    }

    fn expression(&mut self, expr: &Expr, params: &[Name]) -> Compiled<()> {
        let entry = self.entry(params, expr.span, |this| this.expr(expr))?;
        self.expressions.insert(expr.span, entry);
        Ok(())
    }

    fn entry(
        &mut self,
        params: &[Name],
        span: Span,
        body: impl FnOnce(&mut Self) -> Compiled<CodeId>,
    ) -> Compiled<Entry> {
        let (function, depth) = (self.out.declare(), self.scope.depth());
        self.out.current = function;
        let vars: Vec<Var> = params.iter().map(|_| self.out.var()).collect();
        params.iter().zip(&vars).for_each(|(name, &var)| self.scope.bind(name, Operand::Var(var)));
        let body = body(self)?;
        self.scope.leave(depth);
        self.out.define(function, vars, body);
        Ok(Entry { function, needs: Vec::new(), is_prop: false, span })
    }

    fn compile_prelude(&mut self) -> Compiled<()> {
        self.scope = Scope::default();
        while let Some((name, function)) = self.prelude_pending.pop() {
            for def in clauses_by_name(self.prelude.clauses(&name)?.iter())? {
                self.function(function, &def.clauses, def.class)?;
            }
        }
        Ok(())
    }

    /// `top_level` is what each of `main`'s slots holds.
    fn finish(
        mut self,
        main: PlaceCode,
        top_level: &[Operand],
        mut places: Vec<PlaceCode>,
    ) -> Compiled<Program> {
        let built = self.out.finish()?;
        let slot_of: HashMap<Var, usize> = (top_level.iter().enumerate())
            .filter_map(
                |(slot, value)| {
                    if let Operand::Var(var) = value { Some((*var, slot)) } else { None }
                },
            )
            .collect();
        for entry in
            places.iter_mut().map(|place| &mut place.entry).chain(self.expressions.values_mut())
        {
            entry.needs =
                built.captures[entry.function.0 as usize].iter().map(|var| slot_of[var]).collect();
        }
        Ok(Program {
            code: built.code,
            functions: built.functions,
            constants: built.constants,
            main,
            places,
            expressions: self.expressions,
            val_names: self.val_names,
            prelude: self.prelude.file,
        })
    }
}
