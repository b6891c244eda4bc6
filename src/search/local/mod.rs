//! The search in one process, which owns every state.
//!
//! With the whole graph in its memory it can go depth first. So it finds loops by strongly
//! connected components, in linear time, and can judge strong fairness and show the nearest loop.

mod answer;
mod components;
mod latest;
mod loops;
mod ownership;
mod paths;
mod retrace;
mod time_locks;

pub use answer::{answer, is_safe, latest_by, time_lock};
