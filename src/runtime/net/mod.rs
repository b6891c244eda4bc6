//! Sockets. Each connection is a task that moves whole messages; only the place decides anything.
//!
//! A place has one connection to each site that it calls, and its calls share it under numbers, so
//! any may overtake another. All tasks run on the place's own thread, and so only while it waits.

mod arrival;
mod barrier;
mod link;
mod server;
mod shared;
mod stage;
mod stream;

pub use arrival::{Arrival, Caller, LinkId};
pub use barrier::await_peers;
pub use link::Link;
pub use server::{listen, serve};
pub use shared::Net;
pub use stage::Stage;
