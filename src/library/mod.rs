//! The built-in sites, a file to a family.

mod args;
mod arithmetic;
mod error;
mod java;
mod json;
mod lists;
mod members;
mod pure;
mod read;
mod strings;
#[cfg(test)]
mod tests;

pub use error::{Failure, RuntimeError};
pub use java::{Collection, CollectionKind};
pub use members::{apply, array_items, member};
pub use pure::call;
