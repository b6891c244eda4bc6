//! Real execution: the rules in `rewrite/`, driven by real sockets and a real clock.
//!
//! `driver` steps one machine and knows no I/O, so a real run (`place`) and the check of its log
//! (`conform`) share it. Both speak in the events of `log`, which `ledger` ties to the machine.
//! `journal` keeps the log and the state on disk ahead of all that a place sends or prints.
//! `launch` starts every place of a model on this machine, and `deployed` starts one among others.

mod clock;
mod codec;
pub mod conform;
mod deployed;
mod deployment;
mod disk;
mod driver;
mod durable;
mod exchange;
mod identity;
mod journal;
mod keys;
pub mod launch;
mod ledger;
mod life;
mod limits;
mod log;
mod net;
mod notice;
mod options;
#[cfg(any(test, feature = "fuzz"))]
pub mod parsers;
mod place;
mod probe;
mod running;
mod store;
mod system;
mod wire;
mod words;

pub use clock::{Tick, Wakeup, duration, show};
pub use deployed::run_deployed;
pub use deployment::Deployment;
pub use keys::{KeyOrder, make_keys};
pub use log::{Ending, Logs};
pub use notice::Notice;
pub use options::RunOptions;
pub use system::System;
