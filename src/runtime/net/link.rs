//! A caller's connection to one site. A link is opened once; after it has ended, a call opens another.
//!
//! No call is written until the site has welcomed the link. So a link either is refused, and the
//! site has seen none of its calls, or breaks, and nobody can tell which of them it has served.

use std::sync::Arc;
use std::time::Duration;

use rustls::pki_types::ServerName;
use tokio::net::TcpStream;
use tokio::task::JoinHandle;
use tokio::time::sleep;

use super::stream::{self, LINGER, Outbox, Queue, Reader, Writer};
use super::{Arrival, LinkId, Net, Stage};
use crate::runtime::keys::tls_name;
use crate::runtime::wire::{PROTOCOL, ToCaller, ToSite, brief};

/// The pause between attempts to reach a site that has not started yet.
const RETRY: Duration = Duration::from_millis(20);

pub struct Link {
    pub id: LinkId,
    pub outbox: Outbox,
    task: JoinHandle<()>,
}

struct Dialer {
    net: Arc<Net>,
    id: LinkId,
    site: String,
}

impl Link {
    pub fn open(net: &Arc<Net>, id: LinkId, site: &str) -> Link {
        let (outbox, queue) = stream::queue();
        let dialer = Dialer { net: net.clone(), id, site: site.into() };
        Link { id, outbox, task: tokio::spawn(dialer.run(queue)) }
    }

    /// Gives the links a moment to deliver what is queued: a pruned request is still served.
    pub async fn close_all(links: impl Iterator<Item = Link>) {
        let tasks: Vec<_> = links.map(|link| link.task).collect();
        let all = async {
            for task in tasks {
                _ = task.await;
            }
        };
        _ = tokio::time::timeout(LINGER, all).await;
    }
}

impl Dialer {
    async fn run(self, queue: Queue) {
        let end = match self.connect().await {
            Ok((reader, writer)) => {
                Arrival::Broken(self.id, self.relay(reader, writer, queue).await)
            }
            Err(why) => {
                drop(queue);
                Arrival::Refused(self.id, why)
            }
        };
        self.net.deliver(end).await;
    }

    /// Until the place's clock starts there is no hurry, and a failure is tried again.
    async fn connect(&self) -> Result<(Reader, Writer), String> {
        let handshake = self.net.deployment.limits.handshake;
        let attempts = async {
            loop {
                let starting = self.net.is_starting();
                let attempt = self.greet(starting).await;
                let outcome = attempt.as_ref().map(drop).map_err(String::clone);
                self.net.awaited.send_modify(|awaited| awaited.dialed(self.id.site, outcome));
                if attempt.is_ok() || !starting {
                    return attempt;
                }
                sleep(RETRY).await;
            }
        };
        let patience = async {
            self.net.reached(Stage::Running).await;
            sleep(handshake).await;
        };
        tokio::select! {
            attempt = attempts => attempt,
            () = patience => Err(format!("no welcome came within the limit of {handshake:?}")),
        }
    }

    async fn greet(&self, starting: bool) -> Result<(Reader, Writer), String> {
        let site = self.net.deployment.sites.get(&self.id.site).ok_or("it has no address")?;
        let address = &site.address;
        let opened = async {
            let socket = TcpStream::connect(&*address.resolve().await?).await?;
            socket.set_nodelay(true)?;
            let (reader, mut writer) = match &self.net.tls {
                Some(tls) => {
                    let name = ServerName::try_from(tls_name(&self.site));
                    let name = name.map_err(std::io::Error::other)?;
                    stream::split(tls.connector.connect(name, socket).await?)
                }
                None => stream::split(socket),
            };
            let (from, to) = (self.net.name.clone(), self.site.clone());
            writer.send(&ToSite::Hello { protocol: PROTOCOL, from, to, starting }).await?;
            Ok::<_, std::io::Error>((reader, writer))
        };
        let (mut reader, writer) = opened.await.map_err(|why| format!("{address}: {why}"))?;
        let why = match reader.next().await {
            Ok(Some(ToCaller::Welcome { protocol: PROTOCOL })) => return Ok((reader, writer)),
            Ok(Some(ToCaller::Error { reason })) => brief(&reason),
            Ok(Some(_)) => format!("its answer is no welcome in protocol {PROTOCOL}"),
            Ok(None) => "it closed the connection".into(),
            Err(why) => why,
        };
        Err(format!("{address}: {why}"))
    }

    /// Gives the reason why the link has ended.
    async fn relay(&self, mut reader: Reader, mut writer: Writer, queue: Queue) -> String {
        let reading = async {
            loop {
                match reader.next().await {
                    Ok(Some(ToCaller::Error { reason })) => return brief(&reason),
                    Ok(Some(message)) => {
                        self.net.deliver(Arrival::FromSite(self.id, message)).await
                    }
                    Ok(None) => return "it closed the connection".into(),
                    Err(why) => return why,
                }
            }
        };
        let written = tokio::select! {
            why = reading => return why,
            written = writer.drain(queue) => written,
        };
        if let Err(why) = written {
            return why.to_string();
        }
        writer.close().await;
        reader.linger().await;
        "the caller has ended".into()
    }
}
