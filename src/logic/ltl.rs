//! Linear temporal logic without the next-step operator.

/// A bit of a state's reading, below 64.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Atom(pub u8);

impl Atom {
    /// The letter in which this atom alone is true.
    pub fn bit(self) -> u64 {
        1 << self.0
    }

    pub fn is_in(self, letter: u64) -> bool {
        letter & self.bit() != 0
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Ltl {
    Bool(bool),
    Atom(Atom),
    Not(Box<Ltl>),
    And(Vec<Ltl>),
    Or(Vec<Ltl>),
    Iff(Box<Ltl>, Box<Ltl>),
    Always(Box<Ltl>),
    Eventually(Box<Ltl>),
    Until(Box<Ltl>, Box<Ltl>),
    Release(Box<Ltl>, Box<Ltl>),
    WeakUntil(Box<Ltl>, Box<Ltl>),
}
