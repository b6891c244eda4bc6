//! Writes a machine's canonical form. `read.rs` mirrors it.

mod identity;
mod terms;
mod values;
mod writer;

pub use writer::Writer;
