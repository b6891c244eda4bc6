//! A caller's connection to one site. A link is opened once; after it has ended, a call opens another.
//!
//! No call is written until the site has welcomed the link. So a link either is refused, and the
//! site has seen none of its calls, or breaks, and nobody can tell which of them it has served.

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use rustls::pki_types::ServerName;
use tokio::task::JoinHandle;
use tokio::time::{sleep, timeout};

use super::outbox::{Outbox, Queue};
use super::shared::Route;
use super::stream::{self, LINGER, Reader, WriteError, Writer};
use super::{Arrival, LinkId, Net, Stage, socket};
use crate::runtime::identity::Identity;
use crate::runtime::keys::tls_name;
use crate::runtime::notice::Peer;
use crate::runtime::wire::{PROTOCOL, ToCaller, ToSite, brief};

/// The pause between attempts to reach a site that has not started yet.
const RETRY: Duration = Duration::from_millis(20);

pub struct Link {
    pub id: LinkId,
    outbox: Outbox,
    /// It has carried a message that no call waits on, so nothing else would tell of its loss.
    has_one_way: Arc<AtomicBool>,
    task: JoinHandle<()>,
}

struct Dialer {
    net: Arc<Net>,
    id: LinkId,
    site: String,
    has_one_way: Arc<AtomicBool>,
}

/// With the site's identity, if it has given one.
type Welcomed = (Reader, Writer, Option<Identity>);

impl Link {
    pub fn open(net: &Arc<Net>, id: LinkId, site: &str) -> Link {
        let ((outbox, queue), has_one_way) =
            (net.queue(Some(id.site)), Arc::<AtomicBool>::default());
        let dialer =
            Dialer { net: net.clone(), id, site: site.into(), has_one_way: has_one_way.clone() };
        Link { id, outbox, has_one_way, task: tokio::spawn(dialer.run(queue)) }
    }

    pub fn post(&self, message: &ToSite) {
        if matches!(message, ToSite::Cancel { .. }) {
            self.has_one_way.store(true, Relaxed);
        }
        self.outbox.post(message);
    }

    pub fn is_closed(&self) -> bool {
        self.outbox.is_closed()
    }

    pub fn is_full(&self) -> bool {
        self.outbox.is_full()
    }

    pub async fn room(&self) {
        self.outbox.room().await;
    }

    /// The task ends once it has delivered what is queued, or has met a limit in trying.
    pub fn close(self) -> JoinHandle<()> {
        self.task
    }
}

impl Dialer {
    async fn run(self, queue: Queue) {
        let end = match self.connect().await {
            Ok((reader, writer, _)) => {
                Arrival::Broken(self.id, self.relay(reader, writer, queue).await)
            }
            Err(why) => {
                drop(queue);
                self.warn_of_loss(&why);
                Arrival::Refused(self.id, why)
            }
        };
        self.net.deliver(end).await;
    }

    fn warn_of_loss(&self, why: &str) {
        if self.has_one_way.load(Relaxed) && self.net.twice.get().is_none() {
            let text = format!("what it has sent to {} is lost: {why}", self.site);
            self.net.warner.warn(Peer::Place(self.site.clone()), "unsent", text);
        }
    }

    /// Until the place's clock starts there is no hurry, and a failure is tried again.
    async fn connect(&self) -> Result<Welcomed, String> {
        let handshake = self.net.limits.handshake;
        let attempts = async {
            loop {
                let starting = self.net.is_starting();
                let attempt = self.try_each_address(starting).await;
                let outcome = attempt.as_ref().map(|welcomed| welcomed.2).map_err(String::clone);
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
            biased;
            attempt = attempts => attempt,
            () = patience => Err(format!("no welcome came within the limit of {handshake:?}")),
        }
    }

    /// Each address gets an equal share of the time, so a silent one hides no other.
    async fn try_each_address(&self, starting: bool) -> Result<Welcomed, String> {
        let route = self.net.routes.lock().get(&self.id.site).cloned();
        let Route { address, last_good } = route.ok_or("it has no address")?;
        let mut all = address.resolve().await.map_err(|why| format!("{address}: {why}"))?;
        all.sort_by_key(|&one| Some(one) != last_good);
        let share = self.net.limits.handshake / all.len().max(1) as u32;
        let (mut first_failure, has_several) = (None, all.len() > 1);
        for one in all {
            // A site that is starting holds its welcome back. Only with another address to try is
            // it worth coming back later.
            let greeting = self.greet(one, starting, share);
            let greeted = if has_several {
                timeout(share, greeting).await.ok()
            } else {
                Some(greeting.await)
            };
            match greeted.unwrap_or_else(|| Err(format!("no welcome came within {share:?}"))) {
                Ok(welcomed) => {
                    let mut routes = self.net.routes.lock();
                    routes.entry(self.id.site).and_modify(|route| route.last_good = Some(one));
                    return Ok(welcomed);
                }
                Err(why) => _ = first_failure.get_or_insert(why),
            }
        }
        Err(format!("{address}: {}", first_failure.as_deref().unwrap_or("it has no address")))
    }

    async fn greet(
        &self,
        at: SocketAddr,
        starting: bool,
        limit: Duration,
    ) -> Result<Welcomed, String> {
        let opened = timeout(limit, self.open(at, starting)).await;
        let opened = opened.map_err(|_| format!("no connection came about within {limit:?}"))?;
        let (mut reader, writer) = opened.map_err(|why| why.to_string())?;
        match reader.next().await? {
            Some(ToCaller::Welcome { protocol: PROTOCOL, identity }) => {
                let peer = Peer::Place(self.site.clone());
                identity.inspect(|theirs| self.net.compare(peer, theirs, !starting));
                Ok((reader, writer, identity))
            }
            Some(ToCaller::Error { reason, twice }) => {
                if twice {
                    _ = self.net.twice.set(format!("{} refuses it: {}", self.site, brief(&reason)));
                }
                Err(brief(&reason))
            }
            Some(_) => Err(format!("its answer is no welcome in protocol {PROTOCOL}")),
            None => Err("it closed the connection".into()),
        }
    }

    async fn open(&self, at: SocketAddr, starting: bool) -> io::Result<(Reader, Writer)> {
        let socket = socket::dial(at).await?;
        let (reader, mut writer) = match &self.net.tls {
            Some(tls) => {
                let name = ServerName::try_from(tls_name(&self.site)).map_err(io::Error::other)?;
                stream::split(tls.connector().connect(name, socket).await?)
            }
            None => stream::split(socket),
        };
        let (from, to, ordered) = (self.net.name.clone(), self.site.clone(), self.net.is_ordered);
        let identity = Some(self.net.identity());
        writer
            .send(&ToSite::Hello { protocol: PROTOCOL, from, to, starting, ordered, identity })
            .await?;
        Ok((reader, writer))
    }

    /// Gives the reason why the link has ended.
    async fn relay(&self, mut reader: Reader, mut writer: Writer, queue: Queue) -> String {
        let reading = async {
            loop {
                match reader.next().await {
                    Ok(Some(ToCaller::Error { reason, .. })) => return brief(&reason),
                    Ok(Some(message)) => {
                        self.net.deliver(Arrival::FromSite(self.id, message)).await
                    }
                    Ok(None) => return "it closed the connection".into(),
                    Err(why) => return why,
                }
            }
        };
        let writing = async {
            let (why, patience) = match writer.drain(queue, self.net.limits.unread).await {
                // The site closes its end when it has read everything.
                Ok(()) => ("the caller has ended".into(), self.net.limits.handshake),
                // What a site has answered before it died still arrives.
                Err(WriteError::Broken(why)) => (why.to_string(), LINGER),
                Err(why) => {
                    self.warn_of_loss(&why.to_string());
                    return why.to_string();
                }
            };
            writer.close().await;
            sleep(patience).await;
            why
        };
        tokio::select! {
            why = reading => why,
            why = writing => why,
        }
    }
}
