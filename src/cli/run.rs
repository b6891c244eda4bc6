//! `run` and `keys`: a model on real sockets.

use std::path::PathBuf;
use std::process::Command;
use std::time::Duration;

use clap::{Args, ValueHint};

use super::args::ModelFile;
use super::{Status, console, load, values};
use crate::check::{Error, Options};
use crate::report::{FAINT, paint};
use crate::runtime::{
    self, Bell, Deployment, Ending, News, RunOptions, System, Tick, launch, show,
};
use crate::syntax::escape;
use crate::time::Time;

#[derive(Args)]
pub struct Run {
    #[command(flatten)]
    model: ModelFile,
    /// The wall time of one unit of model time [default: the deployment's, or 1ms]
    #[arg(long, value_name = "DURATION", allow_hyphen_values = true)]
    tick: Option<Tick>,
    /// End at model time T, such as 15, 0.5 or 1/3
    #[arg(long, value_name = "T", allow_hyphen_values = true, value_parser = values::time)]
    within: Option<Time>,
    /// Set a param; may be repeated
    #[arg(long, value_name = "NAME=VALUE", value_parser = values::setting)]
    set: Vec<(String, String)>,
    /// Write PLACE.jsonl into this folder for each place, for `orcheck conform`
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    log: Option<PathBuf>,
    /// Also print each call across the network, and how it ends
    #[arg(long)]
    calls: bool,
    /// Take the sites' addresses from this file, and run only one place
    #[arg(long, value_name = "FILE.toml", requires = "place", value_hint = ValueHint::FilePath)]
    deploy: Option<PathBuf>,
    /// The place to run, such as Seller or 'Fork(2)'
    #[arg(long, value_name = "NAME", requires = "deploy")]
    place: Option<String>,
    /// How long that place waits for the others before it starts without them
    #[arg(long, value_name = "DURATION", requires = "deploy", default_value = "30s")]
    #[arg(value_parser = runtime::duration)]
    wait: Duration,
    /// Be this place, under the launcher that holds standard input
    #[arg(long, value_name = "NAME", hide = true)]
    launched: Option<String>,
}

#[derive(Args)]
pub struct Keys {
    #[command(flatten)]
    model: ModelFile,
    /// The deployment, whose `keys` names the folder to write
    #[arg(long, value_name = "FILE.toml", value_hint = ValueHint::FilePath)]
    deploy: PathBuf,
    /// Set a param, as for `run`; may be repeated
    #[arg(long, value_name = "NAME=VALUE", value_parser = values::setting)]
    set: Vec<(String, String)>,
}

pub fn run(args: &Run) -> Result<Status, Error> {
    if let Some(place) = &args.launched {
        launch::obey(place);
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
    let bell = Bell::stopped_by(console::attend(&Options::default(), "").interrupt);
    let mut screen = Screen::default();
    let ending = match args.deploy.as_ref().zip(args.place.as_deref()) {
        Some((file, place)) => {
            let (deployment, tell) =
                (Deployment::load(file, &system)?, &mut |news| screen.show(place, news));
            runtime::run_deployed((&system, place), deployment, (&options, args.wait), bell, tell)
        }
        None => {
            let command = |place: &str| {
                let mut command = Command::new(std::env::current_exe()?);
                command.args(["run", "--launched", place, "--"]).arg(path);
                Ok(command)
            };
            let tell = &mut |place: &str, news| screen.show(place, news);
            launch::launch((&model, path.parent(), &system), &options, &command, &bell, tell)
        }
    };
    screen.end_line();
    let ending = ending?;
    let hint =
        if screen.used || args.calls { "" } else { ", with no output; --calls shows the calls" };
    console::aside(&format!("{}{hint}\n", in_words(ending)));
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

/// The places' output, each line under its time and place.
#[derive(Default)]
struct Screen {
    /// The place whose last line has not ended.
    open_line: Option<String>,
    used: bool,
}

impl Screen {
    fn show(&mut self, place: &str, news: News) {
        match news {
            News::Output(time, text) => self.output(place, time, &text),
            News::Traffic(time, text) => {
                self.end_line();
                let line = format!("[{}] {place} {text}", show(time));
                console::print(&format!("{}\n", paint(FAINT, escape(&line))));
            }
            News::Status(text) => {
                console::aside(&format!("{}\n", escape(&format!("{place}: {text}"))))
            }
            News::Warning(text) => console::warning(escape(&format!("{place}: {text}"))),
        }
    }

    fn output(&mut self, place: &str, time: Time, text: &str) {
        for piece in text.split_inclusive('\n') {
            let mut shown = String::new();
            if self.open_line.as_deref() != Some(place) {
                self.end_line();
                shown = format!("[{}] {place}: ", show(time));
            }
            console::print_raw(&console::harmless(&(shown + piece)));
            self.open_line = (!piece.ends_with('\n')).then(|| place.to_string());
            self.used = true;
        }
    }

    fn end_line(&mut self) {
        if self.open_line.take().is_some() {
            console::print_raw("\n");
        }
    }
}
