//! A site's end of its connections. Whatever one peer does, the others are still served.

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use rustls::pki_types::CertificateDer;
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::sync::Semaphore;
use tokio::time::{Instant, sleep, timeout, timeout_at};

use super::stream::{self, LINGER, Reader, WriteError, Writer};
use super::{Arrival, Caller, Net, Stage};
use crate::runtime::deployment::Address;
use crate::runtime::keys::is_certificate_of;
use crate::runtime::wire::{PROTOCOL, ToCaller, ToSite, brief};

/// Connections past the limit that are being told so. Any more are closed without a word.
const MOST_REJECTIONS: usize = 64;
/// `accept` fails while the process is out of files, and would fail again at once.
const ACCEPT_PAUSE: Duration = Duration::from_millis(50);

pub async fn listen(address: &Address) -> Result<TcpListener, String> {
    let bound = async {
        let first = address.resolve().await?.into_iter().next();
        let address = first.ok_or(io::ErrorKind::AddrNotAvailable)?;
        let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
        // On Windows this option would let two processes share the port.
        socket.set_reuseaddr(cfg!(unix))?;
        socket.set_keepalive(true)?;
        socket.bind(address)?;
        socket.listen(1024)
    };
    bound.await.map_err(|why| match why.kind() {
        io::ErrorKind::AddrInUse => format!("cannot listen on {address}: the port is in use"),
        io::ErrorKind::AddrNotAvailable => {
            format!("cannot listen on {address}: that is no address of this machine")
        }
        _ => format!("cannot listen on {address}: {why}"),
    })
}

pub async fn serve(net: Arc<Net>, listener: TcpListener) {
    let admissions = Arc::new(Semaphore::new(net.deployment.limits.connections));
    let rejections = Arc::new(Semaphore::new(MOST_REJECTIONS));
    for serial in 0.. {
        let Ok((socket, peer)) = listener.accept().await else {
            sleep(ACCEPT_PAUSE).await;
            continue;
        };
        let admission = admissions.clone().try_acquire_owned();
        let is_admitted = admission.is_ok();
        let Ok(permit) = admission.or_else(|_| rejections.clone().try_acquire_owned()) else {
            continue;
        };
        let incoming = Incoming { net: net.clone(), peer, serial, is_admitted };
        tokio::spawn(async move {
            incoming.handle(socket).await;
            drop(permit);
        });
    }
}

struct Incoming {
    net: Arc<Net>,
    peer: SocketAddr,
    serial: u64,
    /// It is within the limit on connections.
    is_admitted: bool,
}

type Secured = ((Reader, Writer), Option<CertificateDer<'static>>);

impl Incoming {
    async fn handle(&self, socket: TcpStream) {
        let handshake = self.net.deployment.limits.handshake;
        let deadline = Instant::now() + handshake;
        let idle = || format!("no hello came within the limit of {handshake:?}");
        let ((mut reader, mut writer), certificate) =
            match timeout_at(deadline, self.secure(socket)).await {
                Ok(Some(secured)) => secured,
                Ok(None) => return,
                Err(_) => return self.report_rejection(&idle()),
            };
        let greeted = timeout_at(deadline, self.greeting(&mut reader, certificate)).await;
        match greeted.unwrap_or_else(|_| Err(idle())) {
            Ok(Some(name)) => self.serve_calls(name, &mut reader, &mut writer).await,
            Ok(None) => return,
            Err(reason) => {
                self.report_rejection(&reason);
                _ = timeout(LINGER, writer.send(&ToCaller::Error { reason })).await;
            }
        }
        writer.close().await;
        reader.linger().await;
    }

    async fn secure(&self, socket: TcpStream) -> Option<Secured> {
        _ = socket.set_nodelay(true);
        let Some(tls) = &self.net.tls else { return Some((stream::split(socket), None)) };
        match tls.acceptor.accept(socket).into_fallible().await {
            Ok(stream) => {
                let certificate = stream.get_ref().1.peer_certificates()?.first()?.clone();
                Some((stream::split(stream), Some(certificate)))
            }
            Err((why, socket)) => {
                self.report_rejection(&format!("TLS: {why}"));
                let (mut reader, mut writer) = stream::split(socket);
                writer.close().await;
                reader.linger().await;
                None
            }
        }
    }

    /// The caller's name, unless it left without giving one.
    async fn greeting(
        &self,
        reader: &mut Reader,
        certificate: Option<CertificateDer<'_>>,
    ) -> Result<Option<String>, String> {
        let (name, most) = (&self.net.name, self.net.deployment.limits.connections);
        if !self.is_admitted {
            return Err(format!("{name} is at its limit of {most} connections"));
        }
        let Some(first) = reader.next().await? else { return Ok(None) };
        let ToSite::Hello { protocol, from, to, starting } = first else {
            return Err("the first message must be a hello".into());
        };
        if protocol != PROTOCOL {
            return Err(format!("{name} speaks protocol {PROTOCOL}, not {protocol}"));
        }
        if to != *name {
            return Err(format!("this is {name}, not {}", brief(&to)));
        }
        if certificate.is_some_and(|certificate| !is_certificate_of(&certificate, &from)) {
            return Err(format!("the certificate is not that of {}", brief(&from)));
        }
        let from = brief(&from);
        self.net.awaited.send_modify(|awaited| awaited.greeted_by(&from, starting));
        Ok(Some(from))
    }

    async fn serve_calls(&self, name: String, reader: &mut Reader, writer: &mut Writer) {
        self.net.reached(Stage::Welcoming).await;
        let (outbox, queue) = stream::queue();
        outbox.post(&ToCaller::Welcome { protocol: PROTOCOL });
        let caller = Arc::new(Caller { serial: self.serial, name, outbox });
        let reading = async {
            let patience = match self.read_calls(reader, &caller).await {
                // A caller that has closed only its own half may still be reading.
                Ok(()) => self.net.deployment.limits.handshake,
                Err(reason) => {
                    self.report_rejection(&reason);
                    caller.outbox.post(&ToCaller::Error { reason });
                    LINGER
                }
            };
            drop(caller);
            sleep(patience).await;
        };
        tokio::select! {
            () = reading => {}
            written = writer.drain(queue) => if let Err(WriteError::Unread) = written {
                self.report_rejection(&WriteError::Unread.to_string());
            }
        }
    }

    async fn read_calls(&self, reader: &mut Reader, caller: &Arc<Caller>) -> Result<(), String> {
        while let Some(message) = reader.next().await? {
            if matches!(message, ToSite::Hello { .. }) {
                return Err("a connection has only one hello".into());
            }
            self.net.deliver(Arrival::FromCaller(caller.clone(), message)).await;
        }
        Ok(())
    }

    /// A place that is behind has better things to do than hear of this.
    fn report_rejection(&self, reason: &str) {
        let message = format!("refused a connection from {}: {reason}", self.peer);
        _ = self.net.inbox.try_send(Arrival::Rejected(message));
    }
}
