//! A place's log: a header, then one event on each line, in the order in which they happened.
//!
//! An event is written before its message is sent, so whatever one place has received is in the
//! other's log, even if that place is killed.

use std::fs::File;
use std::io::{self, BufWriter, Read, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize, Serializer};

use super::clock::{Epoch, Tick, show};
use super::codec::Json;
use super::limits::LOG_BYTES;
use super::system::file_name;
use super::wire::{self, WireId};
use crate::check::Error;
use crate::syntax;
use crate::time::Time;

const VERSION: u64 = 1;

#[derive(Debug, Serialize, Deserialize)]
pub struct Header {
    orcheck_log: u64,
    pub place: String,
    pub tick: Tick,
    /// When this place's clock read 0.
    pub epoch: Epoch,
    /// Seeds the order in which the place took its actions.
    pub seed: u32,
    pub set: Vec<(String, String)>,
}

#[derive(Deserialize)]
struct Versioned {
    orcheck_log: u64,
}

/// A site's number for a request that it took. It counts from 1, over all callers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct TicketId(pub u64);

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Entry {
    /// The reading of the place's clock.
    #[serde(serialize_with = "as_decimal")]
    pub time: Time,
    #[serde(flatten)]
    pub event: Event,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "event", rename_all = "lowercase")]
pub enum Event {
    // What the place does.
    Call { id: WireId, site: String, method: String, args: Vec<Json> },
    Cancel { id: WireId },
    Reply { ticket: TicketId, value: Json },
    Halt { ticket: TicketId },
    Publish { text: String },
    Print { text: String },
    Error { text: String },
    Draw { outcome: u64, of: u64 },
    // What it is given.
    Request { ticket: TicketId, from: String, id: WireId, method: String, args: Vec<Json> },
    Forget { ticket: TicketId },
    Receive { id: WireId, value: Json },
    Halted { id: WireId },
    Refused { id: WireId, reason: String },

    End { reason: Ending },
}

/// Why a place ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Ending {
    /// A node has no thread left.
    Finished,
    /// A node has threads, but no timer or call that could move them.
    Stuck,
    /// `--within`
    Bound,
    /// By Ctrl-C, or because every node had ended.
    Stopped,
    /// It met a limit of its own, such as memory.
    Failed,
}

impl Event {
    pub fn is_input(&self) -> bool {
        use Event::*;
        matches!(
            self,
            Request { .. } | Forget { .. } | Receive { .. } | Halted { .. } | Refused { .. }
        )
    }
}

fn as_decimal<S: Serializer>(time: &Time, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(&show(*time))
}

impl Header {
    pub fn new(place: &str, tick: Tick, epoch: Epoch, seed: u32, set: &[(String, String)]) -> Self {
        Header { orcheck_log: VERSION, place: place.into(), tick, epoch, seed, set: set.to_vec() }
    }
}

pub struct LogWriter {
    path: PathBuf,
    file: BufWriter<File>,
}

impl LogWriter {
    pub fn create(folder: &Path, place: &str) -> Result<LogWriter, String> {
        let path = folder.join(file_name(place, "jsonl"));
        let file = std::fs::create_dir_all(folder).and_then(|()| File::create(&path));
        let file = BufWriter::new(file.map_err(|why| cannot_write(&path, &why))?);
        Ok(LogWriter { path, file })
    }

    pub fn write(&mut self, line: &impl Serialize) -> Result<(), String> {
        self.file.write_all(&wire::line(line)).map_err(|why| cannot_write(&self.path, &why))
    }

    pub fn flush(&mut self) -> Result<(), String> {
        self.file.flush().map_err(|why| cannot_write(&self.path, &why))
    }
}

fn cannot_write(path: &Path, why: &io::Error) -> String {
    format!("cannot write the log `{}`: {why}", path.display())
}

/// A log that has been read back.
#[derive(Debug)]
pub struct Log {
    pub(super) name: String,
    pub(super) header: Header,
    pub(super) entries: Vec<Entry>,
    /// The line of each entry.
    pub(super) lines: Vec<usize>,
    /// The last line, if it breaks off.
    cut_at: Option<usize>,
}

impl Log {
    pub fn load(path: &Path) -> Result<Log, Error> {
        let (name, mut bytes) = (path.display().to_string(), Vec::new());
        let mut read_all = |input: &mut dyn Read| input.take(LOG_BYTES + 1).read_to_end(&mut bytes);
        let read = if path == Path::new("-") {
            read_all(&mut io::stdin())
        } else {
            File::open(path).and_then(|mut file| read_all(&mut file))
        };
        match read {
            Ok(length) if length as u64 <= LOG_BYTES => Log::parse(&name, &bytes),
            Ok(_) => Err(format!("{name} is larger than the limit of {} MiB", LOG_BYTES >> 20)),
            Err(why) => Err(format!("cannot read `{name}`: {why}")),
        }
        .map_err(Error::new)
    }

    pub fn parse(name: &str, bytes: &[u8]) -> Result<Log, String> {
        let text = syntax::decode(bytes).map_err(|why| format!("{name} is not a log: {why}"))?.text;
        let mut lines =
            text.split_inclusive('\n').zip(1..).filter(|(line, _)| !line.trim().is_empty());
        let (first, number) = lines.next().ok_or_else(|| format!("{name} is empty"))?;
        let header = header(first.trim_end()).map_err(|why| format!("{name}:{number}: {why}"))?;
        let mut log =
            Log { name: name.into(), header, entries: Vec::new(), lines: Vec::new(), cut_at: None };
        for (line, number) in lines {
            if log.ending().is_some() {
                return Err(format!("{name}:{number}: the log goes on after its end"));
            }
            match wire::parse(line.trim_end().as_bytes()) {
                Ok(entry) => {
                    log.entries.push(entry);
                    log.lines.push(number);
                }
                Err(why) if !line.ends_with('\n') && why.starts_with("EOF") => {
                    log.cut_at = Some(number);
                }
                Err(why) => return Err(format!("{name}:{number}: this is no event: {why}")),
            }
        }
        Ok(log)
    }

    /// The settings that the place ran with.
    pub fn set(&self) -> &[(String, String)] {
        &self.header.set
    }

    pub fn warning(&self) -> Option<String> {
        let (name, line) = (&self.name, self.cut_at?);
        Some(format!("{name}:{line}: the log is cut off in mid-line, and is read up to there"))
    }

    /// `None` for a place that was killed.
    pub(super) fn ending(&self) -> Option<Ending> {
        if let Event::End { reason } = self.entries.last()?.event { Some(reason) } else { None }
    }
}

fn header(line: &str) -> Result<Header, String> {
    match wire::parse(line.as_bytes()) {
        Ok(Versioned { orcheck_log: VERSION }) => {
            wire::parse(line.as_bytes()).map_err(|why| format!("the header is damaged: {why}"))
        }
        Ok(Versioned { orcheck_log: other }) => {
            Err(format!("this log has version {other}, and this orcheck reads version {VERSION}"))
        }
        Err(why) => Err(format!("this is not the header of a log from `orcheck run --log`: {why}")),
    }
}
