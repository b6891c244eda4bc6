//! What a fair run owes to the threads of one place; `fairness.rs` says when.

use std::collections::BTreeSet;

use super::image::Pc;

/// Something that a fair run does not put off for ever.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Duty {
    /// Weak: a turn for the threads at this code.
    Turn(Pc),
    /// Strong: one result of the action of the thread with this identity.
    Result { thread: Box<[u8]>, variant: u64, refusal: bool },
}

/// The duties of some steps in a row.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Turns {
    /// The strong ones that were enabled on the way.
    pub passed: BTreeSet<Duty>,
    pub taken: BTreeSet<Duty>,
}

impl Turns {
    /// Whether any loop that is fair with `other` in it is fair with these in its place.
    pub fn is_as_fair_as(&self, other: &Turns) -> bool {
        self.passed.is_subset(&other.passed) && self.taken.is_superset(&other.taken)
    }

    pub fn add(&mut self, later: &Turns) {
        self.passed.extend(later.passed.iter().cloned());
        self.taken.extend(later.taken.iter().cloned());
    }
}

impl Duty {
    pub fn is_strong(&self) -> bool {
        matches!(self, Duty::Result { .. })
    }

    pub fn is_refusal(&self) -> bool {
        matches!(self, Duty::Result { refusal: true, .. })
    }
}
