//! The process's streams. Nothing else in the crate prints.
//!
//! Colours are stripped for pipes and `NO_COLOR`. A closed standard output ends the process quietly.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Instant;

use super::signals;
use crate::check::Options;
use crate::report::{BAD, NOTICE, clip, count, paint};
use crate::search::Counts;
use crate::syntax::escape;

/// What a shell reports for a process that SIGPIPE ended.
const CLOSED_PIPE: i32 = 141;
/// The width of a chart in a pipe or a log.
const DEFAULT_WIDTH: usize = 100;
/// In a wider chart the eye loses the row on its way to the line number.
const GREATEST_WIDTH: usize = 140;
const ERASE_LINE: &str = "\r\x1b[K";

static PROGRESS_SHOWN: AtomicBool = AtomicBool::new(false);

/// Prints coloured text to standard output.
pub fn print(text: &str) {
    try_print(text).unwrap_or_else(|cause| give_up(&cause));
}

/// As [`print`], for work that must end in order if standard output is gone.
pub fn try_print(text: &str) -> io::Result<()> {
    match anstream::AutoStream::choice(&io::stdout()) {
        anstream::ColorChoice::Never => {
            deliver(io::stdout(), &anstream::adapter::strip_str(text).to_string())
        }
        _ => deliver(anstream::stdout(), text),
    }
}

/// Prints text to standard output byte for byte.
pub fn print_raw(text: &str) {
    deliver(io::stdout(), text).unwrap_or_else(|cause| give_up(&cause));
}

fn deliver(mut stream: impl Write, text: &str) -> io::Result<()> {
    erase_progress();
    stream.write_all(text.as_bytes()).and_then(|()| stream.flush())
}

/// Ends the process, because standard output cannot be written.
pub fn give_up(cause: &io::Error) -> ! {
    if cause.kind() == io::ErrorKind::BrokenPipe {
        std::process::exit(CLOSED_PIPE);
    }
    error(format!("cannot write to standard output: {cause}"));
    std::process::exit(2);
}

/// Prints whole lines to standard error. There is nowhere to report a failure to do so.
pub fn print_stderr(text: &str) {
    erase_progress();
    _ = anstream::stderr().write_all(text.as_bytes());
}

pub fn warning(message: impl Display) {
    print_stderr(&warning_line(message));
}

pub fn warning_line(message: impl Display) -> String {
    let text = escape_controls(message.to_string().trim_end());
    format!("{}: {text}\n", paint(NOTICE, "warning"))
}

pub fn error(message: impl Display) {
    print_stderr(&format!(
        "{}: {}\n",
        paint(BAD, "error"),
        escape_controls(message.to_string().trim_end())
    ));
}

/// `text` with its lines and tabs, and no other control character.
pub fn escape_controls(text: &str) -> String {
    let line = |line: &str| line.split('\t').map(escape).collect::<Vec<_>>().join("\t");
    text.split('\n').map(line).collect::<Vec<_>>().join("\n")
}

/// The width for results.
pub fn width() -> usize {
    let given = std::env::var("COLUMNS").ok().and_then(|columns| columns.parse().ok());
    let measured = || columns_of(terminal_size::terminal_size_of(io::stdout()));
    given.filter(|&columns| columns > 0).unwrap_or_else(measured).min(GREATEST_WIDTH)
}

fn columns_of(size: Option<(terminal_size::Width, terminal_size::Height)>) -> usize {
    size.map_or(DEFAULT_WIDTH, |(width, _)| usize::from(width.0))
}

/// `options` for one piece of work called `title`: Ctrl-C stops it, and on a terminal it shows a
/// progress line until something else is printed.
pub fn interactive(options: &Options, title: &str) -> Options {
    let mut options = Options { interrupt: signals::heed(), ..options.clone() };
    if io::stderr().is_terminal() && std::env::var_os("TERM").is_none_or(|term| term != "dumb") {
        let (title, started) =
            (clip(&escape_controls(title).replace('\n', " "), 32), Instant::now());
        options.progress = Some(Arc::new(move |counts| show_progress(&title, started, counts)));
    }
    options
}

pub fn interrupted() -> bool {
    signals::has_come()
}

fn show_progress(title: &str, started: Instant, counts: &Counts) {
    let seconds = started.elapsed().as_secs_f64();
    let mut line = format!("{title}: {}, {seconds:.0} s", count(counts.states, "state"));
    line += &format!(", {} MiB", crate::memory::resident_bytes() >> 20);
    if let Some(time) = counts.time {
        line += &format!(", at time {time}");
    }
    let columns = columns_of(terminal_size::terminal_size_of(io::stderr()));
    PROGRESS_SHOWN.store(true, Relaxed);
    let line = format!("{ERASE_LINE}{}", clip(&line, columns.saturating_sub(1)));
    _ = io::stderr().write_all(line.as_bytes());
}

fn erase_progress() {
    if PROGRESS_SHOWN.swap(false, Relaxed) {
        _ = io::stderr().write_all(ERASE_LINE.as_bytes());
    }
}
