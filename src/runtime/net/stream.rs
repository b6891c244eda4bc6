//! Lines over a connection, with or without TLS, in bounded memory whatever the peer does.

use std::io;
use std::time::Duration;

use serde::Serialize;
use serde::de::DeserializeOwned;
use tokio::io::{
    AsyncBufReadExt, AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, BufReader, ReadHalf,
    WriteHalf,
};
use tokio::time::{sleep, timeout};

use super::outbox::Queue;
use crate::runtime::limits::{MESSAGE_BYTES, MOST_BACKLOG_BYTES};
use crate::runtime::wire;

/// How long a closing connection waits for its peer, so that its last message is not lost.
pub const LINGER: Duration = Duration::from_secs(1);
/// What an idle connection keeps of the room that its longest line has taken.
const KEPT_BYTES: usize = 64 << 10;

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
    #[error("it has left its messages unread for {0:?}")]
    Unread(Duration),
    #[error("it has left {} MiB of messages unread", MOST_BACKLOG_BYTES >> 20)]
    Overflow,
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
            self.line.shrink_to(KEPT_BYTES);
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

    /// Returns if the peer leaves before it has said anything more.
    pub async fn left(&mut self) {
        if self.half.fill_buf().await.is_ok_and(|bytes| !bytes.is_empty()) {
            std::future::pending().await
        }
    }

    /// Closing a socket that has unread bytes resets it, and the peer could lose the last message.
    pub async fn linger(&mut self, patience: Duration) {
        _ = timeout(patience, tokio::io::copy(&mut self.half, &mut tokio::io::sink())).await;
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
        _ = timeout(LINGER, self.0.shutdown()).await;
    }

    /// Writes what is posted, until every outbox is dropped. A peer that reads nothing for as long
    /// as `patience` is given up, if much is waiting for it or the place has ended.
    pub async fn drain(&mut self, mut queue: Queue, patience: Duration) -> Result<(), WriteError> {
        let backlog = queue.backlog();
        let writing = async {
            while let Some(bytes) = queue.next().await {
                let stalled = async {
                    sleep(patience).await;
                    while !queue.is_urgent() {
                        sleep(patience).await;
                    }
                };
                tokio::select! {
                    biased;
                    written = self.write(&bytes) => written?,
                    () = stalled => return Err(WriteError::Unread(patience)),
                }
                queue.written(bytes.len());
            }
            Ok(())
        };
        tokio::select! {
            biased;
            () = backlog.overflowed() => Err(WriteError::Overflow),
            done = writing => done,
        }
    }
}
