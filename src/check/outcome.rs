//! The result of a check, as every report shows it and as JSON stores it.
//!
//! These types are the JSON format: fields may be added, with a default, and are never removed.
//! Texts are the user's own and are not escaped; each report escapes them for its medium.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::trace::{End, Trace};
use crate::time::Time;

/// The answer to a check.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Verdict {
    /// True on every run.
    Holds,
    /// False on the run in the trace.
    Violated,
    /// `earliest` or `latest` found its time.
    Reached,
    /// `earliest`: no run gets there. `latest`: some run does not.
    Never,
    /// The search met a runtime error.
    Error,
    /// A limit or Ctrl-C stopped the search.
    Inconclusive,
    /// No random run that was tried refutes it, which is no proof.
    Sampled,
    /// The file has nothing to check.
    Skipped,
}

/// One check and its answer.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CheckResult {
    /// The model's file, as it was named.
    pub file: String,
    /// The check's name.
    pub name: String,
    /// The line of the `check` declaration, if it has one.
    #[serde(default)]
    pub line: Option<u32>,
    /// The formula or timed query, as written.
    #[serde(default)]
    pub query: String,
    /// Every param, `delays` and `refusals`; and `faults`, `drift`, `async`, `within`, `fair`,
    /// `strongly-fair` and `allow-errors` when they are set. Each value is written as on the command line.
    pub settings: BTreeMap<String, String>,
    /// The answer.
    pub verdict: Verdict,
    /// Whether the answer is the expected one.
    pub ok: bool,
    /// What follows `expect` in the check.
    #[serde(default)]
    pub expect: Option<String>,
    /// The time that `earliest` or `latest` found. For `Sampled`, only the best that was seen.
    pub time: Option<Time>,
    /// The violation exists only because the time bound cut runs short.
    pub at_bound: bool,
    /// The number of stored states.
    pub states: u64,
    /// The number of transitions followed.
    pub transitions: u64,
    /// Wall time.
    pub seconds: f64,
    /// One sentence more: the runtime error, the limit that was hit, or why the output is wrong.
    #[serde(default)]
    pub message: Option<String>,
    /// What may make the verdict mean less than it seems to.
    pub warnings: Vec<String>,
    /// The same, each with its kind and line.
    #[serde(default)]
    pub(crate) warning_details: Vec<Warning>,
    /// The answer is the expected one, but `--deny-warnings` keeps it from being ok.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) denied: bool,
    /// A signal came before the check began.
    #[serde(skip)]
    pub(crate) not_run: bool,
    /// For `holds`: the delays, faults, bound and fairness for which it does.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) covers: Option<String>,
    /// With `--coverage`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) coverage: Option<Coverage>,
    /// The run that shows the verdict.
    pub trace: Option<Trace>,
    /// For a violated `OUTPUT` check.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) output: Option<OutputMismatch>,
    /// With `--stats`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) stats: Option<Stats>,
    /// With `verify --sample`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) sample: Option<Sample>,
    /// Why the model is large, if a limit has stopped its search.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) size: Option<Size>,
}

/// The random runs that were taken.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Sample {
    pub runs: u64,
    pub seed: u64,
    /// The most steps that a run may take, and how many runs were cut off before their end.
    pub longest: u64,
    pub cut_off: u64,
    /// The runs neither bear out what the check expects nor refute it.
    pub undecided: bool,
}

/// What a search that was stopped has measured, and what follows from that. Each is a phrase.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Size {
    pub causes: Vec<String>,
    pub advice: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Warning {
    pub kind: WarningKind,
    pub message: String,
    pub line: Option<u32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum WarningKind {
    ComparedSite,
    BlockedProp,
    Vacuous,
    FirstStateOnly,
    NeedsTheCut,
    TimeStops,
    OutputBlock,
    EndlessComputation,
    TimelessLoop,
    /// In a result saved by a later release.
    #[serde(other)]
    Other,
}

/// What no run of a check has reached.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Coverage {
    pub lines: Vec<u32>,
    pub parts: Vec<Unreached>,
    /// Why some runs were not followed, if that is so.
    pub incomplete: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Unreached {
    pub kind: UnreachedKind,
    pub line: u32,
    /// A name, or the start of a branch's text.
    pub text: String,
    /// A number for it that is the same in each check of its file, and that of the part around it.
    #[serde(skip)]
    pub id: u32,
    #[serde(skip)]
    pub inside: Option<u32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum UnreachedKind {
    Method,
    Def,
    Branch,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct OutputMismatch {
    pub expected: Vec<OutputBlock>,
    pub actual: String,
}

/// An `OUTPUT` comment block.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct OutputBlock {
    pub text: String,
    pub permutable: bool,
    pub line: u32,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Stats {
    pub states_per_second: f64,
    pub bytes_per_state: f64,
    /// The share of place transitions that came from the cache, not from the interpreter.
    pub cache_hit_rate: f64,
    /// Each place and its number of distinct states, the largest first.
    pub places: Vec<(String, u64)>,
    /// Each rank's part, if a cluster did the search.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub ranks: Vec<RankStats>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RankStats {
    pub states: u64,
    pub transitions: u64,
    pub bytes_held: u64,
    pub bytes_sent: u64,
}

/// One distinct output of a program, and how its run ends.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Outcome {
    pub lines: Vec<String>,
    pub end: End,
}
