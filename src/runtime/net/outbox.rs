//! The messages that wait for one connection. Posting never waits, so one slow peer holds up no
//! other; whoever fills a backlog is slowed down instead.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use serde::Serialize;
use tokio::sync::{Notify, mpsc};

use crate::runtime::limits::{BACKLOG_BYTES, MOST_BACKLOG_BYTES};
use crate::runtime::wire;

/// Lines are joined into one write until it is this long.
const BATCH_BYTES: usize = 64 << 10;

/// The place's end.
pub struct Outbox {
    lines: mpsc::UnboundedSender<Vec<u8>>,
    backlog: Arc<Backlog>,
}

/// The connection's end.
pub struct Queue {
    lines: mpsc::UnboundedReceiver<Vec<u8>>,
    backlog: Arc<Backlog>,
}

#[derive(Default)]
pub struct Backlog {
    bytes: AtomicUsize,
    /// Its connection has ended, or has been waited for in vain since its last write.
    is_given_up: AtomicBool,
    shrunk: Notify,
    overflowed: Notify,
}

pub fn queue() -> (Outbox, Queue) {
    let ((sender, receiver), backlog) = (mpsc::unbounded_channel(), Arc::<Backlog>::default());
    (Outbox { lines: sender, backlog: backlog.clone() }, Queue { lines: receiver, backlog })
}

impl Outbox {
    /// A message to a connection that has closed is lost, as it would be a moment later.
    pub fn post(&self, message: &impl Serialize) {
        let line = wire::line(message);
        if self.backlog.bytes.fetch_add(line.len(), Relaxed) < MOST_BACKLOG_BYTES {
            _ = self.lines.send(line);
        } else {
            self.backlog.overflowed.notify_one();
        }
    }

    pub fn is_closed(&self) -> bool {
        self.lines.is_closed()
    }

    pub fn is_full(&self) -> bool {
        self.backlog.is_full() && !self.is_closed()
    }

    /// Returns once it is not full.
    pub async fn room(&self) {
        while self.is_full() {
            tokio::select! {
                () = self.backlog.shrunk.notified() => {}
                () = self.lines.closed() => {}
            }
        }
    }
}

impl Queue {
    /// Some whole lines, or `None` once the outbox is dropped.
    pub async fn next(&mut self) -> Option<Vec<u8>> {
        let mut bytes = self.lines.recv().await?;
        while bytes.len() < BATCH_BYTES
            && let Ok(line) = self.lines.try_recv()
        {
            bytes.extend(line);
        }
        Some(bytes)
    }

    pub fn written(&self, bytes: usize) {
        self.backlog.is_given_up.store(false, Relaxed);
        if self.backlog.bytes.fetch_sub(bytes, Relaxed) > BACKLOG_BYTES {
            self.backlog.shrunk.notify_one();
        }
    }

    /// Whether something waits for it to be written: the place's next step, or its end.
    pub fn is_urgent(&self) -> bool {
        self.backlog.is_full() || self.lines.is_closed()
    }

    pub fn backlog(&self) -> Arc<Backlog> {
        self.backlog.clone()
    }
}

impl Drop for Queue {
    fn drop(&mut self) {
        self.backlog.give_up();
    }
}

impl Backlog {
    /// Whether it holds a message that may soon be written.
    pub fn is_leaving(&self) -> bool {
        self.bytes.load(Relaxed) > 0 && !self.is_given_up.load(Relaxed)
    }

    pub fn give_up(&self) {
        self.is_given_up.store(true, Relaxed);
    }

    fn is_full(&self) -> bool {
        self.bytes.load(Relaxed) > BACKLOG_BYTES
    }

    pub async fn overflowed(&self) {
        self.overflowed.notified().await;
    }
}
