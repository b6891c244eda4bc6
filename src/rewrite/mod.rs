//! One place: its term, Orc's rewrite rules, and the canonical form. Nothing here is a reduction.
//!
//! Read it from the top down:
//!
//! - `transition.rs` has what a driver can do to a place, and `choice.rs` what it may choose from.
//! - `rules/` has the rules, each under its name.
//! - `machine.rs` has the operations that they are built from, over `state.rs`, `tree.rs`, `term.rs`.
//! - `canon/` and `load.rs` store a state and bring it back.
//! - `compute.rs` and `fairness.rs` refine a transition, for long computations and for fair checks.
//! - `crash.rs` has what a crash leaves, and the restart.
//! - `handlers.rs` finds a request's handler in a real site, which may have very many.
//! - `clocks.rs` hands the timers of a model with ranges to the network.
//! - `renaming.rs` says what becomes of places and calls when ids change their names.
//! - `lineage.rs`, `names.rs`, `waits.rs` and `tracer.rs` only watch.

pub mod canon;
mod choice;
mod clocks;
mod compute;
mod crash;
mod duty;
mod effect;
mod fairness;
mod handlers;
mod image;
mod index;
mod inlined;
mod lineage;
mod load;
mod machine;
mod names;
mod renaming;
mod rules;
mod state;
mod term;
pub mod tracer;
mod transition;
mod tree;
mod waits;

pub use choice::{Choice, Next, choices, every_variant, internal_actions, next, random_choice};
pub use clocks::{Origin, count_clocks, number_clocks};
pub use compute::{CycleWatch, finish, finishing};
pub use crash::{crash_events, disk, durable_val, recover, restart, shut_down};
pub use duty::{Duty, Turns};
pub use effect::{CallId, Doubt, Effect, Event, LocalCall, Mark, Note, Ticket};
pub use fairness::{all_duties, duties, forget_rounds, in_round, take_turn};
pub use handlers::{Handlers, forgotten_handlers};
pub use image::{Drift, Image, Pc, Place, PlaceId, TimerRule};
pub use lineage::{Ancestor, Lineage};
pub use load::{collect_garbage, copies, load, restore};
pub use machine::{Context, Machine, Step, Views};
pub use names::describe_slot;
pub use renaming::{MOST_RENAMED, Renaming};
pub use rules::{delta, forbidden, import, mte};
pub use state::{Objects, time_overflow};
pub use transition::{enter, evaluate, forget, perform, receive, run_text, serve, start};
pub use waits::{Awaited, Waiter, waiters};

/// The inside of a place, for those who analyse it. They can change none of it.
pub mod inspect {
    pub use super::choice::shared_choices;
    pub use super::rules::virtual_clock::may_advance;
    pub use super::rules::{
        awaited_by, bindings, blocked_disjunctions, fuel_for_one_transition, glance, is_silent,
        may_be_pruned, needs,
    };
    pub use super::state::State;
    pub use super::term::{Action, Frame, Frames, Node, ROOT, Role, Status, TermId, Thread};
    pub use super::tree::ThreadRef;
}
