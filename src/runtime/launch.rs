//! Runs every place of a model as a process on loopback.
//!
//! The launcher and a place talk in JSON lines over the place's standard input and output. A place
//! stops when its input closes, so none outlives the launcher, however that ends.

use std::collections::BTreeMap;
use std::io::{self, BufRead, BufReader, Write};
use std::net::{Ipv4Addr, SocketAddr};
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdout, Command, Stdio};
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender};
use std::time::{Duration, Instant};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::clock::{Clock, Epoch, Wakeup};
use super::deployment::{Address, Deployment, Site};
use super::exchange::Exchange;
use super::ledger::Role;
use super::log::Ending;
use super::net::{self, Net, Stage};
use super::place::{self, Notice, Ready, RunOptions};
use super::system::System;
use super::wire;
use crate::check::{Error, Model};
use crate::rewrite::PlaceId;

/// The time that each place gets to hear of the start, before the clocks read 0.
const LEAD_PER_PLACE: Duration = Duration::from_millis(3);
/// A place that has not stopped this long after being told to is killed.
const STOP_PATIENCE: Duration = Duration::from_secs(5);

/// The launcher's first line. The model comes as text, since it may have been standard input.
#[derive(Serialize, Deserialize)]
struct Setup {
    file: String,
    text: String,
    folder: Option<PathBuf>,
    set: Vec<(String, String)>,
    options: RunOptions,
}

/// Its second line, once every place is ready.
#[derive(Serialize, Deserialize)]
struct Start {
    epoch: Epoch,
    addresses: Vec<Option<SocketAddr>>,
}

#[derive(Serialize, Deserialize)]
enum Report {
    Ready(Option<SocketAddr>),
    Notice(Notice),
    Ended(Ending),
    Error(String),
}

/// `None` when the place's output has closed.
type Received = (PlaceId, Option<Report>);

/// One for each place. They are gone when this is dropped.
struct Processes<'a> {
    system: &'a System,
    children: Vec<Child>,
    reports: Receiver<Received>,
    /// How each place that has ended did so; `None` for one that died.
    ended: BTreeMap<PlaceId, Option<Ending>>,
    tell: &'a mut dyn FnMut(&str, Notice),
}

/// Runs the model to its end, and says what ended it. `command` starts a [`run_launched`].
pub fn launch(
    (model, folder, system): (&Model, Option<&Path>, &System),
    options: &RunOptions,
    command: &dyn Fn(&str) -> io::Result<Command>,
    wakeup: &Wakeup,
    tell: &mut dyn FnMut(&str, Notice),
) -> Result<Ending, Error> {
    let setup = serde_json::to_string(&Setup {
        file: model.name().into(),
        text: model.text().into(),
        folder: folder.map(Path::to_owned),
        set: system.set.clone(),
        options: options.clone(),
    });
    let setup = setup.map_err(|why| Error::new(format!("cannot start the places: {why}")))? + "\n";
    let (sender, reports) = mpsc::sync_channel(1024);
    let mut processes =
        Processes { system, children: Vec::new(), reports, ended: BTreeMap::new(), tell };
    for place in system.image().ids() {
        let name = system.name(place);
        command(name)
            .and_then(|command| processes.spawn(place, command, sender.clone()))
            .map_err(|why| Error::new(format!("cannot start a process for {name}: {why}")))?;
    }
    drop(sender);
    processes.broadcast(setup.as_bytes());
    let Some(addresses) = processes.await_ready(wakeup)? else { return Ok(Ending::Stopped) };
    let epoch = Epoch::after(LEAD_PER_PLACE * processes.children.len() as u32);
    processes.broadcast(&wire::line(&Start { epoch, addresses }));
    processes.supervise(options, wakeup)
}

impl Processes<'_> {
    fn spawn(
        &mut self,
        place: PlaceId,
        mut command: Command,
        to: SyncSender<Received>,
    ) -> io::Result<()> {
        // In a group of its own, a place does not get the terminal's Ctrl-C, and can end its log.
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
        let output = child.stdout.take();
        self.children.push(child);
        let output = output.ok_or(io::ErrorKind::BrokenPipe)?;
        std::thread::Builder::new().spawn(move || relay(place, output, &to)).map(drop)
    }

    /// A place that has died shows by its output closing.
    fn broadcast(&mut self, line: &[u8]) {
        let inputs = self.children.iter_mut().filter_map(|child| child.stdin.as_mut());
        inputs.for_each(|input| _ = input.write_all(line));
    }

    /// The address of each place once all are ready, unless the run is stopped first.
    fn await_ready(&mut self, wakeup: &Wakeup) -> Result<Option<Vec<Option<SocketAddr>>>, Error> {
        let mut addresses = BTreeMap::new();
        while addresses.len() < self.children.len() {
            if wakeup.is_stopped() {
                return Ok(None);
            }
            let Ok((place, report)) = self.reports.recv_timeout(Wakeup::POLL_INTERVAL) else {
                continue;
            };
            let name = self.system.name(place);
            match report {
                Some(Report::Ready(address)) => drop(addresses.insert(place, address)),
                Some(Report::Error(why)) => return Err(Error::new(format!("{name}: {why}"))),
                _ => return Err(Error::new(format!("{name} died while starting"))),
            }
        }
        for (&place, address) in &addresses {
            let listening = address.map(|at| format!(", listening on {at}")).unwrap_or_default();
            let status = format!("process {}{listening}", self.children[place.index()].id());
            (self.tell)(self.system.name(place), Notice::Status(status));
        }
        Ok(Some(addresses.into_values().collect()))
    }

    fn supervise(&mut self, options: &RunOptions, wakeup: &Wakeup) -> Result<Ending, Error> {
        let system = self.system;
        let nodes: Vec<_> = system.image().ids().filter(|&place| !system.is_site(place)).collect();
        let mut deadline = None;
        loop {
            match self.reports.recv_timeout(Wakeup::POLL_INTERVAL) {
                Ok((place, report)) => self.handle(place, report),
                Err(RecvTimeoutError::Disconnected) => break,
                Err(RecvTimeoutError::Timeout)
                    if deadline.is_some_and(|at| Instant::now() > at) =>
                {
                    break;
                }
                Err(RecvTimeoutError::Timeout) => {}
            }
            // At the bound each place ends by itself, after what is due by then. Sites with no node
            // run until the bound too, if there is one.
            let done = |node| self.ended.get(node).is_some_and(|&end| end != Some(Ending::Bound));
            let over = nodes.iter().all(done) && !(nodes.is_empty() && options.within.is_some());
            let stop = over || wakeup.is_stopped();
            if stop {
                self.children.iter_mut().for_each(|child| child.stdin = None);
            }
            if stop || self.ended.values().any(|&end| end == Some(Ending::Bound)) {
                deadline.get_or_insert_with(|| Instant::now() + STOP_PATIENCE);
            }
        }
        let any = |ending| self.ended.values().any(|&end| end == Some(ending));
        let died = nodes.iter().any(|node| self.ended.get(node).is_none_or(Option::is_none));
        Ok(match () {
            () if wakeup.is_stopped() => Ending::Stopped,
            () if died || any(Ending::Failed) => Ending::Failed,
            () if any(Ending::Bound) => Ending::Bound,
            () if any(Ending::Stuck) => Ending::Stuck,
            () => Ending::Finished,
        })
    }

    fn handle(&mut self, place: PlaceId, report: Option<Report>) {
        let name = self.system.name(place);
        let (ending, warning) = match report {
            Some(Report::Notice(notice)) => return (self.tell)(name, notice),
            Some(Report::Ended(ending)) => (Some(ending), None),
            Some(Report::Error(why)) => (Some(Ending::Failed), Some(why)),
            None if !self.ended.contains_key(&place) => {
                let status = self.children[place.index()].wait();
                let status = status.map_or_else(|why| why.to_string(), |status| status.to_string());
                (None, Some(format!("has died ({status}); the other places go on")))
            }
            None | Some(Report::Ready(_)) => return,
        };
        self.ended.insert(place, ending);
        warning.into_iter().for_each(|warning| (self.tell)(name, Notice::Warning(warning)));
    }
}

impl Drop for Processes<'_> {
    fn drop(&mut self) {
        for child in &mut self.children {
            _ = child.kill();
            _ = child.wait();
        }
    }
}

fn relay(place: PlaceId, output: ChildStdout, to: &SyncSender<Received>) {
    let lines = BufReader::new(output).split(b'\n').map_while(Result::ok);
    for report in lines.filter_map(|line| wire::parse(&line).ok()) {
        _ = to.send((place, Some(report)));
    }
    _ = to.send((place, None));
}

/// Runs one place as its launcher says.
pub fn run_launched(name: &str) {
    let last = match place::block_on(serve(name)) {
        Ok(ending) => Report::Ended(ending),
        Err(why) => Report::Error(why),
    };
    report(&last);
}

/// If the launcher is gone, so is this place's input, and that stops it.
fn report(report: &Report) {
    _ = io::stdout().write_all(&wire::line(report));
}

fn read_from_launcher<T: DeserializeOwned>() -> Result<T, String> {
    let mut line = String::new();
    io::stdin().read_line(&mut line).map_err(|why| why.to_string())?;
    wire::parse(line.as_bytes()).map_err(|why| format!("no order came from the launcher: {why}"))
}

async fn serve(name: &str) -> Result<Ending, String> {
    let Setup { file, text, folder, set, options } = read_from_launcher()?;
    let model = Model::from_bytes(&file, text.as_bytes(), folder.as_deref());
    let system =
        model.and_then(|model| System::new(&model, &set)).map_err(|why| why.to_string())?;
    let (place, wakeup) = (system.find(name)?, Arc::new(Wakeup::default()));
    let budget = place::budget(&wakeup);
    let mut ready = Ready::new(Role::new(&system, place), &options, &budget, &wakeup)?;
    let any_port = Address::Numeric((Ipv4Addr::LOCALHOST, 0).into());
    let listener = if system.is_site(place) { Some(net::listen(&any_port).await?) } else { None };
    report(&Report::Ready(listener.as_ref().and_then(|listener| listener.local_addr().ok())));

    let Start { epoch, addresses } = read_from_launcher()?;
    let stopper = wakeup.clone();
    let watcher = std::thread::Builder::new().spawn(move || {
        _ = io::copy(&mut io::stdin(), &mut io::sink());
        stopper.stop_now();
    });
    watcher.map_err(|why| format!("cannot start a thread: {why}"))?;
    let (net, inbox) = Net::new(name, on_loopback(&addresses), Stage::Running)?;
    listener.into_iter().for_each(|listener| _ = tokio::spawn(net::serve(net.clone(), listener)));
    let clock = Clock::starting_at(epoch, options.tick.unwrap_or_default());
    ready
        .run(clock, Exchange::new(&system, net), inbox, &mut |notice| {
            report(&Report::Notice(notice))
        })
        .await
}

fn on_loopback(addresses: &[Option<SocketAddr>]) -> Deployment {
    let site =
        |at| Site { address: Address::Numeric(at), listen: Address::Numeric(at), external: false };
    let sites = addresses.iter().zip(0..).filter_map(|(at, id)| Some((PlaceId(id), site((*at)?))));
    let mut deployment = Deployment { sites: sites.collect(), ..Deployment::default() };
    deployment.limits.connections += addresses.len();
    deployment
}
