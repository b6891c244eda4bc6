//! Finds unbound type names. Types are otherwise erased, as in Orc with its type checker off.

use std::collections::{BTreeSet, HashMap};

use crate::stack;
use crate::syntax::Diagnostic;
use crate::syntax::ast::{
    Clause, Decl, Expr, ExprKind, File, ImportKind, Name, Pattern, PatternKind,
};

/// The types of Orc's prelude, and the classes that it imports.
#[rustfmt::skip]
const PREDEFINED: [&str; 23] = [
    "Top", "Bot", "String", "Number", "Boolean", "Integer", "Signal", "List", "Option", "Cell", "Ref",
    "Semaphore", "Channel", "BoundedChannel", "Array", "Counter", "XML", "Interval", "Intervals",
    "Iterable", "JavaList", "JavaLinkedList", "InvokeExecutable",
];

type Checked = Result<(), Diagnostic>;

pub fn check_type_names(file: &File) -> Checked {
    let mut scope = Scope::default();
    scope.decls(&file.decls().collect::<Vec<_>>())?;
    file.scopes().into_iter().try_for_each(|(decls, body)| scope.block(decls, body))
}

/// The type names that the program has bound at one point.
#[derive(Default)]
struct Scope<'a> {
    visible: BTreeSet<&'a str>,
    /// `visible`, in order of binding.
    trail: Vec<&'a str>,
}

impl<'a> Scope<'a> {
    fn bind(&mut self, name: &'a Name) {
        if self.visible.insert(&name.text) {
            self.trail.push(&name.text);
        }
    }

    /// Runs `check` with `names` bound, then forgets them and whatever it bound.
    fn within(
        &mut self,
        names: impl IntoIterator<Item = &'a Name>,
        check: impl FnOnce(&mut Self) -> Checked,
    ) -> Checked {
        let mark = self.trail.len();
        names.into_iter().for_each(|name| self.bind(name));
        let checked = check(self);
        for name in self.trail.drain(mark..) {
            self.visible.remove(name);
        }
        checked
    }

    fn names(&self, names: &[Name]) -> Checked {
        let known = |name: &str| self.visible.contains(name) || PREDEFINED.contains(&name);
        match names.iter().filter(|name| !known(&name.text)).min_by_key(|name| name.span) {
            None => Ok(()),
            Some(name) => Err(Diagnostic::at(name.span, format!("unknown type `{}`", name.text))
                .suggest(&name.text, self.visible.iter().copied().chain(PREDEFINED))),
        }
    }

    fn block(&mut self, decls: &'a [Decl], body: Option<&'a Expr>) -> Checked {
        self.within([], |scope| {
            scope.decls(&decls.iter().collect::<Vec<_>>())?;
            body.map_or(Ok(()), |body| scope.expr(body))
        })
    }

    fn decls(&mut self, decls: &[&'a Decl]) -> Checked {
        decls.chunk_by(|a, b| a.joins_group() && b.joins_group()).try_for_each(
            |group| match group {
                [only] => self.decl(only),
                _ => self.group(group),
            },
        )
    }

    /// The type parameters of a signature, or of one clause, serve every clause of that def.
    fn group(&mut self, group: &[&'a Decl]) -> Checked {
        let mut defs: Vec<(Vec<&Name>, Vec<&Decl>)> = Vec::new();
        let mut indices = HashMap::new();
        for &decl in group {
            if let Decl::Signature { name, type_params, .. }
            | Decl::Def { name, clause: Clause { type_params, .. }, .. } = decl
            {
                let index = *indices.entry(&name.text).or_insert(defs.len());
                defs.resize_with(indices.len(), Default::default);
                defs[index].0.extend(type_params);
                defs[index].1.push(decl);
            }
        }
        defs.into_iter().try_for_each(|(params, parts)| {
            self.within(params, |scope| parts.into_iter().try_for_each(|part| scope.decl(part)))
        })
    }

    fn decl(&mut self, decl: &'a Decl) -> Checked {
        match decl {
            Decl::Val { pattern, value, .. } => {
                self.pattern(pattern)?;
                self.expr(value)
            }
            Decl::Def { clause, .. } => self.clause(clause),
            Decl::Signature { type_params, types, .. } => {
                self.within(type_params, |scope| scope.names(types))
            }
            Decl::Datatype { name, type_params, constructors } => {
                self.bind(name);
                self.within(type_params, |scope| {
                    constructors.iter().try_for_each(|constructor| scope.names(&constructor.types))
                })
            }
            Decl::TypeAlias { name, type_params, types } => {
                self.within(type_params, |scope| scope.names(types))?;
                self.bind(name);
                Ok(())
            }
            Decl::Include { decls, .. } => {
                stack::deep(|| self.decls(&decls.iter().collect::<Vec<_>>()))
            }
            Decl::Import { kind, name, .. } => {
                if *kind != ImportKind::Site {
                    self.bind(name);
                }
                Ok(())
            }
        }
    }

    fn clause(&mut self, clause: &'a Clause) -> Checked {
        self.within(&clause.type_params, |scope| {
            clause.params.iter().try_for_each(|param| scope.pattern(param))?;
            scope.names(&clause.result)?;
            clause.exprs().try_for_each(|expr| scope.expr(expr))
        })
    }

    fn pattern(&self, pattern: &Pattern) -> Checked {
        pattern.parts().try_for_each(|part| match &part.kind {
            PatternKind::Typed(_, types) => self.names(types),
            _ => Ok(()),
        })
    }

    fn expr(&mut self, expr: &'a Expr) -> Checked {
        stack::deep(|| {
            match &expr.kind {
                ExprKind::Block { decls, body } => return self.block(decls, Some(body)),
                ExprKind::Lambda(clause) => return self.clause(clause),
                ExprKind::Call { types, .. } | ExprKind::Typed { types, .. } => {
                    self.names(types)?
                }
                ExprKind::Sequence { pattern: Some(pattern), .. }
                | ExprKind::Prune { pattern: Some(pattern), .. } => self.pattern(pattern)?,
                _ => {}
            }
            expr.operands().into_iter().try_for_each(|operand| self.expr(operand))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::syntax::tests::parsed;

    #[test]
    fn accepts_bound_names() {
        for text in [
            "type Tree[T] = Fork(Tree[T], T) | Leaf()\nLeaf() :: Tree[Integer]",
            "def box[A](A) :: Ref[A]\ndef box(x) = Ref[A](x)\nbox(1)",
            "import class Map = \"java.util.HashMap\"\n1 :!: Map",
            "1 :!: lambda[X](X) :: {. a :: X .}",
            "node N { 1 :: Id }\ntype Id = Integer",
        ] {
            assert_eq!(check_type_names(&parsed(text)), Ok(()), "{text}");
        }
    }

    #[test]
    fn finds_unbound_names_everywhere() {
        for text in [
            "1 :: T",
            "Ref[T]()",
            "1 >(_, x :: T)> x",
            "def f[T](x) = x\ndef g(x :: T) = x\n1",
            "(type T = Top 1) | (2 :: T)",
            "type T = List[T]\n1",
            "1 :: (lambda[T]() :: T, T)",
            "import site T = \"x\"\n1 :: T",
            "site S { type T = Top }\nnode N { 1 :: T }",
            "1\ncheck c: p(1 :: T)",
        ] {
            let error = check_type_names(&parsed(text)).expect_err(text);
            assert_eq!(error.message, "unknown type `T`");
        }
    }

    #[test]
    fn suggests_the_nearest_type() {
        let error = check_type_names(&parsed("1 :: Integr")).unwrap_err();
        assert_eq!(error.help.as_deref(), Some("did you mean `Integer`?"));
    }
}
