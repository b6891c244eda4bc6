//! Every reduction. Each wraps a transition system and yields a smaller one with the same answers,
//! has a [`Reduction`] to switch it off, and opens with the argument for why it is sound.
//!
//! | It wraps | Reductions |
//! |---|---|
//! | the edges of a global state (`edges.rs`) | `ample`, then `bursts`, then `chains` |
//! | the choices of one place (`network`'s `Scheduler`) | `persistent`, `batch`, `stubborn` |
//! | the views that props read (`network`'s `Classifier`) | `classes` |
//! | the clocks of a model with ranges (`network`'s `Timekeeper`) | `zones`, with `inclusion` |
//! | the runs of a single node, for their output | `eager` |
//!
//! `inside.rs` and `stack.rs` put together those that are on. With none, `network/` alone is left.

mod ample;
mod batch;
mod bursts;
mod chains;
mod classes;
mod eager;
mod edges;
mod hazards;
mod inside;
mod persistent;
mod stack;
mod stubborn;
mod switch;
mod zones;

pub use eager::{Eager, Interest, Lesson, NodeState, Target};
pub use edges::{Path, Worker};
pub use inside::network;
pub use stack::Reduced;
pub use switch::{Reduction, Reductions};
pub use zones::Limit;
