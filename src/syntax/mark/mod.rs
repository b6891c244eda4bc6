//! The passes that make Orc LR(1), by giving ambiguous tokens the kind that their context calls
//! for.
//!
//! `model` and `formula` run first, then `orc`. Each takes linear time, since a group is skipped in
//! one step. They check little: text that they cannot place is left for the parser to refuse.

mod formula;
mod model;
mod orc;

pub use formula::{foreign_operator, query};
pub use model::{declaration_form, model};
pub use orc::orc;
