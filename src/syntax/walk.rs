//! The parts of a tree's nodes, for passes that treat most kinds of node alike.

use super::ast::{
    Clause, Decl, Expr, ExprKind, File, Formula, FormulaKind, Item, Pattern, PatternKind,
};

impl Expr {
    /// The expressions directly inside this one, in source order, but not those in declarations.
    pub fn operands(&self) -> Vec<&Expr> {
        use ExprKind::*;
        match &self.kind {
            Stop | Literal(_) | Var(_) => Vec::new(),
            Tuple(items) | List(items) | Parallel(items) => items.iter().collect(),
            Record(fields) => fields.iter().map(|(_, value)| value).collect(),
            Call { target, args, .. } => [&**target].into_iter().chain(args).collect(),
            Field { target: inner, .. } | Typed { expr: inner, .. } | Block { body: inner, .. } => {
                vec![inner]
            }
            Sequence { left, right, .. }
            | Prune { left, right, .. }
            | Otherwise { left, right } => vec![left, right],
            If { condition, then, otherwise } => vec![condition, then, otherwise],
            Lambda(clause) => clause.exprs().collect(),
        }
    }
}

impl Clause {
    /// The guard and the body.
    pub fn exprs(&self) -> impl Iterator<Item = &Expr> {
        self.guard.iter().chain([&self.body])
    }
}

impl Decl {
    /// Adjacent declarations of this kind form one mutually recursive group.
    pub fn joins_group(&self) -> bool {
        matches!(self, Decl::Def { .. } | Decl::Signature { .. })
    }
}

impl Formula {
    /// Every argument and every quantifier's list, at any depth.
    pub fn exprs(&self) -> Vec<&Expr> {
        use FormulaKind::*;
        let (mut found, mut pending) = (Vec::new(), vec![self]);
        while let Some(formula) = pending.pop() {
            match &formula.kind {
                Bool(_) => {}
                Atom { args, .. } => found.extend(args),
                Not(inner) | Always(inner) | Eventually(inner) | Deadline(_, inner) => {
                    pending.push(inner)
                }
                Binary(_, left, right) => pending.extend([&**right, &**left]),
                Quantified { list, body, .. } => {
                    found.push(list);
                    pending.push(body);
                }
            }
        }
        found
    }
}

impl File {
    /// Orc's own declarations at top level.
    pub fn decls(&self) -> impl Iterator<Item = &Decl> {
        self.items.iter().filter_map(|item| match item {
            Item::Decl(decl) => Some(decl),
            _ => None,
        })
    }

    /// All the Orc outside `decls`: each expression, with the declarations that are local to it.
    pub fn scopes(&self) -> Vec<(&[Decl], Option<&Expr>)> {
        let plain = |expr| (&[][..], Some(expr));
        let mut scopes = Vec::new();
        for item in &self.items {
            match item {
                Item::Place(place) => {
                    scopes.extend(place.family.iter().map(|(_, list)| plain(list)));
                    scopes.push((&place.decls[..], place.goal.as_ref()));
                }
                Item::Prop { body, .. } => scopes.push(plain(body)),
                Item::Formula { body, .. } => scopes.extend(body.exprs().into_iter().map(plain)),
                Item::Check(check) => {
                    scopes.extend(check.query.formula.exprs().into_iter().map(plain))
                }
                Item::Decl(_) | Item::Param { .. } | Item::Network { .. } => {}
            }
        }
        scopes.extend(self.goal.iter().map(plain));
        scopes
    }
}

impl Pattern {
    /// This pattern and every pattern inside it.
    pub fn parts(&self) -> impl Iterator<Item = &Self> {
        use PatternKind::*;
        let mut pending = vec![self];
        std::iter::from_fn(move || {
            let pattern = pending.pop()?;
            match &pattern.kind {
                Wildcard | Var(_) | Literal(_) => {}
                Tuple(items) | List(items) | Call(_, items) => pending.extend(items.iter().rev()),
                Record(fields) => pending.extend(fields.iter().rev().map(|(_, field)| field)),
                Cons(head, tail) => pending.extend([&**tail, &**head]),
                As(inner, _) | Typed(inner, _) => pending.push(inner),
            }
            Some(pattern)
        })
    }
}
