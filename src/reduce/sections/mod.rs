//! Inside one node, a section under a lock is one transition, and so are the steps of threads that
//! share nothing. Two rules do that.
//!
//! 1. **A thread does not join a queue while another can act** (`waits.rs`). An `acquire` or a `get`
//!    that would only wait is left for later.
//! 2. **A transition runs on through safe steps** (`safety.rs`, `run.rs`). A step is *safe* if it is
//!    all that rule 1 leaves, or if it is hidden from the check, and nothing that the node's other
//!    threads can do while it is not taken conflicts with it or prunes it (`lookahead.rs`).
//!
//! **Why it is sound.** A node with an internal action takes no message and lets no time pass. So
//! until a step is taken, only the node's own threads can interfere with it. Each rule rearranges
//! any run into one that it keeps, and in which the check reads the same, up to repeats.
//!
//! - *Rule 1.* Move the first step that is kept in front of the waits before it. If it supplies
//!   their site, the oldest wait becomes a call that succeeds; otherwise they commute. The state is
//!   the same, as long as no code looks at the queue, no waiter can be pruned, and no wait that is
//!   kept joins the same queue. When only waits are left they are taken in every order, so a queue
//!   that lasts has all its orders.
//! - *Rule 2.* A hidden safe step is a persistent set, and can be moved to the front of a run or
//!   added to it. A step that is all that is left has no other order in its node. The check may see
//!   it if it has seen nothing of the transition so far, since those steps can then be moved past
//!   what other places do. No step is put off for ever, as a transition ends, and the state after it
//!   is left in every way.
//! - *Ends.* If the check sees an end beside other facts, it can tell which step is the last. Rule 2
//!   then takes only steps that are sure to have another after them. For `deadlock` rule 1 keeps one
//!   wait, so that a run can still end with what the check sees.
//!
//! It is off in a node that may crash, has a long computation under way, or has a `val` that the
//! check reads and that is not bound yet. It is off with virtual clocks, and with duties, which are
//! about the very orders that it leaves out.

mod estimate;
mod lookahead;
mod run;
mod safety;
mod sight;
mod touches;
mod waits;

pub use run::Sections;
pub use safety::Judge;
pub use sight::Sight;
