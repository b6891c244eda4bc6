//! Searches over a timed transition system. Nothing here knows of Orc.
//!
//! `explore` visits states in time order beside a deterministic `observer`, which spots all that a
//! finite run can show. For the rest it records a `graph`, in which `cycles` looks, and `decide`
//! draws the answer from both. `local` and `cluster` supply what depends on who owns a state: this
//! process, or one of several. `zones` has what a system with dense time needs, and `sample`
//! takes random runs in place of a search.

#[cfg(feature = "cluster")]
pub mod cluster;
mod cycles;
mod decide;
mod errors;
mod explore;
mod graph;
mod intern;
mod local;
mod observer;
mod pool;
mod question;
mod sample;
mod store;
mod system;
#[cfg(test)]
mod tests;
pub mod zones;

pub use decide::needs_loops;
pub use local::{answer, is_safe, latest_by, time_lock};
pub use question::{Answer, Config, Counts, Ending, Question, Run};
pub use sample::{Sampling, sample};
pub use system::{ActionId, Duties, Duty, Edge, Reading, Successors, System};
