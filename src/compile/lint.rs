//! Warnings about programs that are legal but hardly what their author meant.
//!
//! Each rule warns only where it is sure, so that a correct model checks in silence.

use std::collections::HashSet;

use num_traits::Zero;
use petgraph::algo::kosaraju_scc;
use petgraph::graphmap::DiGraphMap;

use crate::stack;
use crate::syntax::ast::{Clause, Decl, Expr, ExprKind, File, Literal, Name, Pattern, PatternKind};
use crate::syntax::{Diagnostic, Span, limits};

/// The warnings about a file, in source order.
pub fn lint(file: &File) -> Vec<Diagnostic> {
    let mut lint = Lint::default();
    lint.decls(file.decls());
    for (decls, body) in file.scopes() {
        lint.decls(decls);
        body.into_iter().for_each(|body| lint.expr(body));
    }
    lint.warnings.sort_by_key(|warning| warning.span);
    lint.warnings.truncate(limits::WARNINGS);
    lint.warnings
}

#[derive(Default)]
struct Lint {
    warnings: Vec<Diagnostic>,
}

impl Lint {
    fn warn(&mut self, span: Span, message: String, help: impl Into<String>) {
        self.warnings.push(Diagnostic::at(span, message).help(help));
    }

    fn decls<'a>(&mut self, decls: impl IntoIterator<Item = &'a Decl>) {
        let decls: Vec<&Decl> = decls.into_iter().collect();
        for group in decls.chunk_by(|a, b| a.joins_group() && b.joins_group()) {
            let clauses: Vec<_> = group
                .iter()
                .filter_map(|decl| match decl {
                    Decl::Def { name, clause, .. } => Some((name, clause)),
                    _ => None,
                })
                .collect();
            if !clauses.is_empty() {
                self.unreachable_clauses(&clauses);
                self.unguarded_recursion(&clauses);
            }
        }
        for decl in decls {
            match decl {
                Decl::Val { value, .. } => self.expr(value),
                Decl::Def { clause, .. } => clause.exprs().for_each(|expr| self.expr(expr)),
                Decl::Include { decls, .. } => stack::deep(|| self.decls(decls)),
                _ => {}
            }
        }
    }

    fn expr(&mut self, expr: &Expr) {
        stack::deep(|| {
            match &expr.kind {
                ExprKind::Block { decls, .. } => self.decls(decls),
                ExprKind::Record(fields) => self.repeated_keys(fields),
                _ => self.truncated_time(expr),
            }
            expr.operands().into_iter().for_each(|operand| self.expr(operand));
        });
    }

    fn repeated_keys(&mut self, fields: &[(Name, Expr)]) {
        let mut seen = HashSet::new();
        for (key, _) in fields.iter().filter(|(key, _)| !seen.insert(&key.text)) {
            let message = format!("this record has the key `{}` more than once", key.text);
            self.warn(key.span, message, "only the last value is kept");
        }
    }

    fn unreachable_clauses(&mut self, clauses: &[(&Name, &Clause)]) {
        let mut covered = HashSet::new();
        for (name, clause) in clauses {
            if covered.contains(&name.text) {
                let message = format!("this clause of `{}` is unreachable", name.text);
                self.warn(
                    name.span,
                    message,
                    "an earlier clause takes every call; move that one last",
                );
            } else if takes_every_call(clause) {
                covered.insert(&name.text);
            }
        }
    }

    /// Warns once about each set of defs that call one another before anything can stop them.
    fn unguarded_recursion(&mut self, clauses: &[(&Name, &Clause)]) {
        let mut seen = HashSet::new();
        let mut graph = DiGraphMap::<&str, &Name>::new();
        for (name, clause) in clauses.iter().filter(|(name, _)| seen.insert(&name.text)) {
            if takes_every_call(clause) {
                let mut calls = EagerCalls::default();
                clause.params.iter().for_each(|param| calls.bind(param));
                calls.expr(&clause.body);
                // A later edge replaces an earlier one, and the first call is the one to show.
                calls.found.reverse();
                graph.extend(
                    calls.found.into_iter().map(|callee| (&*name.text, &*callee.text, callee)),
                );
            }
        }
        for component in kosaraju_scc(&graph) {
            let members: HashSet<&str> = component.iter().copied().collect();
            let calls = component.iter().flat_map(|&def| graph.edges(def));
            let inside = calls.filter(|(_, callee, _)| members.contains(callee));
            if let Some((_, _, call)) = inside.min_by_key(|(_, _, call)| call.span) {
                let message = format!(
                    "unguarded recursion: `{}` is called again at once, without end",
                    call.text
                );
                self.warn(call.span, message, "put the call behind a `>>`, an `if` or a pattern");
            }
        }
    }

    /// `Rwait(1/10)` waits for no time at all.
    fn truncated_time(&mut self, expr: &Expr) {
        let mut pending = match call(expr) {
            Some(("Rwait" | "rtimer" | "metronome", [time]) | ("timeout", [_, time])) => vec![time],
            Some(("Rwait" | "rtimer", [least, most])) => vec![most, least],
            _ => return,
        };
        while let Some(term) = pending.pop() {
            let Some((operator @ ("+" | "-" | "*" | "/"), [left, right])) = call(term) else {
                continue;
            };
            if let (ExprKind::Literal(Literal::Integer(n)), ExprKind::Literal(Literal::Integer(d))) =
                (&left.kind, &right.kind)
                && operator == "/"
                && !d.is_zero()
                && !(n % d).is_zero()
            {
                let message = format!("`{n}/{d}` is integer division here, and gives {}", n / d);
                let help = format!(
                    "write a decimal such as `0.1`, or declare `param t = {n}/{d}` and use `t`"
                );
                self.warn(term.span, message, help);
            }
            pending.extend([left, right]);
        }
    }
}

fn call(expr: &Expr) -> Option<(&str, &[Expr])> {
    match &expr.kind {
        ExprKind::Call { target, args, .. } => match &target.kind {
            ExprKind::Var(name) => Some((&name.text, args)),
            _ => None,
        },
        _ => None,
    }
}

fn is_lenient(pattern: &Pattern) -> bool {
    use PatternKind::*;
    pattern.parts().all(|part| matches!(part.kind, Wildcard | Var(_) | As(..) | Typed(..)))
}

fn takes_every_call(clause: &Clause) -> bool {
    clause.guard.is_none() && clause.params.iter().all(is_lenient)
}

/// The free names that an expression calls before it waits for anything.
#[derive(Default)]
struct EagerCalls<'a> {
    found: Vec<&'a Name>,
    /// Never unbound again: a name that is local anywhere is not trusted afterwards.
    local: HashSet<&'a str>,
}

impl<'a> EagerCalls<'a> {
    fn bind(&mut self, pattern: &'a Pattern) {
        for part in pattern.parts() {
            if let PatternKind::Var(name) | PatternKind::As(_, name) = &part.kind {
                self.local.insert(&name.text);
            }
        }
    }

    /// Enters `val pattern = value`, and says whether its scope starts at once.
    fn prune(&mut self, pattern: Option<&'a Pattern>, value: &'a Expr) -> bool {
        self.expr(value);
        pattern.inspect(|pattern| self.bind(pattern)).is_none_or(is_lenient)
    }

    /// Enters a declaration, and says whether its scope starts at once, with known names.
    fn decl(&mut self, decl: &'a Decl) -> bool {
        match decl {
            Decl::Val { pattern, value, .. } => return self.prune(Some(pattern), value),
            Decl::Def { name, .. } | Decl::Import { name, .. } => self.local.extend([&*name.text]),
            Decl::Datatype { constructors, .. } => {
                self.local.extend(constructors.iter().map(|constructor| &*constructor.name.text));
            }
            Decl::Include { .. } => return false,
            Decl::Signature { .. } | Decl::TypeAlias { .. } => {}
        }
        true
    }

    fn expr(&mut self, expr: &'a Expr) {
        use ExprKind::*;
        stack::deep(|| match &expr.kind {
            Lambda(_) => {}
            Sequence { left: first, .. }
            | Otherwise { left: first, .. }
            | If { condition: first, .. } => {
                self.expr(first);
            }
            Prune { left, pattern, right } => {
                if self.prune(pattern.as_ref(), right) {
                    self.expr(left);
                }
            }
            Block { decls, body } => {
                if decls.iter().all(|decl| self.decl(decl)) {
                    self.expr(body);
                }
            }
            kind => {
                if let Call { target, .. } = kind
                    && let Var(name) = &target.kind
                    && !self.local.contains(&*name.text)
                {
                    self.found.push(name);
                }
                expr.operands().into_iter().for_each(|operand| self.expr(operand));
            }
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::syntax::tests::parsed;

    #[test]
    fn warns_once_about_each_fault() {
        for (text, wanted) in [
            ("def f() = 1 | f() | f()\nf()", "unguarded recursion: `f`"),
            ("def f(n) = n * f(n - 1)\nf(3)", "unguarded recursion"),
            ("def f() = g()\ndef g() = val x = f() x\nf()", "unguarded recursion: `g`"),
            ("node N { def f() = f() >> 1\nf() }", "unguarded recursion"),
            ("def f(n) = 1\ndef g() = 2\ndef f(0) = 3\nf(0)", "clause of `f` is unreachable"),
            ("lambda() = {. a = 1, b = 2, a = 3 .}", "key `a` more than once"),
            ("Rwait(1/10)", "`1/10` is integer division here, and gives 0"),
            (
                "site S { def m(x) = timeout(x, 1 + 3/2) }\n1",
                "`3/2` is integer division here, and gives 1",
            ),
        ] {
            let warnings = lint(&parsed(text));
            assert!(
                matches!(&warnings[..], [only] if only.message.contains(wanted)),
                "{text}: {warnings:?}"
            );
        }
    }

    #[test]
    fn is_silent_about_sound_programs() {
        for text in [
            "def f() = 1 | Rwait(1) >> f()\nf()",
            "def f(n) = if n = 0 then 1 else f(n - 1)\nf(3)",
            "def f(0) = 1\ndef f(n) = n * f(n - 1)\nf(3)",
            "def f(n) if (n :> 0) = f(n - 1)\ndef f(_) = 0\nf(3)",
            "def f(f) = f()\ndef g() = def g() = 1 g()\ndef h() = lambda() = h()\n1",
            "def f(c) = c.get() ; f(c)\ndef g(c) = val (a, b) = c.get() g(c)\n1",
            "def f(_) = 1\nval x = 2\ndef f(_) = 3\nf(x)",
            "Rwait(10/2) | Rwait(1.0/10) | Rwait(1/0) | timeout(1/10, 1)",
        ] {
            assert_eq!(lint(&parsed(text)), [], "{text}");
        }
    }

    #[test]
    fn long_chains_overflow_no_stack() {
        let text = format!("def f(x{}) = 1{}\n1", ":_".repeat(100_000), "+1".repeat(100_000));
        let file = parsed(&text);
        assert_eq!(lint(&file), []);
        assert_eq!(crate::compile::types::check_type_names(&file), Ok(()));
    }
}
