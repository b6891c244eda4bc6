//! What the tasks of one place share: its settings, its inbox and the stage of its start-up.

use std::sync::Arc;

use tokio::sync::{mpsc, watch};

use super::arrival::Arrival;
use super::stage::{Awaited, Stage};
use crate::rewrite::PlaceId;
use crate::runtime::deployment::Deployment;
use crate::runtime::keys::Tls;

/// When the place falls this far behind, its sockets are no longer read.
const INBOX: usize = 256;

pub struct Net {
    pub(super) name: String,
    pub(super) deployment: Deployment,
    pub(super) tls: Option<Tls>,
    pub(super) inbox: mpsc::Sender<Arrival>,
    pub(super) stage: watch::Sender<Stage>,
    pub(super) awaited: watch::Sender<Awaited>,
}

impl Net {
    pub fn new(
        name: &str,
        deployment: Deployment,
        stage: Stage,
    ) -> Result<(Arc<Net>, mpsc::Receiver<Arrival>), String> {
        let tls = deployment.keys.as_ref().map(|keys| Tls::load(keys, name)).transpose()?;
        let (inbox, arrivals) = mpsc::channel(INBOX);
        let (stage, awaited) = (watch::Sender::new(stage), watch::Sender::default());
        Ok((Arc::new(Net { name: name.into(), deployment, tls, inbox, stage, awaited }), arrivals))
    }

    pub fn sites(&self) -> impl Iterator<Item = PlaceId> {
        self.deployment.sites.keys().copied()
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
}
