//! The launcher's hold on one process. It is killed when this is dropped.

use std::io::{self, BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Command, Stdio};
use std::sync::mpsc::Sender;

use serde::Serialize;

use super::orders::Report;
use crate::rewrite::PlaceId;
use crate::runtime::notice::Tell;
use crate::runtime::wire;

pub struct Process(Child);

/// From a place and the process with this id. With no report, its output has closed.
pub type Received = (PlaceId, u32, Option<Report>);

impl Process {
    /// Its notices go straight to `tell`, so that the launcher never waits for a screen.
    pub fn spawn(
        place: PlaceId,
        mut command: Command,
        (reports, tell): (Sender<Received>, Tell),
    ) -> io::Result<Process> {
        // In a group of its own, a place does not get the terminal's Ctrl-C, and stops with the rest.
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        let mut process = Process(command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?);
        let (id, output) =
            (process.id(), process.0.stdout.take().ok_or(io::ErrorKind::BrokenPipe)?);
        let send = move |report| _ = reports.send((place, id, report));
        std::thread::Builder::new().spawn(move || relay(output, &tell, &send))?;
        Ok(process)
    }

    pub fn id(&self) -> u32 {
        self.0.id()
    }

    /// A place that has died shows by its output closing.
    pub fn send(&mut self, order: &impl Serialize) {
        self.0.stdin.iter_mut().for_each(|input| _ = input.write_all(&wire::line(order)));
    }

    pub fn stop(&mut self) {
        self.0.stdin = None;
    }

    /// How it has died.
    pub fn status(&mut self) -> String {
        self.0.wait().map_or_else(|why| why.to_string(), |status| status.to_string())
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        _ = self.0.kill();
        _ = self.0.wait();
    }
}

fn relay(output: ChildStdout, tell: &Tell, send: &dyn Fn(Option<Report>)) {
    let lines = BufReader::new(output).split(b'\n').map_while(Result::ok);
    for report in lines.filter_map(|line| wire::parse(&line).ok()) {
        match report {
            Report::Notice(notice) => tell(notice),
            other => send(Some(other)),
        }
    }
    send(None);
}
