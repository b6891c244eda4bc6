//! A stream that a thread of its own writes, so that a reader who is slow or gone holds nobody up.

use std::io;
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::{Condvar, Mutex};

use super::signals;

/// Past this many bytes that wait, text is dropped. Who can wait does so much sooner, and leaves the
/// rest of the room to those who cannot.
const MOST_BYTES: usize = 16 << 20;
const PATIENT_BYTES: usize = 64 << 10;
const POLL_INTERVAL: Duration = Duration::from_millis(100);
/// After a signal, how long the reader may take for what is left.
const LAST_CHANCE: Duration = Duration::from_secs(1);

#[derive(Default)]
pub struct Spool {
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Default)]
struct State {
    waiting: String,
    is_writing: bool,
    failure: Option<io::Error>,
}

impl Spool {
    /// `failed` is called if the stream cannot be written. All later text is thrown away.
    pub fn new(write: fn(&str) -> io::Result<()>, failed: fn()) -> io::Result<Arc<Spool>> {
        let spool = Arc::<Spool>::default();
        let own = spool.clone();
        std::thread::Builder::new().name("spool".into()).spawn(move || {
            let mut state = own.state.lock();
            while state.failure.is_none() {
                own.changed.wait_while(&mut state, |state| state.waiting.is_empty());
                let text = std::mem::take(&mut state.waiting);
                state.is_writing = true;
                let written = parking_lot::MutexGuard::unlocked(&mut state, || write(&text));
                (state.is_writing, state.failure) = (false, written.err());
                own.changed.notify_all();
            }
            failed();
        })?;
        Ok(spool)
    }

    pub fn wait_for_room(&self) {
        let mut state = self.state.lock();
        while state.waiting.len() > PATIENT_BYTES && state.failure.is_none() && !signals::has_come()
        {
            self.changed.wait_for(&mut state, POLL_INTERVAL);
        }
    }

    pub fn is_full(&self) -> bool {
        self.state.lock().waiting.len() > MOST_BYTES
    }

    pub fn push(&self, text: &str) {
        let mut state = self.state.lock();
        if state.failure.is_none() {
            state.waiting += text;
            self.changed.notify_all();
        }
    }

    /// Waits until all is written, and says whether it is.
    pub fn drain(&self) -> io::Result<bool> {
        let (mut state, mut deadline) = (self.state.lock(), None);
        while state.failure.is_none() && (state.is_writing || !state.waiting.is_empty()) {
            if signals::has_come()
                && *deadline.get_or_insert(Instant::now() + LAST_CHANCE) < Instant::now()
            {
                return Ok(false);
            }
            self.changed.wait_for(&mut state, POLL_INTERVAL);
        }
        state.failure.take().map_or(Ok(true), Err)
    }
}
