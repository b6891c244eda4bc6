//! A place's log: for each of its lives a header, then one event on each line, in their order.
//!
//! An event is written before its message is sent, so whatever one place has received is in the
//! other's log, even if that place is killed.

mod event;
mod header;
mod reader;
mod writer;

pub use event::{Ending, Entry, Event, TicketId};
pub use header::Header;
pub use reader::{Log, Logs};
pub use writer::LogWriter;
