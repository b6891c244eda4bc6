//! Many places: sockets, delays, faults and the tick. The result is the plain timed transition system.
//!
//! Read it from the top down:
//!
//! - `transition.rs` has the transitions of a global state, `inputs.rs` what they start with, and
//!   `tick.rs` how time passes.
//! - `carry.rs` and `socket.rs` have what happens to a message, and `place.rs` what a place does with
//!   an input. `crash.rs` has how it goes down and comes back, and `availability.rs` when it may.
//! - `ways/` runs a site to rest, and `start_up/` finds the states in which runs start.
//! - With ranges, timers and messages have clocks: `timekeeper.rs` says what those are, `valuation.rs`
//!   has their values, and `wait.rs` how time passes then.
//! - `watch.rs` says what a check observes; `reading.rs`, `observer.rs` and `prop.rs` work that out.
//!   `history.rs` follows the marked operations.
//! - `renaming.rs` says what becomes of each part of a state when its ids are renamed.
//!
//! A global state is a short vector of ids (`layout.rs`, `tables.rs`): one for each place's machine,
//! one for each link's messages, and a few words for the clock and the sticky flags. What a machine
//! or a link can do is worked out once for each id (`moves.rs`), so the search only looks things up.

mod action;
mod availability;
mod carry;
mod circumstances;
mod clock_duties;
mod clocks;
mod coverage;
mod crash;
mod delays;
mod endless;
mod fallible;
mod history;
mod inputs;
mod instance;
mod intern;
mod known_steps;
mod label;
mod layout;
mod local;
mod mode;
mod moves;
mod observer;
mod place;
#[cfg(feature = "cluster")]
mod portable;
mod prop;
mod reading;
mod renaming;
mod scheduler;
mod settings;
pub mod single_node;
mod situation;
mod size;
mod socket;
mod start;
mod start_up;
mod story;
mod tables;
mod tick;
mod timekeeper;
mod times;
mod timing;
mod transition;
mod valuation;
mod wait;
mod watch;
mod ways;

pub use coverage::Covered;
pub use delays::Delay;
pub use instance::{Instance, SetupError};
pub use intern::Interner;
pub use mode::{Clocks, Mode};
#[cfg(feature = "cluster")]
pub use portable::Table;
pub use settings::{Line, NETWORK_KEYS, Settings};
pub use size::Sizes;
pub use socket::{Body, Message};
pub use story::{Lineages, Reception, Story};
pub use tables::{Network, Worker};
pub use timing::Timing;
pub use transition::Transition;
pub use wait::Wait;
pub use watch::{Condition, Fact, Watch};

/// The parts of a transition, and the hooks inside a place and for the clocks, for a reduction to wrap.
pub mod parts {
    pub use super::circumstances::Circumstances;
    pub use super::known_steps::KnownStep;
    pub use super::label::TICK;
    pub use super::layout::{Flag, Layout};
    pub use super::local::{Local, LocalId, Move, MovesId, Traffic};
    pub use super::observer::{Classifier, EachView, Exposed};
    pub use super::prop::{Doubts, Prop, doubts_in};
    pub use super::renaming::Part;
    pub use super::scheduler::{Everything, Group, Pacer, Scheduler, Steps, Turn};
    pub use super::socket::{LinkId, MessageId};
    pub use super::tables::Input;
    pub use super::timekeeper::{Change, Timekeeper};
    pub use super::times::TimeId;
}
