//! One place: values, terms, local sites and the rewrite rules.

pub mod value;
