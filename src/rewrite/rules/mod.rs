//! The rewrite rules of Orc, each a function whose comment states it.
//!
//! | Rules | File |
//! |---|---|
//! | which rule a piece of code calls for | `step.rs` |
//! | `|`, `>x>`, `<x<`, `;`, `if` | `combinator.rs`, `pattern.rs` |
//! | variables, and waiting for them | `variable.rs` |
//! | publishing and halting: `bind`, `kill` | `publish.rs` |
//! | calls of defs and of built-in sites | `call.rs` |
//! | calls of local sites | `local.rs` |
//! | calls of other places: `connect` | `remote.rs` |
//! | timers: `mte`, `delta` | `timer.rs` |
//! | virtual clocks | `virtual_clock.rs` |
//! | the steps with an effect | `action.rs` |
//! | the steps without one are taken at once | `settle.rs`, `rivals.rs`, `at_once.rs` |
//! | what is different inside a prop | `prop.rs` |
//!
//! A rule that cannot go on leaves its thread as it was, so running it again later, or after the
//! state was stored and loaded, gives the same answer.

mod action;
mod at_once;
mod call;
mod combinator;
mod flow;
mod local;
mod operation;
mod pattern;
mod prop;
mod publish;
mod remote;
mod rivals;
mod settle;
mod step;
mod timer;
mod variable;
pub(super) mod virtual_clock;

pub(super) use action::act;
pub use pattern::bindings;
pub use prop::{blocked_disjunctions, forbidden, import};
pub use rivals::{glance, is_silent, may_be_pruned, needs};
pub use settle::fuel_for_one_transition;
pub(super) use settle::{settle, settle_with, slice_of};
pub(super) use step::run_ready;
pub(super) use timer::DRAWN_LENGTHS;
pub use timer::timer_for;
pub use timer::{delta, mte};
pub use variable::awaited_by;
pub use variable::resolve;
