//! Temporal formulas and their Büchi automata. Nothing here knows of Orc.

mod automaton;
mod evaluate;
mod guard;
mod ltl;
mod monitor;
mod normal;
mod tableau;
#[cfg(test)]
pub mod tests;

pub use automaton::Automaton;
pub use evaluate::{holds_on_lasso, is_bad_prefix};
pub use ltl::{Atom, Ltl};
pub use monitor::{Monitor, Outlook, Progress, Property};
