//! Sockets. Each connection is a task that moves whole messages; only the place decides anything.
//!
//! A place has one connection to each site that it calls, and its calls share it under numbers, so
//! any may overtake another. All tasks run on the place's own thread, and so only while it waits.

mod arrival;
mod barrier;
mod incoming;
mod link;
mod outbox;
mod seats;
mod server;
mod shared;
mod socket;
mod stage;
mod stream;

pub use arrival::{Arrival, Caller, LinkId};
pub use barrier::await_peers;
pub use link::Link;
pub use server::serve;
pub use shared::Net;
pub use socket::listen;
pub use stage::Stage;
pub use stream::LINGER;
