//! The arguments of `run`, `keys` and `conform`. Doc comments here are the text of `--help`.

use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, ValueHint};

use super::flags::{DataFormat, ModelFile};
use super::values::{self, Delays};
use crate::runtime::conform::Tolerance;
use crate::runtime::launch::Cue;
use crate::runtime::{self, Tick};
use crate::time::Time;

#[derive(Args)]
#[command(after_help = "Examples:
  orcheck run auction.orc --tick 100ms --within 25 --calls --log logs
  orcheck run paxos.orc --state state --kill 'Acceptor(0)@20' --restart 'Acceptor(0)@50'
  orcheck run auction.orc --deploy auction.toml --place Seller --state state")]
pub struct Run {
    #[command(flatten)]
    pub model: ModelFile,
    /// The wall time of one unit of model time [default: the deployment's, or 1ms]
    #[arg(long, value_name = "DURATION", allow_hyphen_values = true)]
    pub tick: Option<Tick>,
    /// End at model time T, such as 15, 0.5 or 1/3
    #[arg(long, value_name = "T", allow_hyphen_values = true, value_parser = values::time)]
    pub within: Option<Time>,
    /// Set a param; may be repeated
    #[arg(long, value_name = "NAME=VALUE", value_parser = values::setting)]
    pub set: Vec<(String, String)>,
    /// Write PLACE.jsonl into this folder for each place, for `orcheck conform`
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    pub log: Option<PathBuf>,
    /// Keep the durable vals of each place in this folder, and start from those that it holds
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    pub state: Option<PathBuf>,
    /// Take the state over although another version of the model, or other params, have written it
    #[arg(long, requires = "state")]
    pub adopt_state: bool,
    /// Kill this place's process at model time T; may be repeated
    #[arg(long, value_name = "PLACE@T", conflicts_with = "deploy")]
    pub kill: Vec<Cue>,
    /// Start this place again at model time T, killing it first if it is up; may be repeated
    #[arg(long, value_name = "PLACE@T", conflicts_with = "deploy")]
    pub restart: Vec<Cue>,
    /// End a place that takes more memory than this [default: its share of half of what is free]
    #[arg(long, value_name = "SIZE", value_parser = values::size)]
    pub max_memory: Option<u64>,
    /// Also print each call that a place makes or serves, and how it ends
    #[arg(long)]
    pub calls: bool,
    /// Take the sites' addresses from this file, and run only one place
    #[arg(long, value_name = "FILE.toml", requires = "place", value_hint = ValueHint::FilePath)]
    pub deploy: Option<PathBuf>,
    /// The place to run, such as Seller or 'Fork(2)'
    #[arg(long, value_name = "NAME", requires = "deploy")]
    pub place: Option<String>,
    /// How long that place waits for the others before it starts without them
    #[arg(long, value_name = "DURATION", requires = "deploy", default_value = "30s")]
    #[arg(value_parser = runtime::duration)]
    pub wait: Duration,
    /// Be this place, under the launcher that holds standard input
    #[arg(long, value_name = "NAME", hide = true)]
    pub launched: Option<String>,
}

#[derive(Args)]
#[command(after_help = "Examples:
  orcheck keys auction.orc --deploy auction.toml            make the keys that are missing
  orcheck keys auction.orc --deploy auction.toml --renew    renew every certificate")]
pub struct Keys {
    #[command(flatten)]
    pub model: ModelFile,
    /// The deployment, whose `keys` names the folder to write
    #[arg(long, value_name = "FILE.toml", value_hint = ValueHint::FilePath)]
    pub deploy: PathBuf,
    /// Replace the certificates that exist, and keep their keys
    #[arg(long)]
    pub renew: bool,
    /// For how many days a new certificate is valid
    #[arg(long, value_name = "N", default_value_t = 365, value_parser = clap::value_parser!(u32).range(..=36_500))]
    pub days: u32,
    /// Set a param, as for `run`; may be repeated
    #[arg(long, value_name = "NAME=VALUE", value_parser = values::setting)]
    pub set: Vec<(String, String)>,
}

#[derive(Args)]
#[command(after_help = "Examples:
  orcheck conform auction.orc logs
  orcheck conform paxos.orc logs --strict --set crashes=3")]
pub struct Conform {
    #[command(flatten)]
    pub model: ModelFile,
    /// The logs that `orcheck run --log` wrote, their folder, or - for standard input
    #[arg(value_name = "LOG", required = true)]
    pub logs: Vec<PathBuf>,
    /// Also fail unless the run lies inside the model's network, and the logs show all of it
    #[arg(long)]
    pub strict: bool,
    /// How far a logged time may lie from the model's: wall time such as 20ms, or model time
    #[arg(long, value_name = "T", allow_hyphen_values = true, default_value = "50ms")]
    pub tolerance: Tolerance,
    /// Set a param or a setting of the network [default: as the logs say]
    #[arg(long, value_name = "NAME=VALUE", value_parser = values::setting)]
    pub set: Vec<(String, String)>,
    /// The delay set to hold the observed delays against [default: the model's]
    #[arg(long, value_name = "T,...", allow_hyphen_values = true)]
    pub delays: Option<Delays>,
    /// Count every finite delay as covered; short for --set async=true
    #[arg(long = "async")]
    pub any_timing: bool,
    /// Stop the search for each place as inconclusive after this many seconds
    #[arg(long, value_name = "SECONDS", allow_hyphen_values = true, value_parser = values::seconds)]
    pub timeout: Option<Duration>,
    /// The form of the results
    #[arg(long, value_enum, default_value_t)]
    pub format: DataFormat,
}
