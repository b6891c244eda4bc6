//! `run` and `keys`: a model on real sockets.

use std::process::Command;
use std::sync::Arc;

use super::files::load;
use super::run_args::{Keys, Run};
use super::screen::Screen;
use super::status::Status;
use super::{console, signals};
use crate::check::{Error, Model};
use crate::runtime::launch::{self, Host};
use crate::runtime::{self, Deployment, Ending, KeyOrder, RunOptions, System, Wakeup};
use crate::syntax::escape;

pub fn run(args: &Run) -> Result<Status, Error> {
    if let Some(place) = &args.launched {
        launch::run_launched(place, &Wakeup::stopped_by(signals::heed()));
        return Ok(Status::Ok);
    }
    let model = load(&args.model.path)?;
    let (system, screen) = (System::new(&model, &args.set)?, Screen::new()?);
    let ending = run_on(&screen, (&model, &system), args);
    let ending = ending.inspect_err(|_| screen.close("", Status::BadInput))?;
    let is_silent = !screen.has_output() && !args.calls;
    let hint = if is_silent { ", with no output; --calls shows the calls" } else { "" };
    let status = if ending == Ending::Failed { Status::Inconclusive } else { Status::Ok };
    screen.close(&format!("{}{hint}\n", in_words(ending)), status);
    Ok(status)
}

fn run_on(
    screen: &Arc<Screen>,
    (model, system): (&Model, &System),
    args: &Run,
) -> Result<Ending, Error> {
    let options = RunOptions {
        tick: args.tick,
        within: args.within,
        log: args.log.clone(),
        state: args.state.clone(),
        adopt_state: args.adopt_state,
        max_memory: args.max_memory,
        calls: args.calls,
    };
    let (screen, wakeup) = (screen.clone(), Wakeup::stopped_by(signals::heed()));
    if let Some((file, place)) = args.deploy.as_ref().zip(args.place.as_deref()) {
        let (name, may_wait) = (place.to_string(), system.is_node(place));
        let tell = Arc::new(move |notice| screen.show(Some((&name, may_wait)), notice));
        let deployment = Deployment::load(file, system)?;
        return runtime::run_deployed(
            (system, place),
            &deployment,
            (&options, args.wait),
            &wakeup,
            tell,
        );
    }
    let path = &args.model.path;
    let command = |place: &str| {
        let mut command = Command::new(std::env::current_exe()?);
        command.args(["run", "--launched", place, "--"]).arg(path);
        Ok(command)
    };
    let host =
        Host { command: &command, tell: Arc::new(move |from, notice| screen.show(from, notice)) };
    launch::launch(
        (model, path.parent(), system),
        &options,
        (&args.kill, &args.restart),
        &host,
        &wakeup,
    )
}

pub fn keys(args: &Keys) -> Result<Status, Error> {
    let system = System::new(&load(&args.model.path)?, &args.set)?;
    let order = KeyOrder { renew: args.renew, days: args.days };
    let made = runtime::make_keys(&system, &Deployment::load(&args.deploy, &system)?, &order)?;
    made.warnings.iter().for_each(console::warning);
    console::print_raw(&format!("{}\n", escape(&made.summary)));
    Ok(Status::Ok)
}

fn in_words(ending: Ending) -> &'static str {
    match ending {
        Ending::Finished => "finished",
        Ending::Stuck => "stuck: a node has not finished, and nothing is left to move it",
        Ending::Bound => "reached the time bound",
        Ending::Stopped => "stopped",
        Ending::Failed => "failed: a place has died, or could not go on",
    }
}
