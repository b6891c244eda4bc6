//! Visits states in order of time, then of steps: Dijkstra over instants, breadth first within one.
//!
//! Workers `expand` the states of a level into a `batch`. The `ownership` takes each successor to
//! the process that owns it, which `insert`s it, at once or when the `agenda` comes to its time.

mod agenda;
mod batch;
mod expand;
mod explorer;
mod insert;
mod ownership;
mod shared;
mod workers;

pub use agenda::Pending;
pub use batch::Batch;
pub use expand::{Witness, WitnessKind};
pub use explorer::{Explorer, Pause};
pub use insert::Inserter;
pub use ownership::{Ownership, Status};
pub use shared::Shared;
pub use workers::Workers;
