//! What a cluster needs of a system, beyond what one process does.

use crate::budget::StopReason;
use crate::search::{Duty, System};

/// A system whose states can be told to another process.
///
/// A word is either plain, or an id in one of the system's tables. Ids are dense, and mean nothing
/// outside their process; the *form* of what an id stands for is the same everywhere. So are a
/// state's successors, and their order.
pub trait Portable: System {
    /// The table whose ids this word of a state holds. Tables are numbered from 0.
    fn table(&self, word: usize) -> Option<usize>;

    /// The form of an entry. Two entries of a table differ exactly when their forms do.
    fn export(&self, table: usize, id: u32) -> Result<Vec<u8>, StopReason>;

    /// The id, in this process, of the entry with that form.
    fn import(&self, table: usize, form: &[u8]) -> Result<u32, StopReason>;

    /// A name that tells a duty from all others, and is the same in every process.
    fn name_of(&self, duty: Duty) -> String;
}
