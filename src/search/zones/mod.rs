//! Dense time: sets of clock values, the search that leaves out a set which another includes, and
//! concrete times for a path. All numbers are whole; the system scales its times.

mod aim;
mod cover;
mod schedule;
mod zone;

pub use aim::Aim;
pub(super) use cover::Cover;
pub use cover::Inclusion;
pub use schedule::Schedule;
pub use zone::{Variable, Zone};
