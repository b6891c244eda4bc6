//! Ctrl-C, SIGTERM and SIGHUP, which all mean the same.
//!
//! The first one stops the work that heeds it, and a later one ends the process. Process 1 of a
//! container gets no signal that it has no handler for, so every command has one from its start.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

/// What a shell reports for a process that Ctrl-C ended.
const INTERRUPTED: i32 = 130;
/// `timeout`, systemd and a closing terminal each send two signals, and mean one.
const ECHO: Duration = Duration::from_millis(250);

/// It exists once some work heeds it.
static FLAG: OnceLock<Arc<AtomicBool>> = OnceLock::new();

pub fn listen() {
    let mut first: Option<Instant> = None;
    let handler = move || match FLAG.get() {
        Some(flag) if first.get_or_insert_with(Instant::now).elapsed() < ECHO => {
            flag.store(true, Relaxed);
        }
        _ => std::process::exit(INTERRUPTED),
    };
    // Without a handler a signal still ends the process, which is never taken for a verdict.
    ignoring_what_is_harmless(|| _ = ctrlc::set_handler(handler));
}

/// The flag that a signal sets. Until the first call, a signal ends the process.
pub fn heed() -> Arc<AtomicBool> {
    Arc::clone(FLAG.get_or_init(Arc::default))
}

pub fn has_come() -> bool {
    FLAG.get().is_some_and(|flag| flag.load(Relaxed))
}

/// SIGHUP stays ignored under `nohup`. A write past `ulimit -f` is an error, as on a full disk.
#[cfg(unix)]
fn ignoring_what_is_harmless(install: impl FnOnce()) {
    // SAFETY: ignoring a signal installs no code, and no other thread changes handlers.
    let ignore = |signal| unsafe { libc::signal(signal, libc::SIG_IGN) };
    ignore(libc::SIGXFSZ);
    let was_ignored = ignore(libc::SIGHUP) == libc::SIG_IGN;
    install();
    if was_ignored {
        ignore(libc::SIGHUP);
    }
}

#[cfg(not(unix))]
fn ignoring_what_is_harmless(install: impl FnOnce()) {
    install();
}
