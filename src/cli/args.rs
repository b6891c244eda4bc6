//! The commands and their own arguments. Doc comments here are the text of `--help`.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueHint};

use super::flags::{DataFormat, Limits, ModelFile, Output, Search};
use super::hosts::ClusterFlags;
use super::range::Vary;
use super::run_args::{Conform, Keys, Run};
use super::values;
use crate::time::Time;

const OVERVIEW: &str = "\
Examples:
  orcheck example auction > auction.orc             get a model to start from
  orcheck verify auction.orc                        run its checks
  orcheck verify auction.orc --check slowNetwork    see a counterexample
  orcheck earliest auction.orc 'sold(1910)'         ask a timing question

Exit status:
  0 all ok, 1 some check not ok, 2 bad input or usage, 3 none failed but some inconclusive";

/// Checks timed, distributed Orc programs on every schedule, message delay and network fault
#[derive(Parser)]
#[command(name = "orcheck", version, after_help = OVERVIEW)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Run the checks of each file, or one formula
    #[command(after_help = "Examples:
  orcheck verify models/
  orcheck verify auction.orc --watch
  orcheck verify auction.orc --check slowNetwork --report report.html
  orcheck verify paxos.orc --set acceptors=7 --sample 10000
  orcheck verify auction.orc --formula '[] ~conflict(1910)' --within 15 --delays 0.1,1/4")]
    Verify(Verify),

    /// Find the least time at which any run has P
    #[command(after_help = "Example:\n  orcheck earliest auction.orc 'sold(1910)'")]
    Earliest(Timed),

    /// Find the greatest time at which a run first has P
    #[command(after_help = "Example:
  orcheck latest auction.orc 'sold(1720)' --set refusals=false")]
    Latest(Timed),

    /// Prove OUTPUT blocks on every interleaving, and run the files' checks
    #[command(
        after_help = "Examples:\n  orcheck test programs/\n  orcheck test big.orc --sample 1000"
    )]
    Test(Test),

    /// Run a check across a range of values, and find where its verdict changes
    #[command(after_help = "Example:
  orcheck sweep auction.orc --check commitAllNoErrors --vary delays=0.2..0.3:0.01 --within 30")]
    Sweep(Sweep),

    /// Raise the upper end of the delays until a check fails
    #[command(after_help = "Example:
  orcheck margin fischer.orc --check anyDelay --precision 0.01")]
    Margin(Margin),

    /// List every distinct output of a program, and how its run ends
    #[command(after_help = "Example:\n  echo '1 | 2' | orcheck outcomes -")]
    Outcomes(Outcomes),

    /// Do one random run, in logical time
    #[command(after_help = "Example:\n  orcheck simulate program.orc --seed 7 --within 100")]
    Simulate(Simulate),

    /// Re-execute a saved trace, and confirm what it shows
    #[command(after_help = "Example:
  orcheck verify auction.orc --check slowNetwork --format json > saved.json
  orcheck replay auction.orc saved.json")]
    Replay(Replay),

    /// Step through a model in the browser, on a page served on loopback
    #[command(after_help = "Example:\n  orcheck explore auction.orc --delays 1/4")]
    Explore(Explore),

    /// Print the state graph of a small model as DOT
    #[command(
        after_help = "A graph of more than 500 states is refused, unless --max-states allows it.

Example:
  orcheck graph model.orc | dot -Tsvg > model.svg"
    )]
    Graph(Graph),

    /// Run a model over TCP, with one process for each place
    Run(Run),

    /// Check that some run of the model explains the logs of a real one
    Conform(Conform),

    /// Make the TLS keys of a deployment
    Keys(Keys),

    /// Explain a site, a def or a prop of the library, or list them
    #[command(
        after_help = "Examples:\n  orcheck doc Channel\n  orcheck doc Ref.write\n  orcheck doc '<:'"
    )]
    Doc {
        /// The name to explain
        name: Option<String>,
    },

    /// Serve an editor over standard input and output, as a language server
    #[command(after_help = "An editor starts this. The flags hold for each check that it runs.

Example:
  orcheck lsp --timeout 60")]
    Lsp(Lsp),

    /// Print a bundled model, or list them
    #[command(after_help = "Example:\n  orcheck example auction > auction.orc")]
    Example {
        /// The model to print
        name: Option<String>,
    },

    /// Print completions for a shell
    #[command(after_help = "Example:\n  source <(orcheck completions bash)")]
    Completions {
        /// The shell to complete for
        shell: clap_complete::Shell,
    },
}

#[derive(Args)]
pub struct Verify {
    /// Models, folders to search for *.orc, or - for standard input
    #[arg(value_name = "PATH", required = true)]
    pub paths: Vec<PathBuf>,
    /// Run only this check, and show its run; may be repeated
    #[arg(long = "check", value_name = "NAME")]
    pub checks: Vec<String>,
    /// Check this formula instead of the files' checks
    #[arg(long, value_name = "F", conflicts_with = "checks")]
    pub formula: Option<String>,
    /// Try N random runs instead of a search; they can find a violation, and prove nothing
    #[arg(long, value_name = "N", value_parser = values::positive, conflicts_with_all = ["hosts", "coverage"])]
    pub sample: Option<u64>,
    /// The seed of the random runs [default: 0]
    #[arg(long, value_name = "N", requires = "sample")]
    pub seed: Option<u64>,
    /// Run again whenever a model or a file that it includes is saved
    #[arg(long, conflicts_with = "hosts")]
    pub watch: bool,
    #[command(flatten)]
    pub search: Search,
    #[command(flatten)]
    pub output: Output,
    #[command(flatten)]
    pub cluster: ClusterFlags,
}

#[derive(Args)]
pub struct Timed {
    #[command(flatten)]
    pub model: ModelFile,
    /// A formula without temporal operators, such as 'sold(1910)'
    #[arg(value_name = "P")]
    pub goal: String,
    #[command(flatten)]
    pub search: Search,
    #[command(flatten)]
    pub output: Output,
    #[command(flatten)]
    pub cluster: ClusterFlags,
}

#[derive(Args)]
pub struct Test {
    /// Programs, folders to search for *.orc, or - for standard input
    #[arg(value_name = "PATH", required = true)]
    pub paths: Vec<PathBuf>,
    /// Try N random runs instead of proving the OUTPUT blocks
    #[arg(long, value_name = "N", value_parser = values::positive)]
    pub sample: Option<u64>,
    /// The seed of the random runs
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub seed: u64,
    #[command(flatten)]
    pub search: Search,
    #[command(flatten)]
    pub output: Output,
}

#[derive(Args)]
pub struct Sweep {
    #[command(flatten)]
    pub model: ModelFile,
    /// The check to run at each value
    #[arg(long, value_name = "NAME")]
    pub check: String,
    /// A param, faults, or delays for the set of that one delay; both ends are included
    #[arg(long, value_name = "NAME=FROM..TO:STEP")]
    pub vary: Vary,
    #[command(flatten)]
    pub search: Search,
    #[command(flatten)]
    pub output: Output,
}

#[derive(Args)]
pub struct Margin {
    #[command(flatten)]
    pub model: ModelFile,
    /// The check to run
    #[arg(long, value_name = "NAME")]
    pub check: String,
    /// Raise it no further than T [default: 1000 times the check's own]
    #[arg(long, value_name = "T", allow_hyphen_values = true, value_parser = values::time)]
    pub up_to: Option<Time>,
    /// How near the two answers must be [default: about a hundredth of the check's own]
    #[arg(long, value_name = "T", allow_hyphen_values = true, value_parser = values::positive_time)]
    pub precision: Option<Time>,
    #[command(flatten)]
    pub search: Search,
    #[command(flatten)]
    pub output: Output,
}

#[derive(Args)]
pub struct Outcomes {
    #[command(flatten)]
    pub model: ModelFile,
    /// The form of the results
    #[arg(long, value_enum, default_value_t)]
    pub format: DataFormat,
    #[command(flatten)]
    pub search: Search,
}

#[derive(Args)]
pub struct Simulate {
    #[command(flatten)]
    pub model: ModelFile,
    /// The same seed gives the same run [default: a random one]
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,
    /// The form of the results
    #[arg(long, value_enum, default_value_t)]
    pub format: DataFormat,
    #[command(flatten)]
    pub search: Search,
}

#[derive(Args)]
pub struct Replay {
    #[command(flatten)]
    pub model: ModelFile,
    /// What --format json printed, or - for standard input
    #[arg(value_name = "RESULT.json", value_hint = ValueHint::FilePath)]
    pub saved: PathBuf,
    /// Replay only this check's trace
    #[arg(long, value_name = "NAME")]
    pub check: Option<String>,
    /// The form of the results
    #[arg(long, value_enum, default_value_t)]
    pub format: DataFormat,
    #[command(flatten)]
    pub limits: Limits,
}

#[derive(Args)]
pub struct Explore {
    #[command(flatten)]
    pub model: ModelFile,
    /// The port on 127.0.0.1; 0 takes a free one
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub port: u16,
    #[command(flatten)]
    pub search: Search,
}

#[derive(Args)]
pub struct Graph {
    #[command(flatten)]
    pub model: ModelFile,
    /// Use this check's settings and bound, and show its props
    #[arg(long, value_name = "NAME")]
    pub check: Option<String>,
    #[command(flatten)]
    pub search: Search,
}

#[derive(Args)]
pub struct Lsp {
    /// Some editors give this to every server
    #[arg(long, hide = true)]
    stdio: bool,
    #[command(flatten)]
    pub limits: Limits,
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    #[test]
    fn arguments_are_consistent() {
        super::Cli::command().debug_assert();
    }
}
