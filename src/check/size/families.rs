//! Which names the size of a family rests on, as far as the text shows.

use std::collections::BTreeSet;

use crate::syntax::ast::{Decl, ExprKind, File, Item, PatternKind};

/// The names in the list of the family `name`, and in the top-level `val`s and defs that those stand
/// for. It is a guess: a local name is taken for a top-level one, and nested declarations are skipped.
pub fn names_behind<'f>(file: &'f File, name: &str) -> BTreeSet<&'f str> {
    let lists = file.items.iter().filter_map(|item| match item {
        Item::Place(place) if &*place.name.text == name => Some(&place.family.as_ref()?.1),
        _ => None,
    });
    let (mut pending, mut names) = (Vec::from_iter(lists), BTreeSet::new());
    while let Some(expr) = pending.pop() {
        pending.extend(expr.operands());
        let ExprKind::Var(used) = &expr.kind else { continue };
        if !names.insert(&*used.text) {
            continue;
        }
        for decl in file.decls() {
            match decl {
                Decl::Val { pattern, value, .. } => {
                    let binds = |it: &PatternKind| matches!(it, PatternKind::Var(own) if own.text == used.text);
                    pending.extend(pattern.parts().any(|it| binds(&it.kind)).then_some(value));
                }
                Decl::Def { name, clause, .. } if name.text == used.text => {
                    pending.extend(clause.exprs())
                }
                _ => {}
            }
        }
    }
    names
}
