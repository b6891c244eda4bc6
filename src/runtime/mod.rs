//! Real execution: the rules in `rewrite/`, driven by real sockets and a real clock.
//!
//! `driver` steps one machine and knows no I/O, so a real run (`place`) and the check of its log
//! (`conform`) share it. Both speak in the events of `log`, which `ledger` ties to the machine.
//! `launch` starts every place of a model on this machine; `deployment` says where they are otherwise.

mod clock;
mod codec;
pub mod conform;
mod deployment;
mod driver;
mod exchange;
mod keys;
pub mod launch;
mod ledger;
mod limits;
mod log;
mod net;
#[cfg(any(test, feature = "fuzz"))]
pub mod parsers;
mod place;
mod system;
mod wire;
mod words;

pub use clock::{Tick, Wakeup, duration, show};
pub use deployment::Deployment;
pub use keys::make_keys;
pub use log::{Ending, Log};
pub use place::{Notice, RunOptions, run_deployed};
pub use system::System;
