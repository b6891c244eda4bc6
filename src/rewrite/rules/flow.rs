//! What a rule tells the loop that runs a thread.

use smallvec::SmallVec;

use crate::library::Failure;
use crate::rewrite::term::{Action, Status};
use crate::value::{FutureId, Value};

pub type Values = SmallVec<[Value; 4]>;
pub type Futures = SmallVec<[FutureId; 2]>;
pub type Rule = Result<Flow, Failure>;

/// What a running thread does next.
pub enum Flow {
    Next,
    Publish(Value),
    Halt,
    Wait(Futures),
    Suspend(Status),
    /// The rule has already disposed of it.
    Gone,
}

impl Flow {
    pub fn enable(action: Action) -> Flow {
        Flow::Suspend(Status::enabled(action))
    }
}

/// What `force` gives, or else the rule ends with its thread waiting or halted.
macro_rules! strict {
    ($forced:expr) => {
        match $forced {
            Ok(values) => values,
            Err(flow) => return Ok(flow),
        }
    };
}
pub(super) use strict;
