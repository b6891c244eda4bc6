//! The command line: arguments, the streams, and the exit status.
//!
//! Results go to standard output; progress, warnings and errors go to standard error.

mod args;
mod checks;
#[cfg(feature = "cluster")]
mod cluster;
mod conform;
mod console;
mod examples;
mod explore;
mod files;
mod flags;
mod hosts;
mod programs;
mod range;
mod replay;
mod reporter;
mod run;
mod run_args;
mod screen;
mod signals;
mod spool;
mod status;
mod values;

use clap::{CommandFactory, Parser};

use crate::check::Error;
use args::{Cli, Command};
#[cfg(not(feature = "cluster"))]
use hosts::absent as cluster;
use status::Status;

/// Runs the command that the process's arguments name, and returns the exit status.
pub fn main() -> u8 {
    signals::listen();
    let status = dispatch(Cli::parse().command).unwrap_or_else(|error| {
        console::error(&error);
        Status::BadInput
    });
    status.into()
}

fn dispatch(command: Command) -> Result<Status, Error> {
    match command {
        Command::Verify(args) if args.cluster.hosts.is_some() => cluster::verify(&args),
        Command::Earliest(args) if args.cluster.hosts.is_some() => {
            cluster::timed("earliest", &args)
        }
        Command::Latest(args) if args.cluster.hosts.is_some() => cluster::timed("latest", &args),
        Command::Verify(args) => checks::verify(&args),
        Command::Earliest(args) => checks::timed("earliest", &args),
        Command::Latest(args) => checks::timed("latest", &args),
        Command::Test(args) => checks::test(&args),
        Command::Sweep(args) => checks::sweep(&args),
        Command::Margin(args) => checks::margin(&args),
        Command::Outcomes(args) => programs::outcomes(&args),
        Command::Simulate(args) => programs::simulate(&args),
        Command::Replay(args) => replay::replay(&args),
        Command::Explore(args) => explore::explore(&args),
        Command::Graph(args) => programs::graph(&args),
        Command::Run(args) => run::run(&args),
        Command::Conform(args) => conform::conform(&args),
        Command::Keys(args) => run::keys(&args),
        Command::Example { name } => examples::example(name.as_deref()),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "orcheck", &mut script);
            console::print_raw(&String::from_utf8_lossy(&script));
            Ok(Status::Ok)
        }
    }
}
