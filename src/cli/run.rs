//! `run` and `keys`: a model on real sockets.

use std::process::Command;

use super::console;
use super::files::load;
use super::run_args::{Keys, Run};
use super::screen::Screen;
use super::status::Status;
use crate::check::{Error, Options};
use crate::runtime::{self, Deployment, Ending, RunOptions, System, Wakeup, launch};
use crate::syntax::escape;

pub fn run(args: &Run) -> Result<Status, Error> {
    if let Some(place) = &args.launched {
        launch::run_launched(place);
        return Ok(Status::Ok);
    }
    let path = &args.model.path;
    let model = load(path)?;
    let system = System::new(&model, &args.set)?;
    let options = RunOptions {
        tick: args.tick,
        within: args.within,
        log: args.log.clone(),
        calls: args.calls,
    };
    let wakeup = Wakeup::stopped_by(console::interactive(&Options::default(), "").interrupt);
    let mut screen = Screen::default();
    let ending = match args.deploy.as_ref().zip(args.place.as_deref()) {
        Some((file, place)) => {
            let (deployment, tell) =
                (Deployment::load(file, &system)?, &mut |notice| screen.show(place, notice));
            runtime::run_deployed((&system, place), deployment, (&options, args.wait), wakeup, tell)
        }
        None => {
            let command = |place: &str| {
                let mut command = Command::new(std::env::current_exe()?);
                command.args(["run", "--launched", place, "--"]).arg(path);
                Ok(command)
            };
            let tell = &mut |place: &str, notice| screen.show(place, notice);
            launch::launch((&model, path.parent(), &system), &options, &command, &wakeup, tell)
        }
    };
    screen.end_line();
    let ending = ending?;
    let hint =
        if screen.used || args.calls { "" } else { ", with no output; --calls shows the calls" };
    console::print_stderr(&format!("{}{hint}\n", in_words(ending)));
    Ok(if ending == Ending::Failed { Status::Inconclusive } else { Status::Ok })
}

pub fn keys(args: &Keys) -> Result<Status, Error> {
    let system = System::new(&load(&args.model.path)?, &args.set)?;
    let folder = runtime::make_keys(&system, &Deployment::load(&args.deploy, &system)?)?;
    console::print_raw(&format!(
        "wrote the keys to {}; each place needs ca.pem, and its own .crt and .key\n",
        escape(&folder.to_string_lossy())
    ));
    Ok(Status::Ok)
}

fn in_words(ending: Ending) -> &'static str {
    match ending {
        Ending::Finished => "finished",
        Ending::Stuck => "stuck: a node has not finished, and no timer or call is left to move it",
        Ending::Bound => "reached the time bound",
        Ending::Stopped => "stopped",
        Ending::Failed => "ended early, because a place could not go on",
    }
}
