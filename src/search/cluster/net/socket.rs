//! A socket as timely is given it: one that never fails.
//!
//! Timely's threads panic on any error. Here a failed read is noted for the transport and then
//! never returns, and a failed write is passed over, since the reader learns of the cause as well.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, OnceLock};
use std::thread::Thread;
use std::time::Duration;

use timely::communication::allocator::zero_copy::stream::Stream;

/// A rank from which nothing comes for this long is lost. A live one sends something every second.
pub const SILENCE: Duration = Duration::from_secs(20);

#[derive(Clone)]
pub struct Socket {
    link: Arc<Link>,
    has_read: bool,
}

struct Link {
    stream: TcpStream,
    sent: Arc<AtomicU64>,
    /// Why nothing more will be read.
    end: OnceLock<String>,
    transport: Thread,
}

impl Socket {
    /// Wakes the calling thread when it ends. The peer may still be waiting for other ranks, so at
    /// first it may be silent for `patience` longer.
    pub fn new(stream: TcpStream, sent: Arc<AtomicU64>, patience: Duration) -> io::Result<Socket> {
        stream.set_nonblocking(false)?;
        stream.set_read_timeout(Some(SILENCE.saturating_add(patience)))?;
        let link = Link { stream, sent, end: OnceLock::new(), transport: std::thread::current() };
        Ok(Socket { link: Arc::new(link), has_read: false })
    }

    /// Why the link has ended. By then timely holds all that came over it.
    pub fn end(&self) -> Option<&str> {
        self.link.end.get().map(String::as_str)
    }

    pub fn close(&self) {
        _ = self.link.stream.shutdown(Shutdown::Both);
    }
}

impl Read for Socket {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let why = loop {
            match (&self.link.stream).read(buffer).map_err(|cause| cause.kind()) {
                Ok(0) | Err(ErrorKind::ConnectionReset) => break "its connection closed".into(),
                Ok(count) => {
                    if !std::mem::replace(&mut self.has_read, true) {
                        _ = self.link.stream.set_read_timeout(Some(SILENCE));
                    }
                    return Ok(count);
                }
                Err(ErrorKind::Interrupted) => {}
                Err(ErrorKind::WouldBlock | ErrorKind::TimedOut) => {
                    break format!("it was silent for {} s", SILENCE.as_secs());
                }
                Err(cause) => break format!("its connection failed: {cause}"),
            }
        };
        self.link.end.get_or_init(|| why);
        self.close();
        self.link.transport.unpark();
        loop {
            std::thread::park();
        }
    }
}

impl Write for Socket {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.link.sent.fetch_add(bytes.len() as u64, Relaxed);
        if (&self.link.stream).write_all(bytes).is_err() {
            // Nothing may follow a part of a message.
            _ = self.link.stream.shutdown(Shutdown::Write);
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Stream for Socket {
    fn try_clone(&self) -> io::Result<Socket> {
        Ok(self.clone())
    }

    fn set_nonblocking(&self, _: bool) -> io::Result<()> {
        Ok(())
    }

    fn shutdown(&self, _: Shutdown) -> io::Result<()> {
        Ok(())
    }
}
