//! One place: values, terms, local sites and the rewrite rules.
//!
//! Start at `machine.rs`. The rules without effects are in `step.rs`, `call.rs` and `publish.rs`;
//! those with effects in `action.rs` and `methods.rs`; time is in `clock.rs`.

mod action;
mod call;
pub mod canon;
mod clock;
mod compute;
mod crowd;
mod eager;
mod effect;
mod fairness;
mod image;
mod journal;
mod lineage;
mod machine;
mod methods;
mod object;
pub mod observe;
mod publish;
mod startup;
mod step;
mod stubborn;
mod sufficient;
mod term;
#[cfg(test)]
mod tests;
mod waits;
mod ways;

pub use action::{Choice, Clique};
pub use clock::time_overflow;
pub use eager::{CircleWatch, Pause, Racy};
pub use effect::{CallId, Doubt, Effect, Event, LocalCall, Note, Response, Ticket};
pub use fairness::Duty;
pub use image::{Image, Place, PlaceId};
pub use lineage::{Ancestor, Lineage};
pub use machine::Machine;
pub use startup::start_up;
pub use term::Pc;
pub use waits::{Awaited, Waiter};
pub use ways::{Distinctions, circle_of, every_way};
