//! What a place's log says on each line after a header.

use serde::{Deserialize, Serialize, Serializer};

use crate::runtime::clock::show;
use crate::runtime::codec::Json;
use crate::runtime::disk::Write;
use crate::runtime::identity::Token;
use crate::runtime::life::Left;
use crate::runtime::wire::WireId;
use crate::time::Time;

/// A site's number for a request that it took. It counts from 1, over all callers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct TicketId(pub u64);

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Entry {
    /// The reading of the place's clock.
    #[serde(serialize_with = "as_decimal")]
    pub time: Time,
    #[serde(flatten)]
    pub event: Event,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "event", rename_all = "lowercase")]
pub enum Event {
    // What the place does.
    Call {
        id: WireId,
        site: String,
        method: String,
        args: Vec<Json>,
    },
    Cancel {
        id: WireId,
    },
    Reply {
        ticket: TicketId,
        value: Json,
    },
    Halt {
        ticket: TicketId,
    },
    Publish {
        text: String,
    },
    Print {
        text: String,
    },
    Error {
        text: String,
    },
    Draw {
        outcome: u64,
        of: u64,
    },
    Write(Write),
    // What it is given.
    Request {
        ticket: TicketId,
        from: String,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        process: Option<Token>,
        id: WireId,
        method: String,
        args: Vec<Json>,
    },
    Forget {
        ticket: TicketId,
        /// The caller has not cancelled the call, but its connection has ended.
        #[serde(default, skip_serializing_if = "std::ops::Not::not")]
        gone: bool,
    },
    Receive {
        id: WireId,
        value: Json,
    },
    Halted {
        id: WireId,
    },
    Refused {
        id: WireId,
        reason: String,
    },

    /// The writes so far are on disk. Until then, nothing that follows them has left the place.
    Sync {
        commit: u64,
    },
    End {
        reason: Ending,
    },
}

/// Why a place ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Ending {
    /// A node has no thread left.
    Finished,
    /// A node has threads, but no timer or call that could move them.
    Stuck,
    /// `--within`
    Bound,
    /// By a signal, or because nothing could move in any place.
    Stopped,
    /// It met a limit of its own, such as memory.
    Failed,
}

impl Event {
    pub fn is_input(&self) -> bool {
        use Event::*;
        matches!(
            self,
            Request { .. } | Forget { .. } | Receive { .. } | Halted { .. } | Refused { .. }
        )
    }
}

pub(super) fn as_decimal<S: Serializer>(time: &Time, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(&show(*time))
}

impl From<Ending> for Left {
    fn from(ending: Ending) -> Left {
        match ending {
            Ending::Failed => Left::Crashed,
            Ending::Stopped => Left::Stopped,
            Ending::Finished | Ending::Stuck | Ending::Bound => Left::Over,
        }
    }
}
