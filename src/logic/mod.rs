//! Temporal formulas and their Büchi automata. Nothing here knows of Orc.

mod ltl;

pub use ltl::{Atom, Ltl};
