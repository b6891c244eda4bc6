//! `doc`: the library's entry for a name, or all the names.

use super::status::Status;
use super::{checks, console};
use crate::check::Error;
use crate::editor::library::{self, Entry};
use crate::report::{STRONG, paint, wrap};

const INDENT: &str = "    ";

pub fn doc(name: Option<&str>) -> Result<Status, Error> {
    let Some(name) = name else {
        console::print(&contents());
        return Ok(Status::Ok);
    };
    // `Ref()`, `(+)` and `.read` are ways to write a name too.
    let name = name.trim().trim_matches(['(', ')']).trim_start_matches('.');
    let methods = library::methods().filter(|&(of, method, _)| of == name || method == name);
    let mut found = Vec::from_iter(library::find(name).into_iter().chain(methods.map(|it| it.2)));
    found.dedup_by_key(|entry| &entry.forms);
    if found.is_empty() {
        return Err(checks::unknown("name", name, library::names().map(|(name, _)| name)));
    }
    console::print(&Vec::from_iter(found.into_iter().map(explain)).join("\n"));
    Ok(Status::Ok)
}

fn explain(entry: &Entry) -> String {
    let kind = if entry.is_prop() { "  (a built-in prop)" } else { "" };
    format!("{}{kind}\n{}", paint(STRONG, entry.forms.join(", ")), paragraph(&entry.meaning))
}

fn contents() -> String {
    let names = Vec::from_iter(library::names().filter(|(name, _)| !name.contains('.')));
    let mut text = String::new();
    for section in names.chunk_by(|a, b| a.1.section == b.1.section) {
        text += &format!("{}\n", paint(STRONG, section[0].1.section));
        text += &paragraph(&Vec::from_iter(section.iter().map(|(name, _)| *name)).join(" "));
    }
    text + "\nTo read about one, use doc NAME, as in doc Channel or doc Channel.get\n"
}

fn paragraph(text: &str) -> String {
    let lines = wrap(text, console::width().saturating_sub(INDENT.len()).max(20), usize::MAX);
    lines.iter().map(|line| format!("{INDENT}{}\n", line.trim_start())).collect()
}
