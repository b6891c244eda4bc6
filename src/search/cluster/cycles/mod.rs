//! Looks for loops and longest runs in a graph that is divided among the ranks.
//!
//! Each rank holds the arcs from its own states, and walks their product with the automaton just as
//! one process does. Only the steps' targets may lie elsewhere. A depth-first search would then
//! wait for the network at nearly every step, while the other ranks stood idle. So all that is here
//! works breadth first: OWCTY in place of components, and topological order for the longest run.

mod graph;
mod latest;
mod loops;
mod owcty;

pub use graph::DistributedGraph;
pub use latest::longest_wait;
