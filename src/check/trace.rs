//! A run in the model's own words. One trace type feeds every view, and is saved as JSON.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::network::single_node::RunEnd;
use crate::time::Time;

/// A run of the model, step by step.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Trace {
    /// What happens, in order.
    pub steps: Vec<Step>,
    /// The index of the step from which the run repeats forever.
    pub loop_from: Option<usize>,
    /// Set when the run can go no further after the last step.
    #[serde(default)]
    pub(crate) end: Option<End>,
    /// Every place, in the order of declaration.
    #[serde(default)]
    pub(crate) places: Vec<PlaceInfo>,
    /// The query's props before the first step.
    #[serde(default)]
    pub(crate) props: BTreeMap<String, bool>,
    /// At a deadlock, what each thread waits for.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) waits: Vec<Wait>,
    /// The steps begin after start-up. Those of the first release begin before it.
    #[serde(default)]
    pub(crate) after_start_up: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Wait {
    pub place: String,
    pub line: Option<u32>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub thread: Option<String>,
    /// To be read after the place and the thread: `waits in lock.acquire()`.
    pub text: String,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PlaceInfo {
    pub name: String,
    pub site: bool,
    /// Its leading `val`s before the first step.
    pub values: BTreeMap<String, String>,
}

/// One event. A transition of the model is one or more steps in a row.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Step {
    /// When it happens. For a tick, the time afterwards.
    pub time: Time,
    /// Where it happens. Empty for a tick, which happens everywhere.
    pub place: String,
    /// What happens, to be read after the place: `calls Seller.postNext()`.
    pub text: String,
    /// The line in the model's file, if the step has one.
    pub line: Option<u32>,
    #[serde(default)]
    pub(crate) kind: StepKind,
    /// The text without the names of `val`s, if that differs. `replay` knows a step by it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) plain: Option<String>,
    /// The thread, if it is one of several and has called a def: `blink(0)`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) thread: Option<String>,
    /// For a runtime error: the call with its operands, and the defs that led to it, inside out. For
    /// a return that no order explains: that, and what could have been returned.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) causes: Vec<String>,
    /// The gist, for an arrow or a narrow column: `postNext()`, `(1910, 5, 500)`, `timer 1`.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub(crate) label: String,
    /// The place at the other end of the message.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) peer: Option<String>,
    /// The same number on every step of one remote call.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) call: Option<u32>,
    /// The same number on both marks of one operation.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) operation: Option<u32>,
    /// The delay of the message that this step sends.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) delay: Option<Time>,
    /// The range that the delay is from, as in `1..2`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) range: Option<String>,
    /// The message that this step sends never arrives.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) lost: bool,
    /// A reader can do without this step, so views fold it.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) minor: bool,
    /// It only settles a race or goes on computing, and changes nothing by itself.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) silent: bool,
    /// On the first step of a transition: its index among those enabled.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) choice: Option<usize>,
    /// The props that change, with their new truth.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub(crate) props: BTreeMap<String, bool>,
    /// The leading `val`s of `place` that change, with their new contents.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub(crate) values: BTreeMap<String, String>,
}

impl Step {
    /// Whether a message arrives or a timer runs out.
    pub(super) fn is_input(&self) -> bool {
        use StepKind::*;
        matches!(self.kind, Request | Receive | Timer | Timeout | Dropped | Restart)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum StepKind {
    /// Sends a request to `peer`.
    Call,
    /// The connection to `peer` is refused.
    Refused,
    /// A site takes the request from `peer`.
    Request,
    /// A site sends its reply, or "halted", to `peer`.
    Reply,
    /// The caller takes the reply from `peer`.
    Receive,
    /// The caller is pruned and stops waiting for `peer`; a reply on its way is dropped.
    Abandon,
    /// A timer fires.
    Timer,
    /// A timer fires, and in the same instant its publication prunes a remote call: it won the race.
    Timeout,
    /// The network copies the request of the step before.
    Duplicate,
    /// The request from `peer` finds its site down.
    Dropped,
    Crash,
    Restart,
    /// The marks of an operation.
    Start,
    Return,
    /// Time passes.
    Tick,
    /// A node's goal publishes.
    Publish,
    Print,
    /// A runtime error.
    Error,
    /// Anything else inside one place: a call of a local site, a random draw, a pruning.
    #[default]
    #[serde(other)]
    Local,
}

/// How a run ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum End {
    Halted,
    Deadlock,
    Bound,
    Diverges,
}

impl From<RunEnd> for End {
    fn from(end: RunEnd) -> End {
        match end {
            RunEnd::Halted => End::Halted,
            RunEnd::Deadlock => End::Deadlock,
            RunEnd::Bound => End::Bound,
        }
    }
}
