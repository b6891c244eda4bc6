//! What a CI service needs beyond standard output: paths from the repository's root, GitHub's
//! annotations, and its job summary.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::OpenOptions;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::console;
use super::flags::Format;
use crate::report::{Report, github};

pub fn is_github() -> bool {
    std::env::var_os("GITHUB_ACTIONS").is_some_and(|value| value == "true")
}

pub fn tell_github(report: &Report, format: Format) {
    // The runner reads commands from both streams.
    match format {
        Format::Text => console::print_raw(&github::render(report)),
        Format::Json | Format::Junit => console::print_stderr(&github::render(report)),
    }
    if let Some(path) = variable("GITHUB_STEP_SUMMARY")
        && let Err(cause) = add_summary(&path, report)
    {
        console::warning(format!("cannot write the job summary {}: {cause}", path.display()));
    }
}

/// Other commands of the same step write to this file too.
fn add_summary(path: &Path, report: &Report) -> io::Result<()> {
    let mut file = OpenOptions::new().append(true).create(true).open(path)?;
    let used = usize::try_from(file.metadata()?.len()).unwrap_or(usize::MAX);
    let gap = if used == 0 { "" } else { "\n" };
    let room = (github::LARGEST_SUMMARY - gap.len()).saturating_sub(used);
    match github::summary(report, room) {
        table if table.is_empty() => Err(io::Error::other("it is full")),
        table => file.write_all(format!("{gap}{table}").as_bytes()),
    }
}

/// The value for [`Report::files`].
pub fn files(report: &Report) -> BTreeMap<String, String> {
    let workspace = variable("GITHUB_WORKSPACE").and_then(|path| path.canonicalize().ok());
    let results = report.results.iter().map(|result| &result.file);
    let names = BTreeSet::from_iter(results.chain(report.bad_inputs.iter().map(|bad| &bad.file)));
    let locate = |name: &String| {
        let path = Path::new(name).canonicalize().ok().filter(|it| name != "-" && it.is_file())?;
        let inside = root(&path, workspace.as_deref()).and_then(|it| path.strip_prefix(it).ok());
        let from_root = inside.map(|inside| {
            Vec::from_iter(inside.iter().map(|part| part.to_string_lossy())).join("/")
        });
        Some((name.clone(), from_root.unwrap_or(name.trim_start_matches("./").into())))
    };
    names.into_iter().filter_map(locate).collect()
}

/// A workflow may check its repository out below the workspace, and that may have submodules. So
/// there the outermost repository counts; elsewhere only the nearest is known to be the user's.
fn root<'p>(file: &'p Path, workspace: Option<&'p Path>) -> Option<&'p Path> {
    let mut repositories = file.ancestors().filter(|folder| folder.join(".git").exists());
    match workspace.filter(|workspace| file.starts_with(workspace)) {
        Some(top) => repositories.take_while(|it| it.starts_with(top)).last().or(Some(top)),
        None => repositories.next(),
    }
}

fn variable(name: &str) -> Option<PathBuf> {
    std::env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from)
}
