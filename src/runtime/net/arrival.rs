//! What the connections hand to their place, and how it tells them apart.

use std::sync::Arc;

use super::outbox::Outbox;
use crate::rewrite::PlaceId;
use crate::runtime::identity::Token;
use crate::runtime::notice::Peer;
use crate::runtime::wire::{ToCaller, ToSite};

pub enum Arrival {
    FromCaller(Arc<Caller>, ToSite),
    /// The connection with this serial number has ended. It comes after all that was sent on it.
    Departed(u64),
    FromSite(LinkId, ToCaller),
    /// The link never opened, so none of its calls was sent.
    Refused(LinkId, String),
    Broken(LinkId, String),
}

/// One connection from a caller. It stays open for as long as a call holds it.
pub struct Caller {
    pub serial: u64,
    pub name: String,
    /// The place of the model that has this name.
    pub place: Option<PlaceId>,
    /// If its hello has an identity.
    pub process: Option<Token>,
    /// It takes its answers on this site's link to it.
    pub is_ordered: bool,
    pub outbox: Outbox,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LinkId {
    pub site: PlaceId,
    /// Counts the place's links.
    pub nth: u64,
}

impl Caller {
    pub fn peer(&self) -> Peer {
        let name = self.name.clone();
        if self.place.is_some() { Peer::Place(name) } else { Peer::Stranger(name) }
    }
}
