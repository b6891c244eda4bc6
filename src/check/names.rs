//! The names that formulas see: props, named formulas and the built-in props.

use hashbrown::{HashMap, HashSet};

use crate::stack::deep;
use crate::syntax::Diagnostic;
use crate::syntax::ast::{Connective, Expr, File, Formula, FormulaKind, Item, Name};

pub const BUILT_IN: [(&str, usize); 9] = [
    ("commError", 0),
    ("lost", 0),
    ("error", 0),
    ("published", 1),
    ("halted", 0),
    ("deadlock", 0),
    ("crashed", 0),
    ("down", 1),
    ("linearizable", 1),
];

#[derive(Clone, Copy)]
pub enum Meaning<'f> {
    Prop(&'f [Name], &'f Expr),
    Formula(&'f [Name], &'f Formula),
    BuiltIn(usize),
}

pub struct Names<'f>(pub HashMap<&'f str, Meaning<'f>>);

/// Checks the names in every formula and check of a file.
pub fn check_names(file: &File) -> Result<(), Diagnostic> {
    let (names, mut checks, mut done) = (Names::of(file)?, HashSet::new(), HashSet::new());
    file.items.iter().try_for_each(|item| match item {
        Item::Formula { name, body, .. } => {
            names.check(body, &mut HashSet::from([&*name.text]), &mut done)
        }
        Item::Check(check) if !checks.insert(&check.name.text) => Err(Diagnostic::at(
            check.name.span,
            format!("there is already a check `{}`", check.name.text),
        )),
        Item::Check(check) => names.check(&check.query.formula, &mut HashSet::new(), &mut done),
        _ => Ok(()),
    })
}

fn operands(formula: &Formula) -> impl Iterator<Item = &Formula> {
    use FormulaKind::*;
    let (first, second) = match &formula.kind {
        Bool(_) | Atom { .. } => (None, None),
        Not(inner)
        | Always(inner)
        | Eventually(inner)
        | Deadline(_, inner)
        | Quantified { body: inner, .. } => (Some(&**inner), None),
        Binary(_, left, right) => (Some(&**left), Some(&**right)),
    };
    first.into_iter().chain(second)
}

/// Whether a formula holds an Orc expression, and so needs compiling.
pub fn has_expressions(formula: &Formula) -> bool {
    match &formula.kind {
        FormulaKind::Atom { args, .. } => !args.is_empty(),
        FormulaKind::Quantified { .. } => true,
        _ => deep(|| operands(formula).any(has_expressions)),
    }
}

impl<'f> Names<'f> {
    pub fn of(file: &'f File) -> Result<Names<'f>, Diagnostic> {
        let mut names: HashMap<_, _> =
            BUILT_IN.into_iter().map(|(name, arity)| (name, Meaning::BuiltIn(arity))).collect();
        for item in &file.items {
            let (name, meaning) = match item {
                Item::Prop { name, params, body } => (name, Meaning::Prop(params, body)),
                Item::Formula { name, params, body } => (name, Meaning::Formula(params, body)),
                _ => continue,
            };
            if let Some(Meaning::Prop(..) | Meaning::Formula(..)) =
                names.insert(&name.text, meaning)
            {
                return Err(Diagnostic::at(
                    name.span,
                    format!("there is already a prop or a formula `{}`", name.text),
                ));
            }
        }
        Ok(Names(names))
    }

    /// Whether a formula, or one that it names, has a temporal operator.
    pub fn is_temporal(&self, formula: &'f Formula) -> bool {
        let (mut pending, mut named) = (vec![formula], HashSet::new());
        while let Some(formula) = pending.pop() {
            match &formula.kind {
                FormulaKind::Always(_)
                | FormulaKind::Eventually(_)
                | FormulaKind::Deadline(..)
                | FormulaKind::Binary(
                    Connective::Until | Connective::Release | Connective::WeakUntil,
                    ..,
                ) => return true,
                FormulaKind::Atom { name, .. } => {
                    if let Some(Meaning::Formula(_, body)) = self.0.get(&*name.text) {
                        pending.extend(named.insert(&name.text).then_some(*body));
                    }
                }
                _ => pending.extend(operands(formula)),
            }
        }
        false
    }

    /// `open` are the named formulas that this one is part of, and `done` those known to be sound.
    pub fn check(
        &self,
        formula: &'f Formula,
        open: &mut HashSet<&'f str>,
        done: &mut HashSet<&'f str>,
    ) -> Result<(), Diagnostic> {
        let FormulaKind::Atom { name, args } = &formula.kind else {
            return deep(|| {
                operands(formula).try_for_each(|operand| self.check(operand, open, done))
            });
        };
        let text = &*name.text;
        let meaning = self.0.get(text).ok_or_else(|| {
            let unknown = Diagnostic::at(name.span, format!("unknown prop `{text}`"));
            let unknown = unknown
                .help(format!("declare it with `prop {text} = ...`"))
                .suggest(text, self.0.keys().copied());
            crate::syntax::foreign_operator(text)
                .map_or(unknown, |near| Diagnostic { span: Some(name.span), ..near })
        })?;
        let arity = match *meaning {
            Meaning::Prop(params, _) | Meaning::Formula(params, _) => params.len(),
            Meaning::BuiltIn(arity) => arity,
        };
        if arity != args.len() {
            let plural = if arity == 1 { "" } else { "s" };
            return Err(Diagnostic::at(
                formula.span,
                format!("`{text}` takes {arity} argument{plural}, not {}", args.len()),
            ));
        }
        if let Meaning::Formula(_, body) = *meaning
            && !done.contains(text)
        {
            if !open.insert(text) {
                return Err(Diagnostic::at(
                    name.span,
                    format!("the formula `{text}` is defined in terms of itself"),
                ));
            }
            deep(|| self.check(body, open, done))?;
            done.extend(open.take(text));
        }
        Ok(())
    }
}
