//! Rule 2: a site runs until it has no internal action left, in every way that it can be done.
//!
//! A way that never comes to rest ends up going round among some states. It leaves the site
//! *divergent* in one of them: from then on the site moves one action at a time, and only among those
//! states. So no prop sees the inside of a way that does come to rest.

mod graph;
mod list;
mod rest;
mod signature;

pub use graph::{Explored, WayFinder};
pub use rest::{Prefixes, cycle_of, every_prefix, every_way};
pub use signature::{Distinctions, Signature};
