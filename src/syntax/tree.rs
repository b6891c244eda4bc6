//! What the grammar's rules build, and how deep trees are dropped.

use std::collections::HashSet;
use std::mem;
use std::sync::Arc;

use num_traits::Zero;
use unicode_normalization::UnicodeNormalization;

use super::ast::*;
use super::token::{Kind, Token};
use super::{Diagnostic, FileId, Span, literal};
use crate::stack;

type Built<T> = Result<T, Box<Diagnostic>>;

/// The result of each entry point of the grammar.
pub enum Parsed {
    File(File),
    Decls(Vec<Decl>),
    Query(Query),
    Setting(Setting),
}

pub enum CheckOption {
    Fair(Fairness),
    Within(Setting),
    With(Vec<(Name, Setting)>),
    Expect(Setting),
}

/// Builds the nodes that need the text or the position of a token.
pub struct Builder<'a> {
    pub file: FileId,
    pub source: &'a str,
}

impl Builder<'_> {
    fn span(&self, token: Token) -> Span {
        self.between(token, token)
    }

    fn between(&self, first: Token, last: Token) -> Span {
        Span { file: self.file, start: first.start, end: last.end }
    }

    fn text(&self, token: Token) -> &str {
        &self.source[token.start as usize..token.end as usize]
    }

    fn error(&self, token: Token, message: impl Into<String>) -> Box<Diagnostic> {
        Box::new(Diagnostic::at(self.span(token), message))
    }

    pub fn name(&self, token: Token) -> Name {
        let text = match self.text(token) {
            text if text.starts_with('(') => text[1..text.len() - 1].into(),
            text if text.is_ascii() => text.into(),
            text => text.nfc().collect::<String>().into(),
        };
        Name { text, span: self.span(token) }
    }

    fn string(&self, token: Token) -> Built<Arc<str>> {
        literal::string(self.text(token)).map_err(|why| self.error(token, why))
    }

    pub fn literal(&self, token: Token) -> Built<Literal> {
        Ok(match token.kind {
            Kind::Number => {
                literal::number(self.text(token)).map_err(|why| self.error(token, why))?
            }
            Kind::String => Literal::String(self.string(token)?),
            Kind::True => Literal::Bool(true),
            Kind::False => Literal::Bool(false),
            Kind::Null => Literal::Null,
            _ => Literal::Signal,
        })
    }

    pub fn negated(&self, number: Token) -> Built<Literal> {
        Ok(match self.literal(number)? {
            Literal::Integer(value) => Literal::Integer(-value),
            Literal::Decimal(value) => Literal::Decimal(-value),
            other => other,
        })
    }

    pub fn expr(&self, first: Token, kind: ExprKind, last: Token) -> Box<Expr> {
        expr(self.span(first), kind, self.span(last))
    }

    pub fn constant(&self, token: Token) -> Built<Box<Expr>> {
        Ok(self.expr(token, ExprKind::Literal(self.literal(token)?), token))
    }

    pub fn negative(&self, sign: Token, number: Token) -> Built<Box<Expr>> {
        Ok(self.expr(sign, ExprKind::Literal(self.negated(number)?), number))
    }

    pub fn variable(&self, token: Token) -> Box<Expr> {
        self.expr(token, ExprKind::Var(self.name(token)), token)
    }

    pub fn group(&self, open: Token, mut items: Vec<Expr>, close: Token) -> Box<Expr> {
        let kind = match items.as_mut_slice() {
            [only] => mem::replace(&mut only.kind, ExprKind::Stop),
            _ => ExprKind::Tuple(items),
        };
        self.expr(open, kind, close)
    }

    pub fn call(
        &self,
        target: Box<Expr>,
        types: Option<TypeNames>,
        args: Vec<Expr>,
        close: Token,
    ) -> Box<Expr> {
        let types = types.unwrap_or_default();
        expr(target.span, ExprKind::Call { target, args, types }, self.span(close))
    }

    fn operator(&self, token: Token, args: Vec<Expr>) -> ExprKind {
        let text = if token.kind == Kind::Negate { "0-" } else { self.text(token) };
        let name = Name { text: text.into(), span: self.span(token) };
        let target = self.expr(token, ExprKind::Var(name), token);
        ExprKind::Call { target, args, types: Vec::new() }
    }

    pub fn infix(&self, left: Expr, operator: Token, right: Expr) -> Box<Expr> {
        let (first, last) = (left.span, right.span);
        expr(first, self.operator(operator, vec![left, right]), last)
    }

    pub fn prefix(&self, operator: Token, operand: Expr) -> Box<Expr> {
        let last = operand.span;
        expr(self.span(operator), self.operator(operator, vec![operand]), last)
    }

    pub fn dereference(&self, operand: Expr, operator: Token) -> Box<Expr> {
        expr(operand.span, self.operator(operator, vec![operand]), self.span(operator))
    }

    pub fn conditional(
        &self,
        first: Token,
        condition: Box<Expr>,
        then: Box<Expr>,
        otherwise: Box<Expr>,
    ) -> Box<Expr> {
        let last = otherwise.span;
        expr(self.span(first), ExprKind::If { condition, then, otherwise }, last)
    }

    pub fn lambda(&self, first: Token, mut clause: Box<Clause>) -> Box<Expr> {
        clause.span.start = first.start;
        Box::new(Expr { span: clause.span, kind: ExprKind::Lambda(clause) })
    }

    pub fn clause(
        &self,
        type_params: Vec<Name>,
        open: Token,
        params: Vec<Pattern>,
        result: TypeNames,
        guard: Option<Box<Expr>>,
        body: Expr,
    ) -> Box<Clause> {
        let span = cover(self.span(open), body.span);
        Box::new(Clause { type_params, params, result, guard: guard.map(|g| *g), body, span })
    }

    pub fn include(&self, first: Token, path: Token) -> Built<Box<Decl>> {
        let span = self.between(first, path);
        Ok(Box::new(Decl::Include { path: self.string(path)?, span, decls: Vec::new() }))
    }

    pub fn import(
        &self,
        first: Token,
        kind: ImportKind,
        name: Name,
        class: Token,
    ) -> Built<Box<Decl>> {
        let span = self.between(first, class);
        Ok(Box::new(Decl::Import { kind, name, class: self.string(class)?, span }))
    }

    pub fn pattern(&self, first: Token, kind: PatternKind, last: Token) -> Box<Pattern> {
        Box::new(Pattern { kind, span: self.between(first, last) })
    }

    pub fn group_pattern(
        &self,
        open: Token,
        mut items: Vec<Pattern>,
        close: Token,
    ) -> Box<Pattern> {
        let kind = match items.as_mut_slice() {
            [only] => mem::replace(&mut only.kind, PatternKind::Wildcard),
            _ => PatternKind::Tuple(items),
        };
        self.pattern(open, kind, close)
    }

    pub fn setting(&self, first: Token, kind: SettingKind, last: Token) -> Box<Setting> {
        Box::new(Setting { kind, span: self.between(first, last) })
    }

    pub fn fraction(&self, sign: Option<Token>, above: Token, below: Token) -> Built<Box<Setting>> {
        let numerator = if sign.is_some() { self.negated(above) } else { self.literal(above) };
        match (numerator?, self.literal(below)?) {
            (_, Literal::Integer(zero)) if zero.is_zero() => {
                Err(self.error(below, "a fraction's denominator cannot be 0"))
            }
            (Literal::Integer(n), Literal::Integer(d)) => {
                Ok(self.setting(sign.unwrap_or(above), SettingKind::Fraction(n, d), below))
            }
            _ => Err(self.error(above, "a fraction is made of whole numbers, as in `1/10`")),
        }
    }

    pub fn range(
        &self,
        from: Box<Setting>,
        dots: Token,
        to: Option<Box<Setting>>,
        step: Option<Box<Setting>>,
    ) -> Built<Box<Setting>> {
        if from.span.end != dots.start {
            return Err(self.error(dots, "a range has no space around `..`, as in `1..2`"));
        }
        let end = step.as_ref().or(to.as_ref()).map_or(dots.end, |last| last.span.end);
        let span = Span { end, ..from.span };
        Ok(Box::new(Setting { kind: SettingKind::Range { from, to, step }, span }))
    }

    pub fn network(&self, site: Option<Name>, settings: Vec<(Name, Box<Setting>)>) -> Box<Item> {
        Box::new(Item::Network { site, settings: unbox(settings) })
    }

    pub fn check(
        &self,
        first: Token,
        name: Name,
        query: Query,
        options: Vec<(Token, CheckOption)>,
    ) -> Built<Box<Item>> {
        let span = cover(self.span(first), query.span);
        let with = Vec::new();
        let mut check =
            Check { name, query, fairness: Fairness::None, within: None, with, expect: None, span };
        let mut seen = Vec::new();
        for (word, option) in options {
            if seen.contains(&word.kind) {
                return Err(self.error(word, format!("this check has `{}` twice", self.text(word))));
            }
            seen.push(word.kind);
            check.span.end = match &option {
                CheckOption::Fair(_) => word.end,
                CheckOption::Within(value) | CheckOption::Expect(value) => value.span.end,
                CheckOption::With(all) => all.last().map_or(word.end, |(_, value)| value.span.end),
            };
            match option {
                CheckOption::Fair(fairness) => check.fairness = fairness,
                CheckOption::Within(bound) => check.within = Some(bound),
                CheckOption::With(settings) => check.with = settings,
                CheckOption::Expect(value) => check.expect = Some(expectation(value)),
            }
        }
        Ok(Box::new(Item::Check(check)))
    }

    pub fn query(&self, word: Option<Token>, kind: QueryKind, formula: Formula) -> Box<Query> {
        let span = word.map_or(formula.span, |word| cover(self.span(word), formula.span));
        Box::new(Query { kind, formula, span })
    }

    pub fn formula(&self, first: Token, kind: FormulaKind, last: Token) -> Box<Formula> {
        Box::new(Formula { kind, span: self.between(first, last) })
    }

    pub fn group_formula(
        &self,
        open: Token,
        mut inner: Box<Formula>,
        close: Token,
    ) -> Box<Formula> {
        inner.span = self.between(open, close);
        inner
    }

    pub fn modal(
        &self,
        first: Token,
        wrap: impl FnOnce(Box<Formula>) -> FormulaKind,
        operand: Box<Formula>,
    ) -> Box<Formula> {
        Box::new(Formula { span: cover(self.span(first), operand.span), kind: wrap(operand) })
    }

    pub fn quantified(
        &self,
        word: Token,
        var: Name,
        list: Expr,
        body: Box<Formula>,
    ) -> Box<Formula> {
        let forall = self.text(word) == "forall";
        self.modal(word, |body| FormulaKind::Quantified { forall, var, list, body }, body)
    }
}

fn expectation(value: Setting) -> Expect {
    match &value.kind {
        SettingKind::Name(name) if &*name.text == "violated" => Expect::Violated,
        SettingKind::Name(name) if &*name.text == "never" => Expect::Never,
        _ => Expect::Time(value),
    }
}

fn cover(first: Span, last: Span) -> Span {
    Span { end: last.end, ..first }
}

fn expr(first: Span, kind: ExprKind, last: Span) -> Box<Expr> {
    Box::new(Expr { kind, span: cover(first, last) })
}

pub fn push<T>(mut items: Vec<T>, item: T) -> Vec<T> {
    items.push(item);
    items
}

pub fn unbox<T>(fields: Vec<(Name, Box<T>)>) -> Vec<(Name, T)> {
    fields.into_iter().map(|(name, value)| (name, *value)).collect()
}

pub fn block(decls: Vec<Decl>, body: Box<Expr>) -> Box<Expr> {
    let first = match decls.first() {
        Some(Decl::Val { pattern, .. }) => pattern.span,
        Some(Decl::Include { span, .. } | Decl::Import { span, .. }) => *span,
        Some(
            Decl::Def { name, .. }
            | Decl::Signature { name, .. }
            | Decl::Datatype { name, .. }
            | Decl::TypeAlias { name, .. },
        ) => name.span,
        None => body.span,
    };
    let last = body.span;
    expr(first, ExprKind::Block { decls, body }, last)
}

pub fn typed(inner: Box<Expr>, types: TypeNames) -> Box<Expr> {
    Box::new(Expr { span: inner.span, kind: ExprKind::Typed { expr: inner, types } })
}

pub fn otherwise(left: Box<Expr>, right: Box<Expr>) -> Box<Expr> {
    Box::new(Expr { span: cover(left.span, right.span), kind: ExprKind::Otherwise { left, right } })
}

pub fn prune(left: Box<Expr>, pattern: Option<Box<Pattern>>, right: Box<Expr>) -> Box<Expr> {
    let (first, last) = (left.span, right.span);
    expr(first, ExprKind::Prune { left, pattern: pattern.map(|p| *p), right }, last)
}

pub fn sequence(left: Box<Expr>, pattern: Option<Box<Pattern>>, right: Box<Expr>) -> Box<Expr> {
    let (first, last) = (left.span, right.span);
    expr(first, ExprKind::Sequence { left, pattern: pattern.map(|p| *p), right }, last)
}

pub fn parallel(mut left: Box<Expr>, right: Expr) -> Box<Expr> {
    let (first, last) = (left.span, right.span);
    let ExprKind::Parallel(branches) = &mut left.kind else {
        return expr(first, ExprKind::Parallel(vec![*left, right]), last);
    };
    branches.push(right);
    left.span.end = last.end;
    left
}

pub fn field(target: Box<Expr>, name: Name) -> Box<Expr> {
    Box::new(Expr { span: cover(target.span, name.span), kind: ExprKind::Field { target, name } })
}

pub fn def(class: Option<Token>, name: Name, mut clause: Clause) -> Box<Decl> {
    clause.span.start = name.span.start;
    Box::new(Decl::Def { name, class: class.is_some(), clause })
}

pub fn constructor(name: Name, slots: Vec<TypeNames>) -> Box<Constructor> {
    let arity = slots.len();
    Box::new(Constructor { name, arity, types: slots.into_iter().fold(Vec::new(), join) })
}

pub fn typed_pattern(inner: Box<Pattern>, types: TypeNames) -> Box<Pattern> {
    Box::new(Pattern { span: inner.span, kind: PatternKind::Typed(inner, types) })
}

pub fn as_pattern(inner: Box<Pattern>, name: Name) -> Box<Pattern> {
    Box::new(Pattern { span: cover(inner.span, name.span), kind: PatternKind::As(inner, name) })
}

pub fn cons_pattern(head: Box<Pattern>, tail: Box<Pattern>) -> Box<Pattern> {
    Box::new(Pattern { span: cover(head.span, tail.span), kind: PatternKind::Cons(head, tail) })
}

/// Moves the shorter list into the longer, so that nested types take no quadratic time.
pub fn join(a: TypeNames, b: TypeNames) -> TypeNames {
    let (mut long, short) = if a.len() >= b.len() { (a, b) } else { (b, a) };
    long.extend(short);
    long
}

pub fn function_type(bound: Vec<Name>, params: TypeNames, result: TypeNames) -> TypeNames {
    let mut free = join(params, result);
    if !bound.is_empty() {
        // Keeping one mention of each name bounds the work of the types around this one.
        let mut known: HashSet<_> = bound.into_iter().map(|name| name.text).collect();
        free.retain(|name| known.insert(name.text.clone()));
    }
    free
}

pub fn place(
    kind: PlaceKind,
    name: Name,
    family: Option<(Name, Box<Expr>)>,
    decls: Option<Vec<Decl>>,
    goal: Option<Box<Expr>>,
) -> Box<Item> {
    let family = family.map(|(var, list)| (var, *list));
    let (decls, goal) = (decls.unwrap_or_default(), goal.map(|goal| *goal));
    Box::new(Item::Place(Place { kind, name, family, decls, goal }))
}

pub fn connect(left: Box<Formula>, connective: Connective, right: Box<Formula>) -> Box<Formula> {
    let span = cover(left.span, right.span);
    Box::new(Formula { kind: FormulaKind::Binary(connective, left, right), span })
}

impl Drop for Expr {
    fn drop(&mut self) {
        if !matches!(self.kind, ExprKind::Stop | ExprKind::Literal(_) | ExprKind::Var(_)) {
            stack::deep(|| self.kind = ExprKind::Stop);
        }
    }
}

impl Drop for Pattern {
    fn drop(&mut self) {
        if !matches!(self.kind, PatternKind::Wildcard | PatternKind::Var(_)) {
            stack::deep(|| self.kind = PatternKind::Wildcard);
        }
    }
}

impl Drop for Formula {
    fn drop(&mut self) {
        stack::deep(|| self.kind = FormulaKind::Bool(true));
    }
}
