//! One place: values, terms, local sites and the rewrite rules.

pub mod fault;
pub mod java;
pub mod pure;
pub mod value;
