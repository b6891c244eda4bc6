//! Looks in the explored graph for endless runs that an automaton accepts.
//!
//! Such a run stays in a last state, or circles in a loop that fulfils the automaton's promises and
//! starves no duty. Whatever is found in a part of the graph is a real run; only a complete graph
//! shows that there is none. What depends on where the states lie is left to a `LoopSearch`.

mod accept;
mod explored;
mod obligations;
mod product;
mod trim;

pub use accept::{Accepted, LoopSearch, accepted_run};
pub use explored::{Explored, GREW};
pub use obligations::{Demand, Obligations};
pub use product::{Banned, Node, NodeSet, Product, Step};
pub use trim::{InDegrees, Traversal};
