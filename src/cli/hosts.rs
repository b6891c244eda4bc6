//! The flags that spread `verify`, `earliest` and `latest` over several machines.

use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, ValueHint};

use super::values;

#[derive(Args)]
#[command(next_help_heading = "Cluster")]
pub struct ClusterFlags {
    /// Search with other processes; the file has one host:port a line
    #[arg(long, value_name = "FILE", requires = "rank", value_hint = ValueHint::FilePath)]
    pub hosts: Option<PathBuf>,
    /// Which of those hosts this process is, from 0; rank 0 prints the results
    #[arg(long, value_name = "N", requires = "hosts")]
    pub rank: Option<usize>,
    /// Allow hosts off loopback; links are not authenticated, so use a private network
    #[arg(long, requires = "hosts")]
    pub allow_remote: bool,
    /// Give up if some rank has not joined after this many seconds [default: 30]
    #[arg(long, value_name = "SECONDS", requires = "hosts", allow_hyphen_values = true, value_parser = values::seconds)]
    pub connect_timeout: Option<Duration>,
}

/// What stands in for the cluster in a build without it.
#[cfg(not(feature = "cluster"))]
pub mod absent {
    use crate::check::Error;
    use crate::cli::status::Status;

    pub fn verify<A>(_: &A) -> Result<Status, Error> {
        Err(Error::new(
            "--hosts needs the cluster search, which this build leaves out; to get it, run \
             `cargo install --path . --features cluster` in orcheck's source",
        ))
    }

    pub fn timed<A>(_: &str, args: &A) -> Result<Status, Error> {
        verify(args)
    }
}
