//! Results rendered for a reader or a tool: text, JSON, JUnit, annotations, HTML and DOT.
//!
//! Every renderer is a function from results to a string, and does no I/O. Results hold the user's
//! text as it is, so each renderer escapes it for its own medium.

mod chart;
pub mod coverage;
pub mod dot;
mod fold;
pub mod github;
pub mod html;
pub mod json;
pub mod junit;
mod list;
pub mod margin;
mod operations;
mod story;
mod style;
pub mod sweep;
pub mod text;
mod words;

use std::collections::BTreeMap;

use serde::Serialize;

use crate::check::{CheckResult, Margin, Verdict};

pub use style::{BAD, FAINT, GOOD, NOTICE, STRONG, clip, paint, wrap};
pub use words::{count, ending};

/// Everything that one command found.
#[derive(Default)]
pub struct Report {
    pub results: Vec<CheckResult>,
    pub bad_inputs: Vec<BadInput>,
    /// The text of each model, by the name in [`CheckResult::file`].
    pub sources: BTreeMap<String, String>,
    /// For each name that stands for a file, its path from the root of its repository. Standard
    /// input and the texts of the command line have none.
    pub files: BTreeMap<String, String>,
    /// Set when the results are one check at each value of a range.
    pub sweep: Option<sweep::Axis>,
    /// Set when the one result is that at the end of a search for a margin.
    pub margin: Option<Margin>,
}

impl Report {
    /// The name of a result, with its value in a sweep.
    fn title(&self, index: usize) -> String {
        let name = &self.results[index].name;
        self.sweep.as_ref().map_or(name.clone(), |axis| format!("{name} ({})", axis.setting(index)))
    }
}

/// A file or a check that could not be run.
#[derive(Clone, PartialEq, Eq, Serialize)]
pub struct BadInput {
    pub file: String,
    pub line: Option<u32>,
    pub message: String,
}

/// What a result means for whoever waits on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Standing {
    Ok,
    Failed,
    Inconclusive,
    Skipped,
}

impl Standing {
    pub fn of(result: &CheckResult) -> Standing {
        match result.verdict {
            Verdict::Inconclusive => Standing::Inconclusive,
            Verdict::Sampled if result.sample.as_ref().is_some_and(|it| it.undecided) => {
                Standing::Inconclusive
            }
            Verdict::Skipped if result.ok => Standing::Skipped,
            _ if result.ok => Standing::Ok,
            _ => Standing::Failed,
        }
    }
}
