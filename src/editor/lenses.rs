//! The command on each check: to run it, or while it runs to stop it.

use lsp_types::{Command, Range, Uri};
use serde_json::json;

use super::index::Role;
use super::positions;
use super::workspace::{Document, Workspace};
use crate::report::{Standing, text};

/// Both take the URI of a model and the name of a check.
pub const RUN: &str = "orcheck.run";
pub const STOP: &str = "orcheck.stop";

pub fn commands(workspace: &Workspace, uri: &Uri, document: &Document) -> Vec<(Range, Command)> {
    if workspace.is_part(document) {
        return Vec::new();
    }
    let index = workspace.index(document);
    let declared = index.symbols().filter(|symbol| symbol.role == Role::Check);
    let declared =
        declared.map(|it| (positions::range(&index.sources, it.extent), it.name.to_string()));
    let default = document.loaded.model.iter().filter(|model| !model.declares_checks());
    let default = default.flat_map(|model| model.checks()).map(|name| (Range::default(), name));
    let command = |(range, name): (Range, String)| {
        let run = document.runs.iter().find(|run| run.check == name);
        let (command, title) = match run.map(|run| &run.answer) {
            None | Some(Some(Err(_))) => (RUN, format!("▶ Run {name}")),
            Some(None) => (STOP, format!("■ Stop {name}")),
            Some(Some(Ok(result))) => {
                let mark = match Standing::of(result) {
                    Standing::Ok | Standing::Skipped => "✓",
                    Standing::Failed => "✗",
                    Standing::Inconclusive => "?",
                };
                (RUN, format!("{mark} {}", text::headline(result)))
            }
        };
        (range, Command::new(title, command.into(), Some(vec![json!(uri), json!(name)])))
    };
    declared.chain(default).map(command).collect()
}
