//! A machine's canonical form: a string of bytes that is its whole state, and the key by which
//! states are compared and stored.
//!
//! Equal bytes always mean equal states, since the machine is rebuilt from them. The converse is
//! what keeps state spaces small, and holds nearly always: parallel threads are written as a sorted
//! multiset, futures and local sites are numbered as they are met, and what nothing refers to is
//! left out. The bytes hold no address or interned id, so they are the same in every process.

mod format;
mod forms;
mod order;
mod read;
mod renamed;
mod write;

pub use format::Canonical;
pub use forms::{
    Snapshot, aged, detach, form, form_with_code, hash_of, identity, pack, snapshot, unpack, view,
};
pub(super) use forms::{adopt, read_into};
pub(super) use renamed::fingerprint;
pub use renamed::{renamed, renamed_values};
