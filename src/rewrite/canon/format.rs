//! What the writer and the reader of a canonical form agree on.

use crate::time::Time;

pub type Canonical = Box<[u8]>;

/// The times left on a machine's timers, in order. They open its form, and threads refer to them by
/// rank, so that most ticks change nothing else.
pub type Timers = smallvec::SmallVec<[Time; 4]>;

/// The number that each local site or future has in a form, by its id.
pub type Numbers = smallvec::SmallVec<[u32; 16]>;

/// A value whose form is longer than this is written once, however often it is shared.
pub const SHARED_FROM: usize = 1024;

/// The first byte of a value.
pub mod value_tag {
    pub const SIGNAL: u8 = 0;
    pub const NULL: u8 = 1;
    pub const FALSE: u8 = 2;
    pub const TRUE: u8 = 3;
    pub const INT: u8 = 4;
    pub const BIG: u8 = 5;
    pub const DECIMAL: u8 = 6;
    pub const DOUBLE: u8 = 7;
    pub const EXACT: u8 = 8;
    pub const STRING: u8 = 9;
    pub const TUPLE: u8 = 10;
    pub const LIST: u8 = 11;
    pub const RECORD: u8 = 12;
    pub const TAGGED: u8 = 13;
    pub const CONSTRUCTOR: u8 = 14;
    pub const CLOSURE: u8 = 15;
    pub const BUILTIN: u8 = 16;
    pub const OBJECT: u8 = 17;
    pub const MEMBER: u8 = 18;
    pub const PLACE: u8 = 19;
    pub const FUTURE: u8 = 20;
    pub const STOPPED: u8 = 21;
    pub const SHARED: u8 = 22;
    pub const ABSENT: u8 = 23;
    pub const SET: u8 = 24;
    pub const MAP: u8 = 25;
    pub const ID: u8 = 26;
}

/// The first byte of a thread or a group.
pub mod term_tag {
    /// A thread whose state follows from running its code again.
    pub const AT_CODE: u8 = 0;
    pub const PARKED: u8 = 1;
    pub const STUCK: u8 = 2;
    pub const PUBLISHING: u8 = 3;
    pub const FAILED: u8 = 4;
    pub const DUE: u8 = 5;
    pub const IMMEDIATE: u8 = 6;
    pub const QUEUED: u8 = 7;
    pub const WATCHING: u8 = 8;
    pub const SLEEPING: u8 = 9;
    pub const AWAITING: u8 = 10;
    pub const REMOTE: u8 = 11;
    pub const CALLED: u8 = 12;
    pub const SPINNING: u8 = 13;
    pub const SLEEPING_FOR: u8 = 14;
    pub const STARTED: u8 = 15;
    pub const ON_A_CLOCK: u8 = 16;
    /// Groups, from here on.
    pub const PRUNE: u8 = 17;
    pub const OTHERWISE: u8 = 18;
    pub const BODY: u8 = 19;
    pub const HANDLER: u8 = 20;
    pub const CLOCK: u8 = 21;
    /// Added to the tag of a thread that is owed a turn.
    pub const OWED: u8 = 0x80;
}
