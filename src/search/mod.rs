//! Searches over a timed transition system. Nothing here knows of Orc.

mod question;
mod system;

pub use question::{Answer, Config, Counts, Ending, Question, Run};
pub use system::{ActionId, Edge, Reading, Successors, System};
