//! What each name means: the program's own scopes come first, then the prelude, then the builtins.

use std::sync::Arc;

use super::compiler::Compiler;
use super::program::{Constant, FunctionId, Operand};
use super::{Builtin, Prelude};
use crate::syntax::Diagnostic;
use crate::syntax::ast::Name;

/// The paper's names for Orc's sites.
const ALIASES: [(&str, Builtin); 4] = [
    ("if", Builtin::Ift),
    ("let", Builtin::Let),
    ("rtimer", Builtin::Rwait),
    ("clock", Builtin::Rtime),
];

/// Names of Orc's prelude that reach outside the program.
const OUTSIDE: [&str; 11] = [
    "HTTP",
    "Browse",
    "ReadXML",
    "WriteXML",
    "XMLElement",
    "XMLText",
    "XMLCData",
    "IsXML",
    "xml",
    "xattr",
    "InvokeExecutable",
];

impl Compiler<'_> {
    pub(super) fn lookup(&mut self, name: &Name) -> Result<Operand, Diagnostic> {
        let text = &*name.text;
        if let Some(meaning) = self.scope.find(text) {
            return Ok(meaning.clone());
        }
        if text.starts_with("prelude'") && name.span.file != self.prelude.file {
            return Err(self.unknown(name));
        }
        if let Some(def) = self.prelude_def(&name.text) {
            return Ok(Operand::Def(def, Box::default()));
        }
        let alias = ALIASES.iter().find(|(alias, _)| *alias == text).map(|&(_, builtin)| builtin);
        let constant = match (alias.or(Builtin::named(text)), text) {
            (Some(Builtin::Vclock), _) => {
                return Err(Diagnostic::at(name.span, "`Vclock` can only start a virtual clock")
                    .help("write `Vclock(IntegerTimeOrder) >> expression`"));
            }
            (Some(builtin), _) => self.out.builtin(builtin),
            (None, "Some" | "None") => {
                let (name, arity) = (name.text.clone(), usize::from(text == "Some"));
                self.out.constant(Constant::Constructor { name, arity, declaration: 0 })
            }
            (None, _) => return Err(self.unknown(name)),
        };
        Ok(Operand::Constant(constant))
    }

    /// Only the prelude's defs that a program mentions are compiled.
    fn prelude_def(&mut self, name: &Arc<str>) -> Option<FunctionId> {
        if let Some(&def) = self.prelude_defs.get(name) {
            return Some(def);
        }
        self.prelude.has(name).then(|| {
            let def =
                self.out.declare_named(&Name { text: name.clone(), span: Default::default() });
            self.prelude_defs.insert(name.clone(), def);
            self.prelude_pending.push((name.clone(), def));
            def
        })
    }

    fn unknown(&self, name: &Name) -> Diagnostic {
        let text = &*name.text;
        if OUTSIDE.contains(&text) {
            let message = format!(
                "`{text}` is not available: the web, XML and subprocess sites are left out"
            );
            return Diagnostic::at(name.span, message);
        }
        let known = self.scope.names().chain(library_names(self.prelude));
        let is_word = |name: &&str| name.starts_with(char::is_alphabetic);
        Diagnostic::at(name.span, format!("unknown name `{text}`"))
            .suggest(text, known.filter(is_word))
    }
}

/// Every name that a program can use without declaring it.
pub fn library_names(prelude: &Prelude) -> impl Iterator<Item = &str> {
    let built_in = Builtin::ALL.iter().map(|builtin| builtin.name());
    let writable = built_in.filter(|name| !name.contains(' ') && !name.starts_with("prelude'"));
    prelude.names().chain(writable).chain(ALIASES.map(|(alias, _)| alias)).chain(["Some", "None"])
}
