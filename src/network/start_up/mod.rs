//! Start-up: before any prop is read, a place binds each leading `val` that needs only computation
//! and local sites that nothing else can see.
//!
//! The steps taken for a `val` are a stubborn set in each state, so no run is lost, and a `val` that
//! can come out in several ways gives several states to start from. If the set ever holds a step that
//! others could notice, or some way fails to bind the `val`, it is left to the run. This
//! decides in which states runs start, so it is part of what a model means, and has no switch.

mod bind;
mod steps;

pub use bind::start_up;
