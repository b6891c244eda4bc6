//! A model's main file and everything that it includes, as one syntax tree.

use std::path::{Path, PathBuf};

use super::ast::{Clause, Decl, Expr, File, Formula, Item};
use super::token::Tokens;
use super::{Diagnostic, FileId, Sources, Span, decode, limits, parser, warn};
use crate::stack;

/// The parts of Orc's prelude, which is built in and precedes every program.
const PRELUDE_PARTS: [&str; 10] =
    ["core", "state", "time", "idioms", "list", "util", "text", "reflect", "web", "xml"];

/// Hears of each include, by its path and its place, before the file is looked for. It may give a
/// text to use instead of what the file holds.
pub type Visit<'v> = &'v mut dyn FnMut(&Path, Span) -> Option<String>;

#[cfg(test)]
pub fn load(
    sources: &mut Sources,
    name: &str,
    bytes: &[u8],
    folder: Option<&Path>,
    warnings: &mut Vec<Diagnostic>,
) -> Result<(FileId, File), Diagnostic> {
    load_visiting(sources, name, bytes, folder, warnings, &mut |_, _| None)
}

/// Decodes and parses a model. `folder` is where its includes are looked up; by default, the
/// current one.
pub fn load_visiting(
    sources: &mut Sources,
    name: &str,
    bytes: &[u8],
    folder: Option<&Path>,
    warnings: &mut Vec<Diagnostic>,
    visit: Visit,
) -> Result<(FileId, File), Diagnostic> {
    let mut loader = Loader {
        sources,
        warnings,
        visit,
        chain: Vec::new(),
        bytes: bytes.len(),
        tokens: 0,
        includes: 0,
    };
    let (id, mut file) = loader.parse(name, bytes, parser::file)?;
    if loader.sources.get(id).text.contains("include") {
        loader.file(&mut file, folder.unwrap_or(Path::new("")))?;
    }
    Ok((id, file))
}

struct Loader<'a> {
    sources: &'a mut Sources,
    warnings: &'a mut Vec<Diagnostic>,
    visit: Visit<'a>,
    /// The files being included, outermost first, by their canonical paths.
    chain: Vec<PathBuf>,
    bytes: usize,
    tokens: usize,
    includes: usize,
}

impl Loader<'_> {
    fn parse<T>(
        &mut self,
        name: &str,
        bytes: &[u8],
        parse: fn(&mut Tokens) -> Result<T, Diagnostic>,
    ) -> Result<(FileId, T), Diagnostic> {
        let unreadable = |why| Diagnostic::general(format!("cannot read `{name}`: {why}"));
        if bytes.len() > limits::SOURCE_BYTES {
            return Err(unreadable(decode::too_large()));
        }
        let decoded = decode::decode(bytes).map_err(unreadable)?;
        let id = self.sources.add(name, decoded.text);
        let mut tokens = parser::tokens(self.sources, id)?;
        self.tokens += tokens.list.len() - 1;
        if self.tokens > limits::TOKENS {
            let limit = limits::TOKENS;
            return Err(unreadable(format!(
                "the model has more than {limit} names, literals and symbols"
            )));
        }
        let tree = parse(&mut tokens)?;
        self.warnings.extend(warn::warnings(&tokens, decoded.legacy));
        Ok((id, tree))
    }

    fn file(&mut self, file: &mut File, folder: &Path) -> Result<(), Diagnostic> {
        for item in &mut file.items {
            match item {
                Item::Decl(decl) => self.decl(decl, folder)?,
                Item::Place(place) => {
                    place.family.iter_mut().try_for_each(|(_, list)| self.expr(list, folder))?;
                    place.decls.iter_mut().try_for_each(|decl| self.decl(decl, folder))?;
                    place.goal.iter_mut().try_for_each(|goal| self.expr(goal, folder))?;
                }
                Item::Prop { body, .. } => self.expr(body, folder)?,
                Item::Formula { body, .. } => self.formula(body, folder)?,
                Item::Check(check) => self.formula(&mut check.query.formula, folder)?,
                Item::Param { .. } | Item::Network { .. } => {}
            }
        }
        file.goal.iter_mut().try_for_each(|goal| self.expr(goal, folder))
    }

    fn formula(&mut self, formula: &mut Formula, folder: &Path) -> Result<(), Diagnostic> {
        use super::ast::FormulaKind::*;
        stack::deep(|| match &mut formula.kind {
            Bool(_) => Ok(()),
            Atom { args, .. } => args.iter_mut().try_for_each(|arg| self.expr(arg, folder)),
            Not(inner) | Always(inner) | Eventually(inner) | Deadline(_, inner) => {
                self.formula(inner, folder)
            }
            Binary(_, left, right) => {
                self.formula(left, folder)?;
                self.formula(right, folder)
            }
            Quantified { list, body, .. } => {
                self.expr(list, folder)?;
                self.formula(body, folder)
            }
        })
    }

    fn decl(&mut self, decl: &mut Decl, folder: &Path) -> Result<(), Diagnostic> {
        match decl {
            Decl::Val { value, .. } => self.expr(value, folder),
            Decl::Def { clause, .. } => self.clause(clause, folder),
            Decl::Include { path, span, decls } => {
                *decls = self.include(path, *span, folder)?;
                Ok(())
            }
            _ => Ok(()),
        }
    }

    fn clause(&mut self, clause: &mut Clause, folder: &Path) -> Result<(), Diagnostic> {
        clause.guard.iter_mut().chain([&mut clause.body]).try_for_each(|e| self.expr(e, folder))
    }

    fn expr(&mut self, expr: &mut Expr, folder: &Path) -> Result<(), Diagnostic> {
        use super::ast::ExprKind::*;
        stack::deep(|| match &mut expr.kind {
            Stop | Literal(_) | Var(_) => Ok(()),
            Tuple(items) | List(items) | Parallel(items) => {
                items.iter_mut().try_for_each(|item| self.expr(item, folder))
            }
            Record(fields) => fields.iter_mut().try_for_each(|(_, value)| self.expr(value, folder)),
            Call { target, args, .. } => {
                self.expr(target, folder)?;
                args.iter_mut().try_for_each(|arg| self.expr(arg, folder))
            }
            Field { target: inner, .. } | Typed { expr: inner, .. } => self.expr(inner, folder),
            Sequence { left, right, .. }
            | Prune { left, right, .. }
            | Otherwise { left, right } => {
                [left, right].into_iter().try_for_each(|side| self.expr(side, folder))
            }
            If { condition, then, otherwise } => [condition, then, otherwise]
                .into_iter()
                .try_for_each(|part| self.expr(part, folder)),
            Lambda(clause) => self.clause(clause, folder),
            Block { decls, body } => {
                decls.iter_mut().try_for_each(|decl| self.decl(decl, folder))?;
                self.expr(body, folder)
            }
        })
    }

    fn include(&mut self, name: &str, span: Span, folder: &Path) -> Result<Vec<Decl>, Diagnostic> {
        let refuse = |why: &str| Diagnostic::at(span, format!("cannot include `{name}`: {why}"));
        let path = folder.join(name);
        let unsaved = (self.visit)(&path, span);
        let Ok(identity) = path.canonicalize() else {
            let help = format!(
                "a name is relative to the including file, so this is `{}`",
                path.display()
            );
            let missing = refuse("there is no such file").help(help);
            return if is_prelude(name) { Ok(Vec::new()) } else { Err(missing) };
        };
        // Reading a pipe or a terminal could wait for ever.
        if !identity.is_file() {
            return Err(refuse("it is not an ordinary file"));
        }
        if self.chain.contains(&identity) {
            return Err(
                refuse("the includes form a cycle").help("this file is already being included")
            );
        }
        if self.chain.len() == limits::INCLUDE_DEPTH {
            return Err(refuse(&format!("includes nest more than {} deep", limits::INCLUDE_DEPTH)));
        }
        self.includes += 1;
        if self.includes > limits::INCLUDES {
            return Err(refuse(&format!("the model has more than {} includes", limits::INCLUDES)));
        }
        let locate = |error: Diagnostic| Diagnostic { span: error.span.or(Some(span)), ..error };
        let bytes = match unsaved {
            Some(text) => text.into_bytes(),
            None => decode::read(&identity).map_err(locate)?,
        };
        self.bytes += bytes.len();
        if self.bytes > limits::SOURCE_BYTES {
            let limit = limits::SOURCE_BYTES >> 20;
            return Err(refuse(&format!(
                "the model and its includes exceed the limit of {limit} MiB"
            )));
        }
        let (_, mut decls) =
            self.parse(&path.to_string_lossy(), &bytes, parser::decls).map_err(locate)?;
        self.chain.push(identity);
        let folder = path.parent().unwrap_or(folder);
        stack::deep(|| decls.iter_mut().try_for_each(|decl| self.decl(decl, folder)))?;
        self.chain.pop();
        Ok(decls)
    }
}

fn is_prelude(name: &str) -> bool {
    let part = name.strip_prefix("prelude/").and_then(|rest| rest.strip_suffix(".inc"));
    name == "prelude.inc" || part.is_some_and(|part| PRELUDE_PARTS.contains(&part))
}
