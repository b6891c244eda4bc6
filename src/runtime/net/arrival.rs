//! What the connections hand to their place, and how it tells them apart.

use std::sync::Arc;

use super::stream::Outbox;
use crate::rewrite::PlaceId;
use crate::runtime::wire::{ToCaller, ToSite};

pub enum Arrival {
    FromCaller(Arc<Caller>, ToSite),
    FromSite(LinkId, ToCaller),
    /// The link never opened, so none of its calls was sent.
    Refused(LinkId, String),
    Broken(LinkId, String),
    /// A peer was turned away.
    Rejected(String),
}

/// One connection from a caller. It stays open for as long as a call holds it.
pub struct Caller {
    pub serial: u64,
    pub name: String,
    pub outbox: Outbox,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LinkId {
    pub site: PlaceId,
    /// Counts the links to that site.
    pub nth: u64,
}
