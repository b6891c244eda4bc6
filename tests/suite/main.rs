//! The integration tests. They are modules of one binary, because linking is slow.

mod support;

mod cases;
mod cli;
mod models;
mod naive;
mod orc_language;
mod prelude;
mod reports;
mod semantics;
mod soundness;
