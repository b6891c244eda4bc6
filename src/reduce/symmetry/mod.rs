//! States that differ only by a renaming of the members of some `Ids(n)` count once.
//!
//! The target of each edge is renamed so that its ids stand in the order of their *profiles*: hashes of
//! what the state holds about each, in which all other ids look alike. Ids with the same profile stay
//! as they are, so two states that are alike may both be stored, which costs nothing but time.
//!
//! **Why it is sound.** No program can prefer one id to another (`library/ids.rs`). So a renaming that
//! maps places to places with the same constants and settings maps runs to runs. A set of ids is
//! renamed only if that holds, and if each atom of the formula says the same afterwards. A state and
//! its renamed copy then have the same futures as far as the check can see. A duty names one thread or
//! message, and a loop that closes only up to a renaming would mix those up, so with duties it is off.
//!
//! A run of renamed states is no run of the model. `concrete.rs` takes the renamings out again.

mod concrete;
mod group;
mod orbit;

pub use orbit::Symmetry;
