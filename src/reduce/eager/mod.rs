//! Optimistic partial-order reduction inside one node, for the output of wide programs.
//!
//! Most actions of a real program race with nothing, and no static analysis can tell which. So every
//! action is taken at once, without trying other orders, unless its code is known to race. An edge is
//! a whole stretch of such actions and of ticks, and a state is stored only at a real choice.
//!
//! **Why it is sound.** Taking an action eagerly loses nothing if every later action that conflicts
//! with it also depends on it causally, and so could not have come first. A race detector checks each
//! such bet, also across stored states. When one is lost, or a cycle of eager actions could put the
//! others off for ever, the edge leads to a [`Lesson`], and the exploration starts again with that
//! code no longer eager. One that ends without a lesson has seen every outcome.

mod causes;
mod race_detector;
mod stretch;
mod system;
#[cfg(test)]
mod tests;

pub use system::{Eager, Interest, Lesson, NodeState, Target};
