//! Writes a log, and never destroys one: a life of the same run is appended, and another run's log
//! is put aside as `PLACE.jsonl.1`, `.2` and so on.

use std::fs::{File, OpenOptions, TryLockError};
use std::io::{self, BufRead, BufReader, BufWriter, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use serde::Serialize;

use super::event::{Entry, Event};
use super::header::Header;
use crate::runtime::life::{Left, Past, patiently};
use crate::runtime::system::file_name;
use crate::runtime::wire;

/// How much is read at a time, on the way back to the last header.
const BLOCK: u64 = 64 << 10;

pub struct LogWriter {
    path: PathBuf,
    file: BufWriter<File>,
    /// The last life in the file.
    pub past: Option<Past>,
}

impl LogWriter {
    /// Locks the log, and changes nothing in it.
    pub fn open(folder: &Path, place: &str) -> Result<LogWriter, String> {
        let path = folder.join(file_name(place, "jsonl"));
        std::fs::create_dir_all(folder).map_err(|why| cannot_write(&path, &why))?;
        let mut file = lock(&path)?;
        let past = last_life(&mut file).map_err(|why| cannot_write(&path, &why))?;
        Ok(LogWriter { path, file: BufWriter::new(file), past })
    }

    pub fn begin(&mut self, header: &Header) -> Result<(), String> {
        let both = self.past.map(|past| past.identity).zip(header.identity);
        let goes_on = both.is_some_and(|(a, b)| (a.run, a.digest) == (b.run, b.digest));
        let end = tail(self.file.get_mut(), 1).map_err(|why| cannot_write(&self.path, &why))?;
        match end[..] {
            [] => {}
            _ if !goes_on => self.put_aside()?,
            [b'\n'] => {}
            _ => self.file.write_all(b"\n").map_err(|why| cannot_write(&self.path, &why))?,
        }
        self.write(header).and_then(|()| self.flush())
    }

    fn put_aside(&mut self) -> Result<(), String> {
        let mut names = (1..u32::MAX).map(|nth| self.path.with_added_extension(nth.to_string()));
        let aside = names.find(|name| name.symlink_metadata().is_err()).unwrap_or_default();
        std::fs::rename(&self.path, aside).map_err(|why| cannot_write(&self.path, &why))?;
        self.file = BufWriter::new(lock(&self.path)?);
        Ok(())
    }

    pub fn write(&mut self, line: &impl Serialize) -> Result<(), String> {
        self.file.write_all(&wire::line(line)).map_err(|why| cannot_write(&self.path, &why))
    }

    pub fn flush(&mut self) -> Result<(), String> {
        self.file.flush().map_err(|why| cannot_write(&self.path, &why))
    }
}

/// A file system that has no locks is no reason not to log.
fn lock(path: &Path) -> Result<File, String> {
    let file = OpenOptions::new().read(true).append(true).create(true).open(path);
    let file = file.map_err(|why| cannot_write(path, &why))?;
    let is_held = |why: &TryLockError| matches!(why, TryLockError::WouldBlock);
    if file.metadata().is_ok_and(|it| it.is_file())
        && patiently(|| file.try_lock(), is_held).is_err_and(|why| is_held(&why))
    {
        return Err(format!("it is already running: another process writes `{}`", path.display()));
    }
    Ok(file)
}

/// A pipe or a device has no length, and so no tail.
fn tail(file: &mut File, most: u64) -> io::Result<Vec<u8>> {
    let length = file.metadata()?.len();
    if length == 0 { Ok(Vec::new()) } else { read_at(file, length.saturating_sub(most), most) }
}

fn read_at(file: &mut File, from: u64, most: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.seek(SeekFrom::Start(from))?;
    file.take(most).read_to_end(&mut bytes).map(|_| bytes)
}

fn last_life(file: &mut File) -> io::Result<Option<Past>> {
    let Some(header) = last_header(file)? else { return Ok(None) };
    let end = tail(file, 256)?;
    let line = end.trim_ascii_end().rsplit(|&byte| byte == b'\n').next().unwrap_or_default();
    let left = match wire::parse(line) {
        Ok(Entry { event: Event::End { reason }, .. }) => reason.into(),
        _ => Left::Crashed,
    };
    Ok(header.identity.map(|identity| Past { identity, epoch: header.epoch, left }))
}

/// Reads backwards, so a restart costs no more than its last life has written.
fn last_header(file: &mut File) -> io::Result<Option<Header>> {
    let mut end = file.metadata()?.len();
    while end > 0 {
        let from = end.saturating_sub(BLOCK);
        let block = read_at(file, from, end - from + Header::OPENING.len() as u64)?;
        let breaks = (0..(end - from) as usize).rev().filter(|&at| block.get(at) == Some(&b'\n'));
        let starts = breaks.map(|at| at + 1).chain((from == 0).then_some(0));
        for start in starts.filter(|&start| block[start..].starts_with(Header::OPENING)) {
            let mut line = Vec::new();
            file.seek(SeekFrom::Start(from + start as u64))?;
            BufReader::new(&mut *file).read_until(b'\n', &mut line)?;
            if let Ok(header) = Header::parse(&line) {
                return Ok(Some(header));
            }
        }
        end = from;
    }
    Ok(None)
}

fn cannot_write(path: &Path, why: &io::Error) -> String {
    format!("cannot write the log `{}`: {why}", path.display())
}
