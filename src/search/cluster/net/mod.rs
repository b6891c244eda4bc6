//! The links between the ranks, and the rounds in which they talk. Nothing here knows of states.

mod hosts;
mod join;
mod rank;
mod rounds;
mod socket;
mod transport;

pub use hosts::Hosts;
pub use join::Term;
pub use rank::{Rank, Ranked};
pub use rounds::{Cluster, garbled};
