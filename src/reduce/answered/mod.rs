//! A request whose answer is settled is taken at once: its site ignores it, or replies the same and
//! changes nothing, now and from now on. A stale ballot is one. States then no longer differ in which
//! of them are still under way.
//!
//! Nobody knows what a site will do from now on. So the search *guesses* that a request which changes
//! nothing now never will, and afterwards each guess is checked against every state that the site was
//! seen to come to. If one is wrong, that method is not guessed at again, and the search starts anew.
//!
//! **Why it is sound.** If the guess is right, the request commutes with every move of its site, and
//! it is invisible. Take the shortest run that the search does not cover. Up to where it takes the
//! request it is covered, so the site's state there was seen, and the guess was checked against it.
//! The request can therefore go to the front, which gives a shorter such run.
//!
//! A reply could close a cycle of ample moves, so one is only given after an edge that is not ample.

mod answer;
mod edges;
mod guesses;

pub use edges::Answered;
pub use guesses::Guesses;
