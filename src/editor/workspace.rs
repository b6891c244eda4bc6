//! The texts that the editor has open, each with its model and its runs.
//!
//! An open text stands in for its file wherever that is included. A change only marks the models
//! that it may touch, and `refresh` loads them again, so a burst of edits costs one load.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use lsp_types::{Location, Uri};

use super::index::Index;
use super::runs::Run;
use super::{indexer, positions, uris};
use crate::check::{Error, Model, Options, Subject};
use crate::syntax::{self, Sources, Span};

#[derive(Default)]
pub struct Workspace {
    pub documents: BTreeMap<Uri, Document>,
}

pub struct Document {
    /// Its path, or failing that a word for it. Its model's texts go by such names.
    pub name: String,
    identity: Option<PathBuf>,
    pub version: i32,
    pub text: String,
    is_stale: bool,
    pub loaded: Loaded,
    /// In the order in which they were started, one at most for each check.
    pub runs: Vec<Run>,
}

#[derive(Default)]
pub struct Loaded {
    pub model: Option<Arc<Model>>,
    /// Why there is no model, or what is wrong with the settings of its checks.
    pub errors: Vec<Error>,
    pub includes: Vec<Include>,
}

/// A file that a model has asked for, whether or not it exists.
pub struct Include {
    pub path: PathBuf,
    identity: PathBuf,
    pub span: Span,
}

impl Workspace {
    pub fn set(&mut self, uri: Uri, version: i32, text: &str) {
        let path = uris::to_path(&uri);
        let document = self.documents.entry(uri).or_insert_with(|| Document {
            name: path.as_ref().map_or("untitled".into(), |path| path.to_string_lossy().into()),
            identity: None,
            version,
            text: String::new(),
            is_stale: true,
            loaded: Loaded::default(),
            runs: Vec::new(),
        });
        let identity = path.map(|path| uris::identity(&path));
        (document.version, document.text) = (version, positions::normalized(text));
        (document.identity, document.is_stale) = (identity.clone(), true);
        for other in self.documents.values_mut() {
            other.is_stale |= other.includes(identity.as_deref());
        }
    }

    pub fn close(&mut self, uri: &Uri) {
        self.documents.remove(uri);
        self.files_changed();
    }

    pub fn files_changed(&mut self) {
        for document in self.documents.values_mut() {
            document.is_stale |= !document.loaded.includes.is_empty();
        }
    }

    /// Loads what is stale. Returns whether that has outdated any run.
    pub fn refresh(&mut self, options: &Options) -> bool {
        let stale = self.documents.iter().filter(|(_, document)| document.is_stale);
        let fresh = Vec::from_iter(stale.map(|(uri, it)| (uri.clone(), self.load(it, options))));
        let mut outdated = false;
        for (uri, loaded) in fresh {
            let Some(document) = self.documents.get_mut(&uri) else { continue };
            let models = document.loaded.model.as_ref().zip(loaded.model.as_ref());
            if !models.is_some_and(|(old, new)| old.sources().texts().eq(new.sources().texts())) {
                outdated |= !std::mem::take(&mut document.runs).is_empty();
            }
            (document.loaded, document.is_stale) = (loaded, false);
        }
        outdated
    }

    fn load(&self, document: &Document, options: &Options) -> Loaded {
        let mut includes = Vec::new();
        let mut visit = |path: &Path, span| {
            includes.push(Include { path: path.into(), identity: uris::identity(path), span });
            self.find(path).map(|(_, open)| open.text.clone())
        };
        let (name, text) = (&document.name, document.text.as_bytes());
        match Model::build(name, text, Path::new(name).parent(), &mut visit) {
            Err(error) => Loaded { model: None, errors: vec![error], includes },
            Ok(model) => {
                let plan = |check| model.plan(&Subject::Check(check), None, options).err();
                let errors = model.checks().into_iter().filter_map(plan).collect();
                Loaded { model: Some(Arc::new(model)), errors, includes }
            }
        }
    }

    fn find(&self, path: &Path) -> Option<(&Uri, &Document)> {
        let identity = Some(uris::identity(path));
        self.documents.iter().find(|(_, document)| document.identity == identity)
    }

    /// Whether a text is meant to be included, so that it needs no goal and may use names that it
    /// does not declare.
    pub fn is_part(&self, document: &Document) -> bool {
        let identity = document.identity.as_deref();
        let is_includer = |it: &Document| it.identity != document.identity && it.includes(identity);
        document.name.ends_with(".inc")
            || self.documents.values().any(is_includer) && !document.includes(identity)
    }

    pub fn index(&self, document: &Document) -> Index {
        let read = |path: &Path| match self.find(path) {
            Some((_, open)) => Some(open.text.clone()),
            // Reading a pipe could wait for ever.
            None => {
                let file = path.canonicalize().ok().filter(|file| file.is_file())?;
                Some(syntax::decode(&syntax::read(&file).ok()?).ok()?.text)
            }
        };
        indexer::build(&document.name, &document.text, &read)
    }

    /// Where a span of the model at `uri` is. An open file goes by the editor's own name for it.
    pub fn locate(&self, uri: &Uri, sources: &Sources, span: Span) -> Option<Location> {
        let name = &sources.get(span.file).name;
        let path = Path::new(name);
        let uri = match self.find(path) {
            _ if *name == self.documents.get(uri)?.name => uri.clone(),
            Some((open, _)) => open.clone(),
            None => uris::from_path(&path.canonicalize().ok()?)?,
        };
        Some(Location::new(uri, positions::range(sources, span)))
    }
}

impl Document {
    fn includes(&self, identity: Option<&Path>) -> bool {
        self.loaded.includes.iter().any(|include| Some(&*include.identity) == identity)
    }
}
