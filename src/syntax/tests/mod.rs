//! Tests of the front end as a whole, from bytes to a tree or a message.

mod files;
mod grammar;
mod mistakes;
mod sizes;

use super::ast::File;
use super::{Diagnostic, Sources, load};

/// What became of one text. Messages are rendered.
struct Loaded {
    tree: Result<File, String>,
    warnings: Vec<String>,
}

fn loaded(bytes: impl AsRef<[u8]>, folder: Option<&std::path::Path>) -> Loaded {
    let (mut sources, mut warnings) = (Sources::default(), Vec::new());
    let result = load(&mut sources, "m.orc", bytes.as_ref(), folder, &mut warnings);
    let render = |diagnostic: Diagnostic| diagnostic.render(&sources);
    let tree = result.map(|(_, file)| file).map_err(render);
    Loaded { tree, warnings: warnings.into_iter().map(render).collect() }
}

#[track_caller]
pub fn parsed(text: &str) -> File {
    loaded(text, None).tree.unwrap_or_else(|error| panic!("{error}"))
}

#[track_caller]
fn refused(text: &str) -> String {
    loaded(text, None).tree.err().unwrap_or_else(|| panic!("accepted: {text}"))
}
