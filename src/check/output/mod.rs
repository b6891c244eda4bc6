//! What a program prints: `OUTPUT` blocks proved on every run, all outcomes, and random runs.

mod blocks;
mod commands;
mod counterexample;
mod find;
mod graph;
mod outcomes;
mod prove;
mod random;
