//! The search across processes, on timely dataflow.
//!
//! Each state has one owner, a *rank*, chosen by a hash of its structure. The ranks work in rounds:
//! each sends a bounded batch to every other, and timely says when all of it has arrived. Every
//! decision is made from what all ranks were told in a round, so all come to the same answer.

mod answer;
mod choices;
mod cycles;
mod exchange;
mod hash;
mod net;
mod portable;

pub use answer::answer;
#[cfg(test)]
pub(super) use answer::answer_with;
pub use exchange::Share;
pub use hash::digest;
pub use net::{Cluster, Hosts, Term};
pub use portable::Portable;
