//! Lines over a connection, with or without TLS, in bounded memory whatever the peer does.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use serde::Serialize;
use serde::de::DeserializeOwned;
use tokio::io::{
    AsyncBufReadExt, AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, BufReader, ReadHalf,
    WriteHalf,
};
use tokio::sync::{Notify, Semaphore, mpsc};

use crate::runtime::limits::{BACKLOG_BYTES, MESSAGE_BYTES};
use crate::runtime::wire;

/// How long a closing connection waits for its peer, so that its last message is not lost.
pub const LINGER: Duration = Duration::from_secs(1);
/// The most lines in one write.
const BATCH: usize = 256;

pub trait Stream: AsyncRead + AsyncWrite + Send + Unpin {}

impl<S: AsyncRead + AsyncWrite + Send + Unpin> Stream for S {}

pub struct Reader {
    half: BufReader<ReadHalf<Box<dyn Stream>>>,
    line: Vec<u8>,
}

pub struct Writer(WriteHalf<Box<dyn Stream>>);

/// Why writing has ended early.
#[derive(Debug, thiserror::Error)]
pub enum WriteError {
    #[error("it has left {} MiB of messages unread", BACKLOG_BYTES >> 20)]
    Unread,
    #[error("{0}")]
    Broken(#[from] io::Error),
}

pub fn split(stream: impl Stream + 'static) -> (Reader, Writer) {
    let (read, write) = tokio::io::split(Box::new(stream) as Box<dyn Stream>);
    (Reader { half: BufReader::new(read), line: Vec::new() }, Writer(write))
}

impl Reader {
    /// `None` once the peer has closed the connection or died. An error is the peer's fault.
    pub async fn next<T: DeserializeOwned>(&mut self) -> Result<Option<T>, String> {
        loop {
            self.line.clear();
            let mut limited = (&mut self.half).take(MESSAGE_BYTES as u64);
            match limited.read_until(b'\n', &mut self.line).await {
                Err(why) if why.kind() == io::ErrorKind::InvalidData => {
                    return Err(format!("TLS: {why}"));
                }
                Ok(_) if self.line.ends_with(b"\n") => {}
                Ok(MESSAGE_BYTES) => {
                    return Err(format!("a message is over the limit of {MESSAGE_BYTES} bytes"));
                }
                _ => return Ok(None),
            }
            if let line @ [_, ..] = self.line.trim_ascii_end() {
                return wire::parse(line)
                    .map(Some)
                    .map_err(|why| format!("garbled message: {why}"));
            }
        }
    }

    /// Closing a socket that has unread bytes resets it, and the peer could lose the last message.
    pub async fn linger(&mut self) {
        let mut nowhere = tokio::io::sink();
        _ = tokio::time::timeout(LINGER, tokio::io::copy(&mut self.half, &mut nowhere)).await;
    }
}

impl Writer {
    pub async fn send(&mut self, message: &impl Serialize) -> io::Result<()> {
        self.write(&wire::line(message)).await
    }

    async fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.0.write_all(bytes).await?;
        self.0.flush().await
    }

    pub async fn close(&mut self) {
        _ = tokio::time::timeout(LINGER, self.0.shutdown()).await;
    }

    /// Writes what is posted, until every [`Outbox`] is dropped.
    pub async fn drain(&mut self, mut queue: Queue) -> Result<(), WriteError> {
        let (mut lines, capacity) = (Vec::new(), queue.capacity.clone());
        let writing = async {
            while queue.lines.recv_many(&mut lines, BATCH).await > 0 {
                let bytes = lines.concat();
                lines.clear();
                self.write(&bytes).await?;
                queue.capacity.free.add_permits(bytes.len());
            }
            Ok(())
        };
        tokio::select! {
            done = writing => done,
            () = capacity.full.notified() => Err(WriteError::Unread),
        }
    }
}

/// The place's end of a connection's queue. Posting never waits, so one slow peer holds up no other.
#[derive(Clone)]
pub struct Outbox {
    lines: mpsc::UnboundedSender<Vec<u8>>,
    capacity: Arc<Capacity>,
}

pub struct Queue {
    lines: mpsc::UnboundedReceiver<Vec<u8>>,
    capacity: Arc<Capacity>,
}

/// The bytes that may yet be queued.
struct Capacity {
    free: Semaphore,
    full: Notify,
}

pub fn queue() -> (Outbox, Queue) {
    let (sender, receiver) = mpsc::unbounded_channel();
    let capacity = Arc::new(Capacity { free: Semaphore::new(BACKLOG_BYTES), full: Notify::new() });
    (Outbox { lines: sender, capacity: capacity.clone() }, Queue { lines: receiver, capacity })
}

impl Outbox {
    /// A message to a connection that has closed is lost, as it would be a moment later.
    pub fn post(&self, message: &impl Serialize) {
        let line = wire::line(message);
        match self.capacity.free.try_acquire_many(line.len() as u32) {
            Ok(taken) => {
                taken.forget();
                _ = self.lines.send(line);
            }
            Err(_) => self.capacity.full.notify_one(),
        }
    }

    pub fn is_closed(&self) -> bool {
        self.lines.is_closed()
    }
}
