//! An explicit-state model checker for timed, distributed Orc programs.
//!
//! A [`Model`] is Orc text with places, props and checks. Checking it tries every schedule, message
//! delay and network fault, and gives a [`CheckResult`]: a [`Verdict`], and the [`Trace`] behind it.
//!
//! ```
//! use orcheck::{Model, Options, Verdict};
//!
//! let model = Model::parse("ask.orc", r#"
//! param patience = 3
//! network { delays = [1, 2] }
//! site Server { def ask() = "reply" }
//! node Client { Let(Server.ask() | Rwait(patience) >> "timeout") }
//! check answered: <> published("reply")
//! "#)?;
//!
//! // A slow request and a slow reply take 4, and the client gives up at 3.
//! let mut options = Options::default();
//! let result = model.check("answered", &options)?;
//! assert_eq!(result.verdict, Verdict::Violated);
//! let steps = result.trace.unwrap().steps;
//! assert!(steps.iter().any(|step| step.text == r#"publishes "timeout""#));
//!
//! // With more patience the reply always comes, at worst at time 4.
//! options.set.push(("patience".into(), "4.5".into()));
//! assert_eq!(model.check("answered", &options)?.verdict, Verdict::Holds);
//! let worst = model.query(r#"latest published("reply")"#, &options)?;
//! assert_eq!(worst.time, Some("4".parse()?));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![warn(missing_docs)]

mod budget;
mod graph;
mod memory;
mod stack;
mod time;
mod tuning;

mod syntax;

mod compile;

mod value;

mod library;

mod rewrite;

mod logic;

mod search;

mod network;

mod reduce;

mod check;

mod report;

mod runtime;

mod editor;

mod cli;

#[cfg(feature = "fuzz")]
#[doc(hidden)]
pub mod fuzz;

pub use check::{CheckResult, Error, Model, Options, Step, Trace, Verdict};
pub use time::{ParseTimeError, Time};

#[doc(hidden)]
pub use cli::main as command_line;
#[doc(hidden)]
pub use reduce::Reduction;
