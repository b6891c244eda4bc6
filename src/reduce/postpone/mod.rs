//! Where messages may take no time, a place's *quiet* moves are put off until its next *loud* one.
//!
//! There another message can always come first, so no site has an ample set. But many moves send
//! nothing and show nothing, as when an answer is counted towards a quorum. An edge is then a *way*
//! of one place: some quiet moves, and one that is not. The states in between are never stored.
//!
//! **Why it is sound.** No other place can tell when a quiet move was taken. So in any run, the first
//! loud move and the quiet ones of its place before it can go to the front. If no loud move comes
//! before time passes or the run ends, every place uses up its inputs quietly, and one more edge does
//! just that. A quiet move closes no cycle, so that is all. A way is left out if another with the same
//! effects comes to the same end by further quiet moves.
//!
//! Under `async`, a check that any finite run decides, and that sees no end, lets a message stay under
//! way for ever: delivery is *optional*. More messages and more crashes left then only allow more. So
//!
//! - nothing has to be used up, and a message that changes nothing is not taken;
//! - a way is also left out if it takes more messages than the other, or sends fewer;
//! - a crash in the middle of a request is left out if one after it comes to the same;
//! - a crash or a restart that no fact sees is quiet. Only a call that is refused can tell of it, so
//!   a site's crashes are edges of their own just where some way of another place calls that site.

mod edges;
mod plan;
mod quiet;

pub use edges::Postpone;
