//! A parsed and compiled model: where every check starts.

use std::path::Path;
use std::sync::Arc;

use super::{Error, names};
use crate::compile::{self, Prelude, Program};
use crate::syntax::ast::{Check, File, Item};
use crate::syntax::{self, Diagnostic, FileId, Sources, Visit};

/// The check that a file with none is given.
pub const DEFAULT_CHECK: (&str, &str) = ("noDeadlock", "[] ~deadlock");

/// An Orc program with its model declarations, ready to be checked.
#[derive(Debug)]
pub struct Model {
    pub(super) sources: Sources,
    pub(super) id: FileId,
    pub(super) file: File,
    includes: Vec<FileId>,
    pub(super) prelude: Prelude,
    pub(super) program: Arc<Program>,
    warnings: Vec<Diagnostic>,
}

impl Model {
    /// Reads a `.orc` file. `-` is standard input.
    pub fn load(path: impl AsRef<Path>) -> Result<Model, Error> {
        let path = path.as_ref();
        let bytes =
            syntax::read(path).map_err(|why| Error::from_diagnostic(&why, &Sources::default()))?;
        Model::from_bytes(&path.to_string_lossy(), &bytes, path.parent())
    }

    /// Reads a model from text. `name` stands for its file in messages; includes are looked for in
    /// the working directory.
    pub fn parse(name: &str, text: &str) -> Result<Model, Error> {
        Model::from_bytes(name, text.as_bytes(), None)
    }

    pub(crate) fn from_bytes(
        name: &str,
        bytes: &[u8],
        folder: Option<&Path>,
    ) -> Result<Model, Error> {
        Model::build(name, bytes, folder, &mut |_, _| None)
    }

    pub(crate) fn build(
        name: &str,
        bytes: &[u8],
        folder: Option<&Path>,
        visit: Visit,
    ) -> Result<Model, Error> {
        let mut sources = Sources::default();
        let mut build = || {
            let mut warnings = Vec::new();
            let (id, file) =
                syntax::load_visiting(&mut sources, name, bytes, folder, &mut warnings, visit)?;
            let includes = sources.ids().filter(|&other| other != id).collect();
            let prelude = Prelude::new(&mut sources);
            let program = Arc::new(compile::compile(&file, &prelude, None)?);
            compile::check_type_names(&file)?;
            names::check_names(&file)?;
            warnings.extend(compile::lint(&file));
            Ok((id, file, includes, prelude, program, warnings))
        };
        let (id, file, includes, prelude, program, warnings) =
            build().map_err(|why| Error::from_diagnostic(&why, &sources))?;
        Ok(Model { sources, id, file, includes, prelude, program, warnings })
    }

    /// What looks like a mistake in the text, each with file and line.
    pub fn warnings(&self) -> Vec<String> {
        self.warnings.iter().map(|warning| warning.render(&self.sources)).collect()
    }

    /// The same, before they are rendered.
    pub(crate) fn diagnostics(&self) -> &[Diagnostic] {
        &self.warnings
    }

    pub(crate) fn main_file(&self) -> FileId {
        self.id
    }

    /// The names of the checks, in order. A file with none has one, `noDeadlock`.
    pub fn checks(&self) -> Vec<String> {
        let names: Vec<String> =
            self.declared_checks().map(|check| check.name.text.to_string()).collect();
        if names.is_empty() { vec![DEFAULT_CHECK.0.into()] } else { names }
    }

    pub(crate) fn name(&self) -> &str {
        &self.sources.get(self.id).name
    }

    pub(crate) fn text(&self) -> &str {
        &self.sources.get(self.id).text
    }

    /// The names, literals and symbols of all that a real run executes.
    pub(crate) fn running_words(&self) -> Vec<&str> {
        syntax::running_words(&self.sources, (self.id, &self.file), &self.includes)
    }

    /// Its own texts, and the prelude's.
    pub(crate) fn sources(&self) -> &Sources {
        &self.sources
    }

    pub(crate) fn declares_checks(&self) -> bool {
        self.declared_checks().next().is_some()
    }

    pub(super) fn declared_checks(&self) -> impl Iterator<Item = &Check> + Clone {
        self.file
            .items
            .iter()
            .filter_map(|item| if let Item::Check(check) = item { Some(check) } else { None })
    }
}
