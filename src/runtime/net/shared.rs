//! What the tasks of one place share: its settings, its identity, its inbox and the stage of its
//! start-up.

use std::collections::{BTreeMap, HashMap};
use std::net::SocketAddr;
use std::sync::{Arc, OnceLock, Weak};
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use tokio::sync::{mpsc, watch};

use super::arrival::Arrival;
use super::outbox::{self, Backlog, Outbox, Queue};
use super::stage::{Awaited, Stage};
use crate::rewrite::PlaceId;
use crate::runtime::deployment::{Address, Deployment};
use crate::runtime::identity::Identity;
use crate::runtime::keys::Tls;
use crate::runtime::limits::Limits;
use crate::runtime::notice::{Peer, Tell, Warner};
use crate::runtime::system::System;

/// When the place falls this far behind, its sockets are no longer read.
const INBOX: usize = 256;
/// How long a write waits for the messages before it to leave.
const SEND_PATIENCE: Duration = Duration::from_millis(20);

pub struct Net {
    pub(super) name: String,
    /// Each place of the model, and whether it is a site.
    pub(super) places: HashMap<String, (PlaceId, bool)>,
    pub(super) is_ordered: bool,
    /// The sites whose requests and replies the model may lose at will.
    lossy: Vec<PlaceId>,
    /// Those of the connections on which the model loses nothing.
    reliable: Mutex<Vec<Weak<Backlog>>>,
    pub(super) place: PlaceId,
    pub(super) limits: Limits,
    pub(super) routes: Mutex<BTreeMap<PlaceId, Route>>,
    pub(super) tls: Option<Tls>,
    pub(super) identity: Mutex<Identity>,
    pub(super) inbox: mpsc::Sender<Arrival>,
    pub(super) stage: watch::Sender<Stage>,
    pub(super) awaited: watch::Sender<Awaited>,
    /// What a site has said on turning this node away, because another process is the same node.
    pub twice: OnceLock<String>,
    pub warner: Warner,
}

#[derive(Clone)]
pub struct Route {
    pub address: Address,
    /// Of the addresses of its name, the one that answered last.
    pub last_good: Option<SocketAddr>,
}

impl Net {
    pub fn new(
        (system, place): (&System, PlaceId),
        deployment: &Deployment,
        (identity, stage): (Identity, Stage),
        tell: Tell,
    ) -> Result<(Arc<Net>, mpsc::Receiver<Arrival>), String> {
        let (name, (inbox, arrivals)) = (system.name(place), mpsc::channel(INBOX));
        let place_entry = |id| (system.name(id).to_string(), (id, system.is_site(id)));
        let route = |address: &Address| Route { address: address.clone(), last_good: None };
        let net = Net {
            name: name.into(),
            places: system.image().ids().map(place_entry).collect(),
            is_ordered: system.is_ordered(place),
            lossy: system.image().ids().filter(|&site| system.is_lossy(site)).collect(),
            reliable: Mutex::default(),
            place,
            limits: deployment.limits,
            routes: Mutex::new(
                deployment.sites.iter().map(|(&id, it)| (id, route(&it.address))).collect(),
            ),
            tls: deployment
                .keys
                .as_ref()
                .map(|it| Tls::load(it, name, tell.clone()))
                .transpose()?,
            identity: Mutex::new(identity),
            inbox,
            stage: watch::Sender::new(stage),
            awaited: watch::Sender::default(),
            twice: OnceLock::new(),
            warner: Warner::new(tell),
        };
        Ok((Arc::new(net), arrivals))
    }

    pub fn sites(&self) -> Vec<PlaceId> {
        self.routes.lock().keys().copied().collect()
    }

    pub fn move_site(&self, site: PlaceId, to: SocketAddr) {
        self.routes.lock().insert(site, Route { address: Address::Numeric(to), last_good: None });
    }

    /// Says now and then if the place's certificate is about to expire.
    pub fn remind(&self) {
        self.tls.iter().for_each(Tls::remind);
    }

    pub fn identity(&self) -> Identity {
        *self.identity.lock()
    }

    /// The place's clock starts, in the run that `identity` names.
    pub fn start_as(&self, identity: Identity) {
        *self.identity.lock() = identity;
        self.stage.send_replace(Stage::Running);
    }

    /// The queue of a connection: between `site` and a place of the model, or else to a stranger.
    pub(super) fn queue(&self, site: Option<PlaceId>) -> (Outbox, Queue) {
        let (outbox, queue) = outbox::queue();
        if site.is_some_and(|site| !self.lossy.contains(&site)) {
            let mut reliable = self.reliable.lock();
            reliable.retain(|backlog| backlog.strong_count() > 0);
            reliable.push(Arc::downgrade(&queue.backlog()));
        }
        (outbox, queue)
    }

    /// Whether a message that the model does not lose has yet to leave the process.
    pub fn has_unsent(&self) -> bool {
        self.reliable.lock().iter().filter_map(Weak::upgrade).any(|backlog| backlog.is_leaving())
    }

    /// Lets those messages leave. A peer that is slow to take them is not waited for again.
    pub async fn send_all(&self) {
        let began = Instant::now();
        while self.has_unsent() {
            if began.elapsed() > SEND_PATIENCE {
                let all = Vec::from_iter(self.reliable.lock().iter().filter_map(Weak::upgrade));
                return all.iter().filter(|it| it.is_leaving()).for_each(|it| it.give_up());
            }
            tokio::task::yield_now().await;
            std::thread::yield_now();
        }
    }

    pub(super) fn is_starting(&self) -> bool {
        *self.stage.borrow() < Stage::Running
    }

    pub(super) async fn reached(&self, stage: Stage) {
        _ = self.stage.subscribe().wait_for(|now| *now >= stage).await;
    }

    /// Once the place has ended, nobody is left to tell.
    pub(super) async fn deliver(&self, arrival: Arrival) {
        _ = self.inbox.send(arrival).await;
    }

    /// Warns if a peer has another model, other settings, or with `both_run`, another run. They
    /// still talk, so that places can be upgraded one at a time.
    pub(super) fn compare(&self, peer: Peer, theirs: &Identity, both_run: bool) {
        let (own, Peer::Place(name) | Peer::Stranger(name)) = (self.identity(), &peer);
        let is_of_another_run =
            both_run && own.run != theirs.run && !own.partial && !theirs.partial;
        let text = match own.digest.difference(theirs.digest) {
            Some(what) => format!("{name} runs with {what}, so no check covers the two together"),
            None if is_of_another_run => format!("{name} belongs to another run"),
            None => return,
        };
        self.warner.warn(peer, "difference", text);
    }
}
