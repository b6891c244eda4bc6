//! One end's count of the messages on a connection. If both ends give the same, none is under way.

use serde::{Deserialize, Serialize};

use crate::runtime::identity::Token;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Tally {
    /// The process that calls.
    pub caller: Token,
    /// The number of the place that it calls.
    pub site: u32,
    pub to_site: u64,
    pub to_caller: u64,
}

impl Tally {
    pub fn new(caller: Token, site: crate::rewrite::PlaceId) -> Tally {
        Tally { caller, site: site.index() as u32, to_site: 0, to_caller: 0 }
    }
}
