//! The command line: arguments, the streams, and the exit status.
//!
//! Results go to standard output; progress, warnings and errors go to standard error.

mod args;
mod changes;
mod checks;
mod ci;
#[cfg(feature = "cluster")]
mod cluster;
mod conform;
mod console;
mod doc;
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
mod watch;

use std::io::{stdin, stdout};
use std::path::Path;

use clap::{CommandFactory, Parser};

use crate::check::Error;
use crate::editor;
use args::{Cli, Command};
use flags::Output;
#[cfg(not(feature = "cluster"))]
use hosts::absent as cluster;
use reporter::Reporter;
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

/// Reads a command line, and runs nothing.
#[cfg(feature = "fuzz")]
pub fn read_arguments<'a>(arguments: impl Iterator<Item = &'a str>) {
    _ = Cli::try_parse_from(["orcheck"].into_iter().chain(arguments))
        .map_err(|why| why.to_string());
}

fn dispatch(command: Command) -> Result<Status, Error> {
    match command {
        Command::Verify(args) if args.cluster.hosts.is_some() => {
            Ok(reported(cluster::verify(&args), &args.paths[0], &args.output))
        }
        Command::Earliest(args) if args.cluster.hosts.is_some() => {
            Ok(reported(cluster::timed("earliest", &args), &args.model.path, &args.output))
        }
        Command::Latest(args) if args.cluster.hosts.is_some() => {
            Ok(reported(cluster::timed("latest", &args), &args.model.path, &args.output))
        }
        Command::Verify(args) if args.watch => watch::watch(&args),
        Command::Verify(args) => Ok(checks::verify(&args, None)),
        Command::Earliest(args) => Ok(checks::timed("earliest", &args)),
        Command::Latest(args) => Ok(checks::timed("latest", &args)),
        Command::Test(args) => Ok(checks::test(&args)),
        Command::Sweep(args) => Ok(checks::sweep(&args)),
        Command::Margin(args) => Ok(checks::margin(&args)),
        Command::Outcomes(args) => programs::outcomes(&args),
        Command::Simulate(args) => programs::simulate(&args),
        Command::Replay(args) => replay::replay(&args),
        Command::Explore(args) => explore::explore(&args),
        Command::Graph(args) => programs::graph(&args),
        Command::Run(args) => run::run(&args),
        Command::Conform(args) => conform::conform(&args),
        Command::Keys(args) => run::keys(&args),
        Command::Doc { name } => doc::doc(name.as_deref()),
        Command::Lsp(args) => match editor::serve(stdin(), &mut stdout(), args.limits.options()) {
            // The protocol asks for status 1 from a server that is left without a shutdown.
            Ok(was_shut_down) => Ok(if was_shut_down { Status::Ok } else { Status::Failed }),
            Err(cause) => Err(Error::new(format!("cannot talk to the editor: {cause}"))),
        },
        Command::Example { name } => examples::example(name.as_deref()),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "orcheck", &mut script);
            console::print_raw(&String::from_utf8_lossy(&script));
            Ok(Status::Ok)
        }
    }
}

/// A cluster that cannot start still owes its caller a report.
fn reported(ended: Result<Status, Error>, file: &Path, output: &Output) -> Status {
    ended.unwrap_or_else(|error| Reporter::new(output, false).finish_with_error(file, &error))
}
