//! The warnings that a verdict may mean less than it seems to. Each names a line and a fix.
//!
//! Some need a second look at the model. That runs under the check's own limits, and only once
//! something cheap has given cause. If a limit ends it, the verdict stands and the result says so.

mod all;
mod cut;
mod plain;
mod review;
mod time;
mod vacuity;

pub use review::Review;
