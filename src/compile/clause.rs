//! The clauses of a def: gathering them by name, and chaining them so that the first match runs.

use hashbrown::HashMap;

use super::Builtin;
use super::compiler::{Compiled, Compiler};
use super::pattern::{Matcher, bound_vars};
use super::program::{CodeId, Jump, Op, Operand};
use crate::syntax::ast::{Clause, Decl, Literal, Name};
use crate::syntax::{Diagnostic, Span};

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

impl Compiler<'_> {
    /// Runs `body` if the arguments match and the guard holds, and `next` if not.
    pub(super) fn clause(
        &mut self,
        matcher: Matcher,
        guard: Option<(CodeId, Span)>,
        body: CodeId,
        next: CodeId,
        span: Span,
    ) -> CodeId {
        if matcher.tests.is_empty() && guard.is_some() {
            // Orc's quirk: such a clause also falls through when its body halts silently.
            let guarded = self.guarded(guard, body, CodeId::STOP);
            return self.out.otherwise(guarded, next, span);
        }
        if matcher.tests.len() <= 1 || next == CodeId::STOP {
            let guarded = self.guarded(guard, body, next);
            return self.tests(matcher.tests, guarded, next);
        }
        // An extractor may publish any number of times, so only `;` can tell that it found nothing.
        let mut parts = bound_vars(&matcher.names);
        parts.retain(|var| !matcher.subjects.contains(var));
        let mut packed = vec![self.literal(Literal::Signal); 2];
        packed.extend(parts.iter().copied().map(Operand::Var));
        parts.splice(..0, [self.out.var(), self.out.var()]);
        let found = self.out.call(Builtin::Let, packed, span);
        let found = self.guarded(guard, found, CodeId::STOP);
        let found = self.tests(matcher.tests, found, CodeId::STOP);
        let nothing = self.out.call(Builtin::Let, Vec::new(), span);
        let (either, result) = (self.out.otherwise(found, nothing, span), self.out.var());
        let choose = self.unpack(result, parts, body, next, span);
        self.out.sequence(either, result, choose, span)
    }

    fn guarded(&mut self, guard: Option<(CodeId, Span)>, body: CodeId, next: CodeId) -> CodeId {
        let Some((guard, span)) = guard else { return body };
        let var = self.out.var();
        let error = self.out.call(Builtin::Ift, vec![Operand::Var(var)], span);
        let neither = self.out.otherwise(error, next, span);
        let [then, otherwise, neither, stopped] = [body, next, neither, next].map(Jump::to);
        let test = Op::If { condition: Operand::Var(var), then, otherwise, neither, stopped };
        let test = self.out.emit(test, span);
        self.out.prune(test, vec![(var, guard)], span)
    }
}
