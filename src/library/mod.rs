//! The built-in sites, a file to a family. Nothing here knows of threads.
//!
//! A *pure* site is a function of its arguments: `pure.rs` finds it, and `members.rs` the members of
//! immutable values. A *local* site, such as a `Ref`, has state in its place: `local.rs` finds its
//! family, and `object.rs` has what the families share.

mod args;
mod arithmetic;
mod array;
mod channel;
mod counter;
mod durable;
mod error;
mod ids;
mod java;
mod json;
mod lists;
mod local;
mod members;
mod object;
mod operation;
mod order;
mod pure;
mod random;
mod read;
mod reference;
mod semaphore;
mod sets;
mod strings;
#[cfg(test)]
mod tests;

pub use args::arity;
pub use array::{array_of, index};
pub use durable::{add_durable, is_durable, make_durable};
pub use error::{Failure, RuntimeError};
pub use lists::array_items;
pub use local::{access, call_method, create, local_member, signature};
pub use members::{apply, member};
pub use object::{Access, Consequence, Consequences, Heap, Kind, Response};
pub use pure::call;
pub use random::Draw;
pub use sets::{map_of, set_of};
