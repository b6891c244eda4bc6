//! Finding and loading models, and writing a file whole or not at all.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use walkdir::{DirEntry, WalkDir};

use super::console;
use crate::check::{Error, Model};
use crate::syntax::{self, Sources};

/// `path` itself, or for a folder the `*.orc` files under it, in sorted order. Hidden files and
/// folders are passed over, and links to folders are not followed.
pub fn models(path: &Path) -> Vec<Result<PathBuf, Error>> {
    if path == Path::new("-") || !path.is_dir() {
        return vec![Ok(path.to_path_buf())];
    }
    let visible = |entry: &DirEntry| {
        entry.depth() == 0 || !entry.file_name().as_encoded_bytes().starts_with(b".")
    };
    let found: Vec<_> = (WalkDir::new(path).sort_by_file_name().into_iter().filter_entry(visible))
        .filter_map(|entry| match entry {
            Ok(entry) => is_model(entry.path()).then(|| Ok(entry.into_path())),
            Err(cause) => Some(Err(Error::new(format!("cannot search a folder: {cause}")))),
        })
        .collect();
    if found.is_empty() {
        return vec![Err(Error::new(format!("there is no .orc file in {}", path.display())))];
    }
    found
}

/// Loads a model and prints its warnings.
pub fn load(path: &Path) -> Result<Model, Error> {
    load_noting(path, &|_| {})
}

/// As `load`. `note` hears of each file before it is read.
pub fn load_noting(path: &Path, note: &dyn Fn(&Path)) -> Result<Model, Error> {
    note(path);
    let mut visit = |include: &Path, _| {
        note(include);
        None
    };
    let model = Model::build(&path.to_string_lossy(), &read(path)?, path.parent(), &mut visit)?;
    model.warnings().iter().for_each(console::warning);
    Ok(model)
}

/// Whether reading `path` may wait for ever, and give something else the next time.
pub fn is_stream(path: &Path) -> bool {
    path == Path::new("-") || fs::metadata(path).is_ok_and(|it| !it.is_file() && !it.is_dir())
}

/// A signal that is heeded no longer ends the process, so it has to end the wait for a stream.
fn read(path: &Path) -> Result<Vec<u8>, Error> {
    const LOOK_EVERY: Duration = Duration::from_millis(50);
    let read = |path: &Path| {
        syntax::read(path).map_err(|why| Error::from_diagnostic(&why, &Sources::default()))
    };
    let ((sender, receiver), owned) = (mpsc::channel(), path.to_path_buf());
    let reader = move || _ = sender.send(read(&owned));
    if !is_stream(path) || std::thread::Builder::new().spawn(reader).is_err() {
        return read(path);
    }
    loop {
        match receiver.recv_timeout(LOOK_EVERY) {
            Ok(bytes) => return bytes,
            Err(RecvTimeoutError::Timeout) if !console::interrupted() => {}
            Err(_) => {
                return Err(Error::new(format!("interrupted while reading {}", path.display())));
            }
        }
    }
}

fn is_model(path: &Path) -> bool {
    path.extension().is_some_and(|end| end.eq_ignore_ascii_case("orc")) && !path.is_dir()
}

/// Gives `path` these contents, or leaves it as it was.
pub fn write_report(path: &Path, contents: &str) -> io::Result<()> {
    // `--report *.orc` would otherwise destroy the first model.
    if is_model(path) {
        return Err(io::Error::other("that is a model's name; give one that ends in .html"));
    }
    let existing = fs::metadata(path).ok();
    if existing.as_ref().is_some_and(|file| !file.is_file()) {
        // A device or a pipe must not be renamed over, and a folder gives its own error.
        return fs::write(path, contents);
    }
    let path = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
    let folder = path.parent().unwrap_or(&path);
    // Opened by us, so that the file gets the usual permissions and not a temporary file's.
    let mut draft = tempfile::Builder::new().make_in(folder, |path| fs::File::create_new(path))?;
    draft.as_file_mut().write_all(contents.as_bytes())?;
    if let Some(existing) = existing {
        draft.as_file().set_permissions(existing.permissions())?;
    }
    draft.as_file().sync_all()?;
    draft.persist(&path).map(drop).map_err(|failure| failure.error)
}
