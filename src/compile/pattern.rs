//! Patterns to core code.
//!
//! A pattern becomes a [`Shape`], which matches in one step. Only `K(p, ...)` with a `K` that is not
//! known to be a datatype's constructor needs a call, of `K.unapply`, and a further shape after it.

use std::sync::Arc;

use hashbrown::HashSet;

use super::compiler::{Compiled, Compiler};
use super::program::{CodeId, Constant, Jump, Op, Operand, Shape, Var};
use crate::stack::deep;
use crate::syntax::ast::{Literal, Name, Pattern, PatternKind};
use crate::syntax::{Diagnostic, Span};

/// The steps that match some variables against patterns, in order.
#[derive(Default)]
pub struct Matcher {
    pub subjects: Vec<Var>,
    pub tests: Vec<Test>,
    /// The names that the patterns bind.
    pub names: Vec<(Name, Var)>,
}

pub enum Test {
    Shapes { subjects: Vec<Var>, shapes: Vec<Shape>, binds: Vec<Var>, span: Span },
    Unapply { extractor: Operand, subject: Var, result: Var, span: Span },
}

/// What a walk over one shape collects.
#[derive(Default)]
struct Parts<'p> {
    binds: Vec<Var>,
    names: Vec<(Name, Var)>,
    extractors: Vec<(Var, &'p Name, &'p [Pattern])>,
}

impl Compiler<'_> {
    /// Compiles the pattern of a combinator, and brings its names into scope.
    pub(super) fn matcher(&mut self, pattern: Option<&Pattern>) -> Compiled<Matcher> {
        let subject = self.out.var();
        self.matcher_for(vec![subject], pattern.map_or(&[], std::slice::from_ref))
    }

    pub(super) fn matcher_for(
        &mut self,
        subjects: Vec<Var>,
        patterns: &[Pattern],
    ) -> Compiled<Matcher> {
        let mut matcher = Matcher::default();
        let (mut strict, mut shapes, mut parts) = (Vec::new(), Vec::new(), Parts::default());
        for (&subject, pattern) in subjects.iter().zip(patterns) {
            let (names, inner) = peel(pattern);
            parts.names.extend(names.into_iter().map(|name| (name.clone(), subject)));
            if let Some(inner) = inner {
                strict.push(subject);
                shapes.push(self.shape(inner, &mut parts)?);
            }
        }
        if let Some(first) = patterns.first() {
            self.add_tests(&mut matcher, strict, shapes, parts, first.span)?;
        }
        matcher.subjects = subjects;
        let mut seen = HashSet::new();
        for (name, var) in &matcher.names {
            if !seen.insert(name.text.clone()) {
                let message = format!("`{}` is bound twice in one pattern", name.text);
                return Err(
                    Diagnostic::at(name.span, message).help("use two names and compare them")
                );
            }
            self.scope.bind(name, Operand::Var(*var));
        }
        Ok(matcher)
    }

    fn add_tests(
        &mut self,
        matcher: &mut Matcher,
        subjects: Vec<Var>,
        shapes: Vec<Shape>,
        parts: Parts,
        span: Span,
    ) -> Compiled<()> {
        matcher.names.extend(parts.names);
        if !subjects.is_empty() {
            matcher.tests.push(Test::Shapes { subjects, shapes, binds: parts.binds, span });
        }
        for (subject, name, patterns) in parts.extractors {
            let (extractor, result, span) = (self.lookup(name)?, self.out.var(), name.span);
            matcher.tests.push(Test::Unapply { extractor, subject, result, span });
            let mut parts = Parts::default();
            let shape = match patterns {
                [] => Shape::Equal(self.out.constant(Constant::Literal(Literal::Signal))),
                [one] => self.shape(one, &mut parts)?,
                many => Shape::Tuple(self.shapes(many, &mut parts)?),
            };
            deep(|| self.add_tests(matcher, vec![result], vec![shape], parts, span))?;
        }
        Ok(())
    }

    fn shape<'p>(&mut self, pattern: &'p Pattern, parts: &mut Parts<'p>) -> Compiled<Shape> {
        let (names, inner) = peel(pattern);
        if !names.is_empty() {
            let var = self.out.var();
            parts.binds.push(var);
            parts.names.extend(names.into_iter().map(|name| (name.clone(), var)));
            let inner = inner.map_or(Ok(Shape::Any), |inner| self.shape(inner, parts))?;
            return Ok(Shape::Bind(Box::new(inner)));
        }
        let Some(mut pattern) = inner else { return Ok(Shape::Any) };
        deep(|| {
            Ok(match &pattern.kind {
                PatternKind::Literal(literal) => {
                    Shape::Equal(self.out.constant(Constant::Literal(literal.clone())))
                }
                PatternKind::Tuple(items) => Shape::Tuple(self.shapes(items, parts)?),
                PatternKind::List(items) => Shape::List(self.shapes(items, parts)?, None),
                PatternKind::Record(fields) => {
                    let shapes = self.shapes(fields.iter().map(|(_, field)| field), parts)?;
                    Shape::Record(
                        fields.iter().map(|(name, _)| name.text.clone()).zip(shapes).collect(),
                    )
                }
                PatternKind::Call(name, items) => self.constructor_shape(name, items, parts)?,
                _ => {
                    let mut heads = Vec::new();
                    while let PatternKind::Cons(head, tail) = &pattern.kind {
                        heads.push(self.shape(head, parts)?);
                        pattern = tail;
                    }
                    Shape::List(heads, Some(Box::new(self.shape(pattern, parts)?)))
                }
            })
        })
    }

    fn constructor_shape<'p>(
        &mut self,
        name: &'p Name,
        items: &'p [Pattern],
        parts: &mut Parts<'p>,
    ) -> Compiled<Shape> {
        if let Operand::Constant(id) = self.lookup(name)?
            && matches!(self.out.constant_at(id), Constant::Constructor { arity, .. } if *arity == items.len())
        {
            return Ok(Shape::Tagged(id, self.shapes(items, parts)?));
        }
        let var = self.out.var();
        parts.binds.push(var);
        parts.extractors.push((var, name, items));
        Ok(Shape::Bind(Box::new(Shape::Any)))
    }

    fn shapes<'p>(
        &mut self,
        patterns: impl IntoIterator<Item = &'p Pattern>,
        parts: &mut Parts<'p>,
    ) -> Compiled<Vec<Shape>> {
        patterns.into_iter().map(|pattern| self.shape(pattern, parts)).collect()
    }

    /// Runs `then` for each match. A shape that does not fit leads to `otherwise`.
    pub(super) fn tests(&mut self, tests: Vec<Test>, then: CodeId, otherwise: CodeId) -> CodeId {
        tests.into_iter().rev().fold(then, |then, test| match test {
            Test::Shapes { subjects, shapes, binds, span } => {
                let subjects = subjects.into_iter().map(Operand::Var).collect();
                let (then, otherwise) = (Jump::binding(binds, then), Jump::to(otherwise));
                self.out.emit(Op::Match { subjects, shapes, then, otherwise }, span)
            }
            Test::Unapply { extractor: target, subject, result, span } => {
                let (member, args) = (Some(Arc::from("unapply")), vec![Operand::Var(subject)]);
                let call = self.out.emit(Op::Call { target, member, args, subject: span }, span);
                self.out.sequence(call, result, then, span)
            }
        })
    }

    /// `source >P> then`
    pub(super) fn filter(
        &mut self,
        source: CodeId,
        matcher: Matcher,
        then: CodeId,
        span: Span,
    ) -> CodeId {
        let then = self.tests(matcher.tests, then, CodeId::STOP);
        self.out.sequence(source, matcher.subjects[0], then, span)
    }

    pub(super) fn unpack(
        &mut self,
        tuple: Var,
        binds: Vec<Var>,
        then: CodeId,
        otherwise: CodeId,
        span: Span,
    ) -> CodeId {
        let shapes =
            vec![Shape::Tuple(binds.iter().map(|_| Shape::Bind(Box::new(Shape::Any))).collect())];
        self.tests(
            vec![Test::Shapes { subjects: vec![tuple], shapes, binds, span }],
            then,
            otherwise,
        )
    }
}

pub fn bound_vars(names: &[(Name, Var)]) -> Vec<Var> {
    let mut vars: Vec<Var> = names.iter().map(|&(_, var)| var).collect();
    vars.sort_unstable();
    vars.dedup();
    vars
}

/// The names that stand for the whole value, and the strict pattern under them, if there is one.
fn peel(mut pattern: &Pattern) -> (Vec<&Name>, Option<&Pattern>) {
    let mut names = Vec::new();
    loop {
        match &pattern.kind {
            PatternKind::Wildcard => return (names, None),
            PatternKind::Var(name) => {
                names.push(name);
                return (names, None);
            }
            PatternKind::As(inner, name) => {
                names.push(name);
                pattern = inner;
            }
            PatternKind::Typed(inner, _) => pattern = inner,
            _ => return (names, Some(pattern)),
        }
    }
}
