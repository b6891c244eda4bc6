//! The steps from one state of a place to another that the searches so far have worked out.

use super::local::{LocalId, Move};
use super::socket::MessageId;
use super::tables::Network;

/// How a place comes to its next state. Time passing is not among them.
#[derive(Clone, Copy)]
pub enum KnownStep<'n> {
    /// With the message that it takes, if any.
    Move(Option<MessageId>, &'n Move),
    /// One of its callers is gone.
    Forget,
    /// By its number.
    Renaming(u32),
}

impl Network<'_> {
    pub fn known_steps<'n>(&'n self) -> Vec<(LocalId, KnownStep<'n>, LocalId)> {
        let mut steps = Vec::new();
        self.locals.known_moves.for_each(|key, &moves| {
            let step =
                |next: &'n Move| (key.local(), KnownStep::Move(key.message(), next), next.target);
            steps.extend(self.locals.moves(moves).list.iter().map(step));
        });
        self.locals
            .known_forgets
            .for_each(|&(from, _), &to| steps.push((from, KnownStep::Forget, to)));
        self.locals.known_renamings.for_each(|&(from, number), &to| {
            steps.push((from, KnownStep::Renaming(number), to));
        });
        steps
    }
}
