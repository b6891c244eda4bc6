//! `verify --watch`: one round of checks after each save, until a signal.

use super::args::Verify;
use super::changes::Changes;
use super::flags::Format;
use super::status::Status;
use super::{checks, console, files, signals};
use crate::check::Error;
use crate::report::{FAINT, count, paint};
use crate::syntax::escape;

/// The status is that of the last round.
pub fn watch(args: &Verify) -> Result<Status, Error> {
    if let Some(path) = args.paths.iter().find(|path| files::is_stream(path)) {
        return Err(Error::new(format!("--watch needs files or folders, not {}", path.display())));
    }
    if args.output.format == Format::Junit {
        return Err(Error::new("--watch never ends, so it has no one JUnit document to give"));
    }
    signals::heed();
    loop {
        let changes = Changes::new(&args.paths);
        let (status, changed) = std::thread::scope(|scope| {
            let watcher = std::thread::Builder::new().spawn_scoped(scope, || changes.wait());
            let watcher = watcher.map_err(|why| Error::new(format!("cannot watch: {why}")))?;
            let status = checks::verify(args, Some(&changes));
            if !changes.outdate_the_round() && !console::interrupted() {
                say(&format!(
                    "Watching {}. Ctrl-C ends it.",
                    count(changes.count() as u64, "file")
                ));
            }
            Ok((status, watcher.join().unwrap_or_default()))
        })?;
        match changed {
            Some(path) => say(&format!("\n── {} has changed", escape(&path.to_string_lossy()))),
            None => return Ok(status),
        }
    }
}

fn say(text: &str) {
    console::print_stderr(&(paint(FAINT, text) + "\n"));
}
