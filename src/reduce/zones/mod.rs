//! Zones in place of the grid: a state has a set of values for its clocks, and no edge is a tick.
//! The cost then does not follow how fine the constants are. `--grid` turns it off.
//!
//! A variable of a zone is the time that a timer or a message has left, as in the state classes of
//! Berthomieu and Diaz. It is chosen from its window when it starts. So it is bounded by a constant,
//! and there are finitely many zones without any widening.
//!
//! **Why it is sound.** A clock may fire where its variable can be zero, and afterwards the zone has
//! exactly those values in which it was. Where no place can act, the zone is given every value that
//! differs from one of its own only by time passing, either way: until the next clock fires, nothing
//! else can tell them apart. So every run is a path of zones, and every finite path has a run.
//! A crash could tell them apart, so while one is left, only later values are added.
//!
//! An endless path need not be fair, since no clock of a zone counts as due. A loop is therefore
//! believed only once it has been given times; `check/dense/` does that, or else asks the grid.

mod edges;
mod table;

pub use edges::ZoneEdges;
pub use table::{Limit, Zones};
