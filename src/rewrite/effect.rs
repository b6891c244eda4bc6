//! What a place does that others can see, and what it tells a trace.

use serde::{Deserialize, Serialize};

use super::image::{Image, Pc, PlaceId};
use super::lineage::Lineage;
use crate::compile::CodeId;
use crate::library::{Response, RuntimeError};
use crate::time::Window;
use crate::value::{Text, Value};

/// Names an open call among those of its caller. It is made from the call itself, not from a
/// counter, so the order in which calls were started leaves no mark on a state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct CallId {
    pub from: CodeId,
    pub hash: u32,
}

impl CallId {
    /// That of every `Send`, for which nobody waits.
    pub const ONE_WAY: CallId = CallId { from: CodeId::STOP, hash: 0 };
}

/// What a site needs to know to answer a request.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Ticket {
    pub caller: PlaceId,
    pub call: CallId,
}

#[derive(Clone, Debug)]
pub struct Request {
    pub site: PlaceId,
    /// The method's slot in the site's declaration.
    pub method: usize,
    pub args: Vec<Value>,
    pub one_way: bool,
}

impl Request {
    /// Whether its thread goes on only with a reply, in any run.
    pub fn always_waits(&self, image: &Image) -> bool {
        let site = image.place(self.site);
        !(self.one_way || site.refuses || site.fallible)
    }
}

/// An operation of a spec starts, or returns.
#[derive(Clone, Debug)]
pub struct Mark {
    /// The spec's declaration, and the method's slot in it.
    pub spec: usize,
    pub method: usize,
    pub args: Vec<Value>,
    /// It differs from those of the place's other operations that can still return.
    pub number: u32,
    pub result: Option<Value>,
}

#[derive(Clone, Debug)]
pub struct Event {
    pub pc: Pc,
    pub effect: Effect,
    /// That of the thread whose action led to it.
    pub lineage: Lineage,
}

#[derive(Clone, Debug)]
pub enum Effect {
    Send(CallId, Request),
    Refused(Request),
    /// A site that is down has refused the call. That is no fault of the network.
    Unavailable(Request),
    /// With how long the place stays down, unless that is for good.
    Crash(Option<Window>),
    Restart,
    Mark(Mark),
    /// The caller was pruned. Its `CallId` is free again.
    Abandon(CallId, PlaceId),
    /// With no value, the handler halted.
    Reply(Ticket, Option<Value>),
    /// A node's goal published. The text is the line that Orc prints.
    Publish(Value, String),
    Print(String),
    Error(RuntimeError),
    /// Recorded only by a machine that narrates.
    Note(Note),
    /// Recorded only by a machine that reads a prop.
    Doubt(Doubt),
}

/// A sign that a prop does not say what was meant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Doubt {
    /// It compared a local site with data.
    ComparedSite,
    /// It blocked on one operand of `||` while the other was true.
    BlockedOperand,
}

/// A step that stays inside the place.
#[derive(Clone, Debug)]
pub enum Note {
    /// The same call twice: with local sites as they are, and by their names if its own has one.
    Local {
        call: LocalCall,
        named: Option<(Text, LocalCall)>,
    },
    Draw(Value),
    Timer,
    /// A publication that had rivals comes first.
    Wins(Value),
    Spawn,
    Compute,
    VirtualTime(Value),
    /// The network makes a second copy of the request that was just sent.
    Copy(CallId, Request),
}

#[derive(Clone, Debug)]
pub struct LocalCall {
    pub method: Text,
    pub args: Vec<Value>,
    pub result: Response,
}

impl Effect {
    /// What this adds to the program's output.
    pub fn output(&self) -> Option<String> {
        match self {
            Effect::Publish(_, line) => Some(format!("{line}\n")),
            Effect::Print(text) => Some(text.clone()),
            Effect::Error(error) => Some(error.orc_line() + "\n"),
            _ => None,
        }
    }
}
