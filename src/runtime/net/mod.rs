//! Sockets. Each connection is a task that moves whole messages; only the place decides anything.
//!
//! A place has one connection to each site that it calls, and its calls share it under numbers, so
//! any may overtake another. All tasks run on the place's own thread, and so only while it waits.

mod barrier;
mod link;
mod server;
mod stream;

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::{mpsc, watch};

pub use barrier::meet;
pub use link::{Link, LinkId};
pub use server::{Caller, listen, serve};

use super::deployment::Deployment;
use super::keys::Tls;
use super::wire::{ToCaller, ToSite};
use crate::rewrite::PlaceId;

/// When the place falls this far behind, its sockets are no longer read.
const INBOX: usize = 256;
/// How long a closing connection waits for its peer, so that its last message is not lost.
const LINGER: Duration = Duration::from_secs(1);

/// What the network hands to the place.
pub enum Arrival {
    FromCaller(Arc<Caller>, ToSite),
    FromSite(LinkId, ToCaller),
    /// The link never opened, so none of its calls was sent.
    Refused(LinkId, String),
    Broken(LinkId, String),
    /// A peer was turned away.
    Complaint(String),
}

/// How far a place has come in starting up.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Stage {
    /// A site keeps its callers waiting until all the places have greeted it.
    Gathering,
    Welcoming,
    Running,
}

/// What the tasks of one place share.
pub struct Net {
    name: String,
    deployment: Deployment,
    tls: Option<Tls>,
    inbox: mpsc::Sender<Arrival>,
    stage: watch::Sender<Stage>,
    roll: watch::Sender<barrier::Roll>,
}

impl Net {
    pub fn new(
        name: &str,
        deployment: Deployment,
        stage: Stage,
    ) -> Result<(Arc<Net>, mpsc::Receiver<Arrival>), String> {
        let tls = deployment.keys.as_ref().map(|keys| Tls::load(keys, name)).transpose()?;
        let (inbox, arrivals) = mpsc::channel(INBOX);
        let (stage, roll) = (watch::Sender::new(stage), watch::Sender::default());
        Ok((Arc::new(Net { name: name.into(), deployment, tls, inbox, stage, roll }), arrivals))
    }

    pub fn sites(&self) -> impl Iterator<Item = PlaceId> {
        self.deployment.sites.keys().copied()
    }

    fn is_starting(&self) -> bool {
        *self.stage.borrow() < Stage::Running
    }

    async fn reached(&self, stage: Stage) {
        _ = self.stage.subscribe().wait_for(|now| *now >= stage).await;
    }

    /// Once the place has ended, nobody is left to tell.
    async fn deliver(&self, arrival: Arrival) {
        _ = self.inbox.send(arrival).await;
    }
}
