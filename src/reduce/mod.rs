//! Every reduction.

mod switch;

pub use switch::Reduction;
