//! Ranks as the owners of states: a thread `send`s each successor to its owner in a `packet`, and
//! after the round a thread there `receive`s it. The `dictionary` and the `tag_log` translate
//! between the ids of the two.

mod dictionary;
mod packet;
mod ranks;
mod receive;
mod send;
mod tag_log;

pub use ranks::{Ranks, Share};
pub use tag_log::TagLog;
