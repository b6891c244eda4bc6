//! The integration tests. They are modules of one binary, because linking is slow.

mod dependencies;
mod dice;
mod generated;
mod support;

mod api;
mod cases;
mod ci;
mod cli;
#[cfg(feature = "cluster")]
mod cluster;
mod coverage;
mod docs;
mod edge_cases;
mod editor;
mod explanations;
mod faults;
mod files;
mod layers;
mod library;
mod limits;
mod models;
mod naive;
mod orc_language;
mod output_blocks;
mod prelude;
mod ranges;
mod reports;
mod runtime;
mod sampling;
mod scale;
mod semantics;
mod size;
mod soundness;
mod watch;
