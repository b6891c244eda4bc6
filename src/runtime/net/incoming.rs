//! A site's end of one connection. Whatever its peer does, the others are still served.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use rustls::pki_types::CertificateDer;
use tokio::net::TcpStream;
use tokio::time::{Instant, sleep, timeout, timeout_at};

use super::outbox::Queue;
use super::seats::{NoSeat, Seat, Seats};
use super::stream::{self, LINGER, Reader, WriteError, Writer};
use super::{Arrival, Caller, Net, Stage, socket};
use crate::runtime::identity::Identity;
use crate::runtime::keys::is_certificate_of;
use crate::runtime::notice::Peer;
use crate::runtime::wire::{PROTOCOL, ToCaller, ToSite, brief};

pub struct Incoming<'s> {
    pub net: &'s Net,
    pub seats: &'s Seats,
    pub peer: SocketAddr,
    pub serial: u64,
}

struct Greeting {
    from: String,
    starting: bool,
    ordered: bool,
    identity: Option<Identity>,
}

/// Why a peer is turned away: the kind of its fault, and the words for it.
type Rejection = (&'static str, String);
type Secured = ((Reader, Writer), Option<CertificateDer<'static>>);

const TWICE: &str = "twice";

impl Incoming<'_> {
    /// Calls `seated` when the caller has a seat.
    pub async fn handle(&self, socket: TcpStream, seated: &(dyn Fn() + Sync)) {
        let handshake = self.net.limits.handshake;
        let deadline = Instant::now() + handshake;
        let idle = || ("idle", format!("no hello came within the limit of {handshake:?}"));
        let ((mut reader, mut writer), certificate) =
            match timeout_at(deadline, self.secure(socket)).await {
                Ok(Some(secured)) => secured,
                Ok(None) => return,
                Err(_) => return self.report(None, &idle()),
            };
        let greeted = timeout_at(deadline, self.greeting(&mut reader, certificate)).await;
        let admitted = match greeted.unwrap_or_else(|_| Err(idle())) {
            Ok(Some(greeting)) => self.seat(&greeting).await.map(|seat| (greeting, seat)),
            Ok(None) => return,
            Err(rejection) => Err(rejection),
        };
        match admitted {
            Ok((greeting, seat)) => {
                seated();
                tokio::select! {
                    () = self.serve(greeting, &mut reader, &mut writer) => {}
                    () = seat.superseded.notified() => {}
                }
                // Until then nothing is sent, and nobody empties the inbox.
                if *self.net.stage.borrow() > Stage::Gathering {
                    self.net.deliver(Arrival::Departed(self.serial)).await;
                }
            }
            Err(rejection) => {
                self.report(None, &rejection);
                let error = ToCaller::Error { twice: rejection.0 == TWICE, reason: rejection.1 };
                _ = timeout(LINGER, writer.send(&error)).await;
            }
        }
        writer.close().await;
        reader.linger(LINGER).await;
    }

    async fn secure(&self, socket: TcpStream) -> Option<Secured> {
        _ = socket::tune(&socket);
        let Some(tls) = &self.net.tls else { return Some((stream::split(socket), None)) };
        match tls.acceptor().accept(socket).into_fallible().await {
            Ok(stream) => {
                let certificate = stream.get_ref().1.peer_certificates()?.first()?.clone();
                Some((stream::split(stream), Some(certificate)))
            }
            Err((why, socket)) => {
                let cause = why.get_ref().and_then(|inner| inner.downcast_ref());
                let has_one = matches!(cause, Some(rustls::Error::InvalidCertificate(_)));
                self.report(
                    None,
                    &(if has_one { "certificate" } else { "TLS" }, format!("TLS: {why}")),
                );
                let (mut reader, mut writer) = stream::split(socket);
                writer.close().await;
                reader.linger(LINGER).await;
                None
            }
        }
    }

    /// `None` if the caller has left without one.
    async fn greeting(
        &self,
        reader: &mut Reader,
        certificate: Option<CertificateDer<'_>>,
    ) -> Result<Option<Greeting>, Rejection> {
        let name = &self.net.name;
        let Some(first) = reader.next().await.map_err(garbled)? else { return Ok(None) };
        let ToSite::Hello { protocol, from, to, starting, ordered, identity } = first else {
            return Err(("no hello", "the first message must be a hello".into()));
        };
        if protocol != PROTOCOL {
            return Err(("protocol", format!("{name} speaks protocol {PROTOCOL}, not {protocol}")));
        }
        if to != *name {
            return Err(("site", format!("this is {name}, not {}", brief(&to))));
        }
        if certificate.is_some_and(|certificate| !is_certificate_of(&certificate, &from)) {
            return Err(("name", format!("the certificate is not that of {}", brief(&from))));
        }
        Ok(Some(Greeting { from: brief(&from), starting, ordered, identity }))
    }

    async fn seat(&self, Greeting { from, identity, .. }: &Greeting) -> Result<Seat, Rejection> {
        let (name, most) = (&self.net.name, self.net.limits.connections);
        self.seats.take(self.net, from, *identity).await.map_err(|why| match why {
            NoSeat::Full => ("full", format!("{name} is at its limit of {most} connections")),
            NoSeat::Twice => (TWICE, format!("{from} is already running, as another process")),
        })
    }

    async fn serve(&self, greeting: Greeting, reader: &mut Reader, writer: &mut Writer) {
        let Greeting { from: name, starting, ordered, identity } = greeting;
        let place = self.net.places.get(&name).copied();
        let (outbox, queue) = self.net.queue(place.and(Some(self.net.place)));
        let is_site = place.is_some_and(|(_, is_site)| is_site);
        let caller = Arc::new(Caller {
            serial: self.serial,
            name,
            place: place.map(|(id, _)| id),
            process: identity.map(|it| it.process),
            is_ordered: ordered && is_site && self.net.is_ordered,
            outbox,
        });
        let both_run = !starting && !self.net.is_starting();
        identity.inspect(|theirs| self.net.compare(caller.peer(), theirs, both_run));
        self.net.awaited.send_modify(|it| it.greeted_by(&caller.name, identity, starting));
        tokio::select! {
            biased;
            () = self.net.reached(Stage::Welcoming) => {}
            () = reader.left(), if identity.is_some() => return,
        }
        let identity = identity.map(|_| self.net.identity());
        caller.outbox.post(&ToCaller::Welcome { protocol: PROTOCOL, identity });
        self.relay(caller, queue, reader, writer).await;
    }

    async fn relay(
        &self,
        caller: Arc<Caller>,
        queue: Queue,
        reader: &mut Reader,
        writer: &mut Writer,
    ) {
        let peer = caller.peer();
        let reading = async {
            let patience = match self.read_calls(reader, &caller).await {
                Ok(()) if caller.process.is_some() => Duration::ZERO,
                // Another program may have closed only its own half, and still be reading.
                Ok(()) => self.net.limits.handshake,
                Err(rejection) => {
                    self.report(Some(caller.peer()), &rejection);
                    caller.outbox.post(&ToCaller::Error { reason: rejection.1, twice: false });
                    LINGER
                }
            };
            // The outbox closes when no call holds it.
            drop(caller);
            patience
        };
        let writing = writer.drain(queue, self.net.limits.unread);
        let (mut reading, mut writing) = (std::pin::pin!(reading), std::pin::pin!(writing));
        tokio::select! {
            patience = &mut reading => tokio::select! {
                _ = writing => {}
                () = sleep(patience) => {}
            },
            written = &mut writing => match written {
                // What a caller has sent before it died still arrives.
                Ok(()) | Err(WriteError::Broken(_)) => drop(reading.await),
                Err(why) => self.report(Some(peer), &("unread", why.to_string())),
            }
        }
    }

    /// A caller that is behind with reading its answers gets no more calls in.
    async fn read_calls(&self, reader: &mut Reader, caller: &Arc<Caller>) -> Result<(), Rejection> {
        while let Some(message) = reader.next().await.map_err(garbled)? {
            if matches!(message, ToSite::Hello { .. }) {
                return Err(garbled("a connection has only one hello".into()));
            }
            self.net.deliver(Arrival::FromCaller(caller.clone(), message)).await;
            caller.outbox.room().await;
        }
        Ok(())
    }

    fn report(&self, caller: Option<Peer>, (cause, reason): &Rejection) {
        let peer = caller.unwrap_or_else(|| Peer::Stranger(self.peer.ip().to_string()));
        let text = format!("refused a connection from {}: {reason}", self.peer);
        self.net.warner.warn(peer, cause, text);
    }
}

fn garbled(why: String) -> Rejection {
    ("garbled", why)
}
