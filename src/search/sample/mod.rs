//! Random runs, in place of a search that would not end.
//!
//! `rounds` has a `walk` taken for each run, by `chance`. The states that runs have passed are a
//! `part` of the system, in which the ordinary search looks for loops, and in which it finds a way
//! to `shorten` a counterexample. Every run that is shown is one of the system.

mod chance;
mod part;
mod rounds;
mod shorten;
mod walk;

pub use rounds::{Sampling, sample};
