//! Reads logs back. A life may break off anywhere: in mid-line if its place was killed, and in NUL
//! bytes after a power cut. It is then read up to there, and the next life from its header on.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use super::event::{Ending, Entry, Event};
use super::header::Header;
use crate::check::Error;
use crate::runtime::limits::LOG_BYTES;
use crate::runtime::wire;
use crate::syntax;

/// One life of a place.
#[derive(Clone, Debug)]
pub struct Log {
    pub name: String,
    pub header: Header,
    pub header_line: usize,
    /// All but the syncs, which are no steps of the model.
    pub entries: Vec<Entry>,
    /// The line of each entry.
    pub lines: Vec<usize>,
    /// The last commit that is known to be done, and how many entries came before it.
    pub synced: (u64, usize),
}

/// What some files hold.
#[derive(Debug, Default)]
pub struct Logs {
    pub(in crate::runtime) lives: Vec<Log>,
    /// One for each life that breaks off within a line.
    pub warnings: Vec<String>,
}

impl Logs {
    pub fn load(&mut self, path: &Path) -> Result<(), Error> {
        let (name, mut bytes) = (path.display().to_string(), Vec::new());
        let mut read_all = |input: &mut dyn Read| input.take(LOG_BYTES + 1).read_to_end(&mut bytes);
        let read = if path == Path::new("-") {
            read_all(&mut io::stdin())
        } else {
            File::open(path).and_then(|mut file| read_all(&mut file))
        };
        match read {
            Ok(length) if length as u64 <= LOG_BYTES => self.parse(&name, &bytes),
            Ok(_) => Err(format!("{name} is larger than the limit of {} MiB", LOG_BYTES >> 20)),
            Err(why) => Err(format!("cannot read `{name}`: {why}")),
        }
        .map_err(Error::new)
    }

    pub fn parse(&mut self, name: &str, bytes: &[u8]) -> Result<(), String> {
        let text = as_utf8(bytes).map_err(|why| format!("{name} is not a log: {why}"))?;
        let lines = text.split_inclusive(|&byte| byte == b'\n').zip(1..);
        let mut lines = lines.filter(|(line, _)| !line.trim_ascii().is_empty()).peekable();
        lines.peek().ok_or_else(|| format!("{name} is empty"))?;
        let (first, mut is_cut) = (self.lives.len(), false);
        while let Some((line, number)) = lines.next() {
            let zeros = line.iter().position(|&byte| byte == 0);
            let written = line[..zeros.unwrap_or(line.len())].trim_ascii();
            if is_cut && !Header::is_one(written) {
                continue;
            }
            let outcome = self.take(first, (name, number), written);
            let is_last = lines.peek().map_or(!line.ends_with(b"\n"), |next| {
                outcome.is_err() && next.0.starts_with(Header::OPENING)
            });
            is_cut = zeros.is_some() || is_last && outcome.is_err() && is_unfinished(written);
            if is_cut {
                let how = if zeros.is_some() { "by NUL bytes" } else { "in mid-line" };
                let warning = format!("the log is cut off {how}, and is read up to there");
                self.warnings.push(format!("{name}:{number}: {warning}"));
            } else {
                outcome.map_err(|why| format!("{name}:{number}: {why}"))?;
            }
        }
        Ok(())
    }

    /// `first` is the index of this file's first life.
    fn take(&mut self, first: usize, at: (&str, usize), line: &[u8]) -> Result<(), String> {
        let Some(log) = self.lives[first..].last_mut() else { return self.begin(at, line) };
        match wire::parse::<Entry>(line) {
            Err(_) if log.header.identity.is_some() && Header::is_one(line) => self.begin(at, line),
            _ if log.ending().is_some() => Err("the log goes on after its end".into()),
            Err(why) => Err(format!("this is no event: {why}")),
            Ok(Entry { event: Event::Sync { commit }, .. }) => {
                log.synced = (commit, log.entries.len());
                Ok(())
            }
            Ok(entry) => {
                log.entries.push(entry);
                log.lines.push(at.1);
                Ok(())
            }
        }
    }

    fn begin(&mut self, (name, header_line): (&str, usize), line: &[u8]) -> Result<(), String> {
        let header = Header::parse(line)?;
        let (synced, entries, lines) = ((header.commit, 0), Vec::new(), Vec::new());
        self.lives.push(Log { name: name.into(), header, header_line, entries, lines, synced });
        Ok(())
    }

    /// The settings that the places ran with.
    pub fn set(&self) -> &[(String, String)] {
        self.lives.first().map_or(&[], |log| &log.header.set)
    }
}

impl Log {
    /// `None` for a place that was killed.
    pub fn ending(&self) -> Option<Ending> {
        if let Event::End { reason } = self.entries.last()?.event { Some(reason) } else { None }
    }
}

fn is_unfinished(line: &[u8]) -> bool {
    serde_json::from_slice::<serde::de::IgnoredAny>(line).is_err_and(|why| why.is_eof())
}

/// A log with NUL bytes is no text, so it is taken as it is. Any other may have been saved
/// again by an editor, in any encoding.
fn as_utf8(bytes: &[u8]) -> Result<Cow<'_, [u8]>, String> {
    let is_ours = bytes.starts_with(b"{\"") || bytes.iter().all(|&byte| byte == 0);
    if is_ours && bytes.contains(&0) {
        return Ok(bytes.into());
    }
    syntax::decode(bytes).map(|decoded| decoded.text.into_bytes().into())
}
