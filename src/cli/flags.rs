//! The flags that commands share, and the [`Options`] they stand for.

use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, ValueEnum, ValueHint};

use super::console;
use super::values::{self, Delays};
use crate::check::Options;
use crate::reduce::Reduction;

#[derive(Args)]
pub struct ModelFile {
    /// The model, or - for standard input
    #[arg(value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub path: PathBuf,
}

#[derive(Args)]
pub struct Search {
    #[command(flatten)]
    settings: Settings,
    #[command(flatten)]
    limits: Limits,
}

#[derive(Args)]
#[command(next_help_heading = "Model")]
pub struct Settings {
    /// Cut runs at time T, such as 15, 0.5, 1/3 or a param; overrides a check's bound
    #[arg(long, value_name = "T", allow_hyphen_values = true, value_parser = values::bound)]
    within: Option<values::Bound>,
    /// Set a param, or a setting of the network such as faults or crashes; may be repeated
    #[arg(long, value_name = "NAME=VALUE", value_parser = values::setting)]
    set: Vec<(String, String)>,
    /// The delays that a message may take, such as 1..2 or 0.1,1/4,inf; inf loses it
    #[arg(long, value_name = "T,...", allow_hyphen_values = true)]
    delays: Option<Delays>,
    /// Let every delay and timer take any finite time; short for --set async=true
    #[arg(long = "async")]
    any_timing: bool,
    /// Leave out runs in which an action stays enabled forever and is never taken
    #[arg(long)]
    fair: bool,
    /// Also leave out runs in which an action is enabled again and again and never taken
    #[arg(long)]
    strongly_fair: bool,
    /// Let a runtime error halt its call, as in Orc, instead of ending the check
    #[arg(long)]
    allow_errors: bool,
}

#[derive(Args)]
#[command(next_help_heading = "Search")]
pub struct Limits {
    /// Search on N threads [default: one per core]
    #[arg(long, value_name = "N", value_parser = values::threads)]
    threads: Option<usize>,
    /// Turn every reduction off
    #[arg(long)]
    no_reduce: bool,
    /// Turn single reductions off
    #[arg(long, value_name = "REDUCTION", value_delimiter = ',', hide_short_help = true)]
    without: Vec<Reduction>,
    /// With ranges, let time pass in steps, and use no zones
    #[arg(long, hide_short_help = true)]
    grid: bool,
    /// Stop a check as inconclusive past N states
    #[arg(long, value_name = "N", value_parser = values::positive)]
    max_states: Option<u64>,
    /// Stop a check as inconclusive past this much memory, such as 512M or 2G
    #[arg(long, value_name = "SIZE", value_parser = values::size)]
    max_memory: Option<u64>,
    /// Stop a check as inconclusive after this many seconds
    #[arg(long, value_name = "SECONDS", allow_hyphen_values = true, value_parser = values::seconds)]
    timeout: Option<Duration>,
    /// For tests: make every slice and threshold so small that any model meets it
    #[arg(long, hide = true)]
    tiny_thresholds: bool,
}

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub struct Output {
    /// The form of the results on standard output
    #[arg(long, value_enum, default_value_t)]
    pub format: Format,
    /// Also write the results as one self-contained page
    #[arg(long, value_name = "FILE.html", value_hint = ValueHint::FilePath)]
    pub report: Option<PathBuf>,
    /// Show every result's run in this form [default: a chart, for failed and named checks]
    #[arg(long, value_enum, value_name = "FORM")]
    pub trace: Option<TraceForm>,
    /// Fold no step of a run, and show the values that change
    #[arg(long)]
    pub all_steps: bool,
    /// Show the search's speed and memory, and which places have the most states
    #[arg(long)]
    pub stats: bool,
    /// List the lines, methods and branches that no run reaches
    #[arg(long)]
    pub coverage: bool,
    /// Count a check that gets a warning as failed
    #[arg(long)]
    pub deny_warnings: bool,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
pub enum Format {
    #[default]
    Text,
    Json,
    Junit,
}

/// The formats of a command whose results are not verdicts.
#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
pub enum DataFormat {
    #[default]
    Text,
    Json,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum TraceForm {
    Chart,
    List,
    None,
}

impl Search {
    pub fn options(&self) -> Options {
        self.settings.apply(self.limits.options())
    }
}

impl Settings {
    pub fn apply(&self, options: Options) -> Options {
        let mut set = self.set.clone();
        if let Some(delays) = &self.delays {
            delays.warning.iter().for_each(console::warning);
            set.push(("delays".to_string(), delays.list.clone()));
        }
        set.extend(self.any_timing.then(|| ("async".to_string(), "true".to_string())));
        let (within, within_param) = match self.within.clone() {
            Some(values::Bound::Time(time)) => (Some(time), None),
            Some(values::Bound::Param(name)) => (None, Some(name)),
            None => (None, None),
        };
        let Settings { fair, strongly_fair, allow_errors, .. } = *self;
        Options { within, within_param, set, fair, strongly_fair, allow_errors, ..options }
    }
}

impl Limits {
    pub fn options(&self) -> Options {
        let Limits { threads, no_reduce, max_states, max_memory, timeout, tiny_thresholds, .. } =
            *self;
        Options {
            threads,
            no_reduce,
            without: self.without.clone(),
            grid: self.grid,
            max_states,
            max_memory,
            timeout,
            tiny_thresholds,
            ..Options::default()
        }
    }
}
