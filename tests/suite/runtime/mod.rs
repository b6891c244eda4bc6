//! `orcheck run`, `conform` and `keys`: real processes on loopback, and what their tests share.
//! No test here depends on how fast they are.

mod agreement;
mod client;
mod conform;
mod deployed;
mod ends;
mod keys;
mod kills;
mod launch;
mod sockets;
mod state;
mod strict;
mod wire;

use std::io::{BufRead, BufReader, Read};
use std::net::TcpListener;
use std::path::Path;
use std::process::{Child, ChildStderr, Command, Stdio};
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::time::Duration;

use tempfile::{TempDir, tempdir};

use crate::support::{Ran, command, orcheck, write};

pub const AUCTION: &str = "models/auction.orc";

/// A process that is killed when the test ends, however it ends.
pub struct Background {
    child: Child,
    stderr: BufReader<ChildStderr>,
    said: String,
}

impl Background {
    pub fn start(args: &[&str]) -> Background {
        Background::of(&mut command(args))
    }

    fn of(command: &mut Command) -> Background {
        let mut child = command.spawn().expect("the process starts");
        let stderr = BufReader::new(child.stderr.take().unwrap());
        Background { child, stderr, said: String::new() }
    }

    /// Waits for a line of standard error that holds `text`, and gives what follows it there.
    #[track_caller]
    pub fn says(&mut self, text: &str) -> String {
        loop {
            if let Some((_, rest)) = self.said.split_once(text) {
                return rest.lines().next().unwrap_or("").into();
            }
            let read = self.stderr.read_line(&mut self.said).unwrap();
            assert!(read > 0, "no `{text}` in stderr:\n{}", self.said);
        }
    }

    fn signal(&self, name: &str) {
        signal(name, &self.child.id().to_string());
    }

    /// As systemd does.
    fn stop(self) -> Ran {
        self.signal("TERM");
        self.finish()
    }

    /// The id of a process that this launcher has started.
    fn process_of(&mut self, place: &str) -> String {
        self.says(&format!("{place}: process ")).split(',').next().unwrap().into()
    }

    /// The places share the launcher's standard error, so this returns only once all are gone.
    pub fn finish(mut self) -> Ran {
        let mut stdout = String::new();
        self.child.stdout.take().unwrap().read_to_string(&mut stdout).unwrap();
        self.stderr.read_to_string(&mut self.said).unwrap();
        Ran { code: self.child.wait().unwrap().code(), stdout, stderr: self.said.clone() }
    }
}

impl Drop for Background {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

/// One below those that the system hands out, so nobody takes it while its site is down.
pub fn free_port() -> u16 {
    static TAKEN: AtomicU32 = AtomicU32::new(0);
    let next =
        || 10_000 + (std::process::id().wrapping_mul(997) + TAKEN.fetch_add(1, Relaxed)) % 20_000;
    let is_free = |port: &u16| TcpListener::bind(("127.0.0.1", *port)).is_ok();
    std::iter::repeat_with(|| next() as u16).find(is_free).unwrap()
}

/// A model and its deployment on loopback, in a folder that also gets the logs and the state.
pub struct Deployed {
    folder: TempDir,
    model: String,
    file: String,
    /// That of the first site.
    port: u16,
}

impl Deployed {
    /// `settings` are lines of the deployment file.
    fn new(source: &str, sites: &[&str], settings: &str) -> Deployed {
        let (folder, ports) =
            (tempdir().unwrap(), Vec::from_iter(sites.iter().map(|_| free_port())));
        let mut text = format!("version = 1\n{settings}\n");
        for (site, port) in sites.iter().zip(&ports) {
            text += &format!("sites.'{site}'.address = '127.0.0.1:{port}'\n");
        }
        let (model, file) =
            (write(&folder, "model.orc", source), write(&folder, "deploy.toml", text));
        Deployed { folder, model, file, port: ports.first().copied().unwrap_or(0) }
    }

    /// It runs in the folder, so `--log=.` and `--state=state` are there.
    fn command(&self, place: &str, flags: &[&str]) -> Command {
        let args = ["run", &self.model, "--deploy", &self.file, "--place", place];
        let mut command = command(&[&args, flags].concat());
        command.current_dir(&self.folder);
        command
    }

    fn start(&self, place: &str, flags: &[&str]) -> Background {
        Background::of(&mut self.command(place, flags))
    }

    #[track_caller]
    fn serve(&self, site: &str, flags: &[&str]) -> Background {
        let mut process = self.start(site, flags);
        process.says("listening");
        process
    }

    fn conform(&self, flags: &[&str]) -> Ran {
        orcheck(&[&["conform", &self.model, path(&self.folder), "--tolerance=60s"], flags].concat())
    }
}

/// `command`, after some lines of shell such as `ulimit`.
fn after(lines: &str, command: &Command) -> Command {
    let mut shell = Command::new("sh");
    shell.args(["-c", &format!("{lines}; exec \"$@\""), "sh"]);
    shell.arg(command.get_program()).args(command.get_args());
    shell.current_dir(command.get_current_dir().unwrap());
    shell.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    shell
}

pub fn path(folder: &TempDir) -> &str {
    folder.path().to_str().unwrap()
}

/// `conform`, with a tolerance that a busy machine cannot exceed.
pub fn conform(model: &str, logs: &str) -> Ran {
    orcheck(&["conform", model, logs, "--tolerance", "60s"])
}

fn signal(name: &str, process: &str) {
    let script = format!("kill -{name} {process}");
    assert!(Command::new("sh").args(["-c", &script]).status().unwrap().success());
}

fn read_log(folder: impl AsRef<Path>, place: &str) -> String {
    std::fs::read_to_string(folder.as_ref().join(format!("{place}.jsonl"))).unwrap_or_default()
}

/// Whether it comes true within a minute.
fn eventually(mut is_true: impl FnMut() -> bool) -> bool {
    (0..60_000).any(|_| {
        let found = is_true();
        std::thread::sleep(Duration::from_millis(u64::from(!found)));
        found
    })
}

#[track_caller]
fn await_log(folder: &TempDir, place: &str, text: &str) {
    let found = eventually(|| read_log(folder, place).contains(text));
    assert!(found, "no `{text}` in the log of {place}:\n{}", read_log(folder, place));
}

/// Runs a model to its end, and checks its logs both by their seeds and by search.
#[track_caller]
fn run_and_conform(source: &str, flags: &[&str]) -> Ran {
    let folder = tempdir().unwrap();
    let model = write(&folder, "model.orc", source);
    let ran = orcheck(&[&["run", &model, "--log", path(&folder)], flags].concat()).exits(0);
    conform(&model, path(&folder)).exits(0);
    for file in folder.path().read_dir().unwrap().map(|entry| entry.unwrap().path()) {
        let text = std::fs::read_to_string(&file).unwrap();
        std::fs::write(file, text.replace(r#""seed":"#, r#""seed":0,"was":"#)).unwrap();
    }
    conform(&model, path(&folder)).exits(0);
    ran
}
