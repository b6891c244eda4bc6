//! What the places of a run print, each line under its time and place.
//!
//! A node waits for a slow reader, as any program does. A site never does: past a limit its lines
//! are dropped, and counted.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use parking_lot::Mutex;

use super::spool::Spool;
use super::status::Status;
use super::{console, signals};
use crate::check::Error;
use crate::report::{FAINT, count, paint};
use crate::runtime::{Notice, show};
use crate::syntax::escape;
use crate::time::Time;

pub struct Screen {
    results: Arc<Spool>,
    remarks: Arc<Spool>,
    lines: Mutex<Lines>,
}

#[derive(Default)]
struct Lines {
    /// The place whose last line has not ended.
    open: Option<String>,
    has_output: bool,
    dropped: u64,
}

impl Screen {
    /// If standard output is closed, the run stops as on Ctrl-C.
    pub fn new() -> Result<Arc<Screen>, Error> {
        let to_stderr = |text: &str| {
            console::print_stderr(text);
            Ok(())
        };
        let results = Spool::new(console::try_print, || signals::heed().store(true, Relaxed));
        let both = results.and_then(|results| Ok((results, Spool::new(to_stderr, || ())?)));
        let (results, remarks) =
            both.map_err(|why| Error::new(format!("cannot start a thread: {why}")))?;
        Ok(Arc::new(Screen { results, remarks, lines: Mutex::default() }))
    }

    /// `from` is a place, with whether it may be kept waiting.
    pub fn show(&self, from: Option<(&str, bool)>, notice: Notice) {
        let (place, may_wait) = from.unwrap_or_default();
        let named = |text: &str| {
            escape(&from.map_or(text.into(), |_| format!("{place}: {text}"))).to_string()
        };
        match notice {
            Notice::Status(text) => self.remark(&(named(&text) + "\n")),
            Notice::Warning(text) => self.remark(&console::warning_line(named(&text))),
            Notice::Output(time, text) => {
                self.result(may_wait, |lines| lines.output(place, time, &text))
            }
            Notice::Traffic(time, text) => self.result(may_wait, |lines| {
                let line = format!("[{}] {place} {text}", show(time));
                format!("{}{}\n", lines.end(), paint(FAINT, escape(&line)))
            }),
        }
    }

    fn remark(&self, text: &str) {
        if !self.remarks.is_full() {
            self.remarks.push(text);
        }
    }

    fn result(&self, may_wait: bool, text: impl FnOnce(&mut Lines) -> String) {
        if may_wait {
            self.results.wait_for_room();
        }
        let mut lines = self.lines.lock();
        if may_wait || !self.results.is_full() {
            return self.results.push(&text(&mut lines));
        }
        lines.dropped += 1;
        if lines.dropped == 1 {
            self.remark(&console::warning_line(
                "standard output is not being read, so lines are dropped",
            ));
        }
    }

    pub fn has_output(&self) -> bool {
        self.lines.lock().has_output
    }

    /// Waits for all to be read, and then says `last`. After a signal, a reader who does not read
    /// is not waited for, and the process ends here with `status`.
    pub fn close(&self, last: &str, status: Status) {
        let mut lines = self.lines.lock();
        self.results.push(lines.end());
        let drained = self.results.drain();
        if lines.dropped > 0 {
            let dropped = count(lines.dropped, "line");
            self.remark(&console::warning_line(format!("dropped {dropped} of output")));
        }
        self.remark(if drained.is_ok() { last } else { "" });
        match (drained, self.remarks.drain()) {
            (Ok(true), Ok(true)) => {}
            (Err(cause), _) => console::give_up(&cause),
            _ => std::process::exit(u8::from(status).into()),
        }
    }
}

impl Lines {
    fn output(&mut self, place: &str, time: Time, text: &str) -> String {
        let mut shown = String::new();
        for piece in text.split_inclusive('\n') {
            if self.open.as_deref() != Some(place) {
                shown += self.end();
                shown += &format!("[{}] {place}: ", show(time));
            }
            shown += piece;
            (self.open, self.has_output) = ((!piece.ends_with('\n')).then(|| place.into()), true);
        }
        console::escape_controls(&shown)
    }

    fn end(&mut self) -> &'static str {
        if self.open.take().is_some() { "\n" } else { "" }
    }
}
