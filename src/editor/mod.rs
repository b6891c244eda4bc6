//! The language server, and the library's documentation.
//!
//! Errors and verdicts come from the same [`Model`](crate::check::Model) that `verify` loads.
//! Everything else comes from an `index` of a mended tree, and so works on half-typed text too.
#![expect(clippy::mutable_key_type, reason = "a `Uri` is ordered by its text, which never changes")]

mod completion;
mod diagnostics;
mod hover;
mod index;
mod indexer;
mod lenses;
pub mod library;
mod outline;
mod positions;
mod requests;
mod resolve;
mod runs;
mod server;
mod transport;
mod uris;
mod workspace;

pub use server::serve;
