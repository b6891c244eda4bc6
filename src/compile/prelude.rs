//! Orc's prelude, written in Orc. It is one scope, in which order does not matter.
//! Each of its clauses, and nothing else, starts a line with `def `.

use std::ops::Range;

use hashbrown::HashMap;

use crate::syntax::ast::Decl;
use crate::syntax::{self, Diagnostic, FileId, Sources};

const TEXT: &str = concat!(
    "\ndef (?)(r) = r.read()\ndef (:=)(r, v) = r.write(v)\n",
    include_str!("prelude/core.inc"),
    include_str!("prelude/state.inc"),
    include_str!("prelude/time.inc"),
    include_str!("prelude/idioms.inc"),
    include_str!("prelude/list.inc"),
    include_str!("prelude/util.inc"),
    include_str!("prelude/text.inc"),
);

#[derive(Debug)]
pub struct Prelude {
    pub(super) file: FileId,
    /// Where the clauses of each def are. They are parsed only when a program mentions it.
    clauses: HashMap<&'static str, Vec<Range<usize>>>,
}

impl Prelude {
    pub fn new(sources: &mut Sources) -> Prelude {
        let starts: Vec<usize> = TEXT.match_indices("\ndef ").map(|(at, _)| at + 1).collect();
        let mut clauses: HashMap<_, Vec<_>> = HashMap::with_capacity(starts.len());
        for (&start, end) in starts.iter().zip(starts[1..].iter().copied().chain([TEXT.len()])) {
            let head =
                TEXT[start + "def ".len()..].trim_start_matches("class ").trim_start_matches('(');
            let name = head.split(['(', ')']).next().unwrap_or(head);
            clauses.entry(name).or_default().push(start..end);
        }
        Prelude { file: sources.add("prelude", TEXT.to_owned()), clauses }
    }

    pub(super) fn has(&self, name: &str) -> bool {
        self.clauses.contains_key(name)
    }

    pub(super) fn names(&self) -> impl Iterator<Item = &str> {
        self.clauses.keys().copied().filter(|name| !name.starts_with("prelude'"))
    }

    pub(super) fn clauses(&self, name: &str) -> Result<Vec<Decl>, Diagnostic> {
        let mut decls = Vec::new();
        for part in self.clauses.get(name).into_iter().flatten() {
            decls.extend(syntax::parse_decls(self.file, TEXT, part.clone())?);
        }
        Ok(decls)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_def_is_filed_under_its_name_and_compiles() {
        let mut sources = Sources::default();
        let prelude = Prelude::new(&mut sources);
        for name in prelude.clauses.keys() {
            for decl in prelude.clauses(name).unwrap() {
                assert!(
                    matches!(&decl, Decl::Def { name: found, .. } if &*found.text == *name),
                    "{name}"
                );
            }
        }
        let names: Vec<&str> =
            prelude.names().filter(|name| name.starts_with(char::is_alphabetic)).collect();
        assert!(names.len() > 80);
        let program = format!("[(?), (:=), {}]", names.join(", "));
        let (_, file) =
            syntax::load(&mut sources, "all", program.as_bytes(), None, &mut Vec::new()).unwrap();
        crate::compile::compile(&file, &prelude, None).unwrap();
    }
}
