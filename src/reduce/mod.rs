//! Every reduction. Each wraps a transition system and yields a smaller one with the same answers,
//! has a [`Reduction`] to switch it off, and opens with the argument for why it is sound.
//!
//! | It wraps | Reductions |
//! |---|---|
//! | the edges of a global state (`edges.rs`) | `ample` with `look_ahead`, `calls`, `halting`, `reads` and `monotone`, `bursts`, `together`, `postpone`, `chains`, `answered`, `symmetry` |
//! | the choices of one place (`network`'s `Scheduler`) | `persistent`, `batch`, `stubborn` |
//! | the transitions of one node (`network`'s `Pacer`) | `sections` |
//! | the views that props read (`network`'s `Classifier`) | `classes` |
//! | the clocks of a model with ranges (`network`'s `Timekeeper`) | `zones`, with `inclusion` |
//! | the runs of a single node, for their output | `eager` |
//!
//! `inside.rs` and `stack.rs` put together those that are on. With none, `network/` alone is left.

mod ample;
mod answered;
mod batch;
mod bursts;
mod calls;
mod chains;
mod classes;
mod conflict;
mod eager;
mod edges;
mod halting;
mod hazards;
mod inside;
mod known;
mod look_ahead;
mod monotone;
mod persistent;
mod postpone;
mod sections;
mod stack;
mod stubborn;
mod switch;
mod symmetry;
mod together;
mod visibility;
mod worker;
mod zones;

pub use eager::{Eager, Interest, Lesson, NodeState, Target};
pub use edges::Unfolded;
pub use inside::network;
pub use monotone::Leeway;
pub use stack::Reduced;
pub use switch::{Reduction, Reductions};
pub use worker::Worker;
pub use zones::Limit;
