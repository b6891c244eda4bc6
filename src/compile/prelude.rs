//! Orc's prelude, written in Orc. It is one scope, in which order does not matter.

use std::sync::Arc;

use hashbrown::HashMap;

use super::Compiled;
use super::decl::{Def, clauses_by_name};
use crate::syntax::ast::Decl;
use crate::syntax::{self, FileId, Sources};

const TEXT: &str = concat!(
    "def (?)(r) = r.read()\ndef (:=)(r, v) = r.write(v)\n",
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
    clauses: HashMap<Arc<str>, Vec<Decl>>,
}

impl Prelude {
    pub fn load(sources: &mut Sources) -> Compiled<Prelude> {
        let file = sources.add("prelude", TEXT.to_owned());
        let mut clauses: HashMap<_, Vec<_>> = HashMap::new();
        for decl in syntax::parse_decls(sources, file)? {
            if let Decl::Def { name, .. } = &decl {
                clauses.entry(name.text.clone()).or_default().push(decl);
            }
        }
        Ok(Prelude { file, clauses })
    }

    pub(super) fn has(&self, name: &str) -> bool {
        self.clauses.contains_key(name)
    }

    pub(super) fn names(&self) -> impl Iterator<Item = &str> {
        self.clauses.keys().map(|name| &**name).filter(|name| !name.starts_with("prelude'"))
    }

    pub(super) fn def(&self, name: &str) -> Compiled<Option<Def<'_>>> {
        Ok(clauses_by_name(self.clauses.get(name).into_iter().flatten())?.pop())
    }
}
