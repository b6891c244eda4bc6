//! Partial-order reduction across places within an instant.
//!
//! Where it can, a state is left by the moves of one place alone, an *ample set*:
//!
//! - **Independence.** Other places reach it only by messages, so it qualifies if it has an internal
//!   action, which holds messages back, or if no further message can reach it in this instant. A
//!   limit on faults is no obstacle: a run has as many in any order, and no move has to fail.
//! - **Visibility.** None of its moves may change what the check observes.
//! - **The cycle condition.** No cycle may consist of ample moves alone. A tick is never ample, nor
//!   is a request that may have taken no time, so such a cycle would lie within one place, where it
//!   must call a def and go on. Moves that do so are not ample.
//!
//! All three depend on the state alone, so the reduced graph does not depend on threads.

use std::ops::{BitOr, BitOrAssign, Range};

use super::layout::Flag;
use super::local::{LocalId, Move, Wire};
use super::transition::Input;
use super::watch::Fact;
use super::{Network, Worker};
use crate::budget::StopReason;
use crate::rewrite::PlaceId;

/// What may keep a move out of an ample set.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Ties(u8);

impl Ties {
    pub const NONE: Ties = Ties(0);
    /// It is visible, or may close a cycle.
    pub const ALWAYS: Ties = Ties(1);
    const REFUSAL: Ties = Ties(2);
    /// It may lose a message, or close a call whose reply might have been lost.
    const LOSS: Ties = Ties(4);
    /// It sends a message that has a choice of delays.
    const BRANCHES: Ties = Ties(8);
    /// It sends a message that may take no time.
    pub const WAKES: Ties = Ties(16);
    const SENDS: Ties = Ties(32);
    /// A move with none of these is *quiet*: it is ample in any state, and has one successor.
    pub const LOUD: Ties = Ties(Ties::ALWAYS.0 | Ties::REFUSAL.0 | Ties::LOSS.0 | Ties::SENDS.0);

    pub fn meets(self, other: Ties) -> bool {
        self.0 & other.0 != 0
    }

    fn when(self, condition: bool) -> Ties {
        if condition { self } else { Ties::NONE }
    }
}

impl BitOr for Ties {
    type Output = Ties;

    fn bitor(self, other: Ties) -> Ties {
        Ties(self.0 | other.0)
    }
}

impl BitOrAssign for Ties {
    fn bitor_assign(&mut self, other: Ties) {
        self.0 |= other.0;
    }
}

/// Some inputs in a row, and if only some moves of the one input are meant, which.
pub type Ample = (Range<usize>, Option<Range<usize>>);

impl Network<'_> {
    /// `recurs` says that the move takes no message and calls a def.
    pub(super) fn ties(
        &self,
        place: PlaceId,
        from: LocalId,
        next: &Move,
        recurs: bool,
        prints: bool,
    ) -> Ties {
        let (before, after) = (self.local(from.0), self.local(next.target.0));
        let facts = &self.observer.watch.facts;
        let ends = !self.layout.place(place).is_site
            && after.finished
            && facts.iter().any(|fact| matches!(fact, Fact::Halted));
        // Alone, `deadlock` survives any reordering. Beside other facts, the last move is visible.
        let may_be_last = facts.len() > 1
            && facts.iter().any(|fact| matches!(fact, Fact::Deadlock))
            && !after.active
            && after.next.is_none();
        let sets_flag = next.flags.iter().any(|&flag| Some(flag) != self.layout.comm_error);
        let visible = before.class != after.class || ends || may_be_last || sets_flag || prints;
        let may_close_cycle = recurs && after.active;

        let mut ties =
            Ties::ALWAYS.when(visible || may_close_cycle) | Ties::REFUSAL.when(next.refusals > 0);
        for &wire in &next.wire {
            let (Wire::Post { site, .. } | Wire::Close { site, .. }) = wire;
            let site = self.layout.place(site);
            ties |= Ties::LOSS.when(site.lossy());
            if matches!(wire, Wire::Post { .. }) {
                ties |= Ties::SENDS
                    | Ties::BRANCHES.when(site.delays.len() > 1)
                    | Ties::WAKES.when(site.instant());
            }
        }
        ties
    }

    /// Whether a move that is invisible now would be so after other moves of its place too. By then
    /// it may be the last of them, or a prop may have come to read a `val` that it binds.
    pub(super) fn stays_invisible(&self, place: PlaceId, next: &Move) -> bool {
        let only_calls = matches!(next.wire[..], [Wire::Post { .. }]);
        !self.observer.sees_last_move() && (only_calls || !self.observer.observes(place))
    }

    /// The ties that count in `state`.
    fn binding_ties(&self, state: &[u32]) -> Ties {
        let layout = &self.layout;
        let may_fail = layout.may_fail(state);
        let matters = |flag: Option<Flag>| may_fail && flag.is_some_and(|flag| !flag.get(state));
        Ties::ALWAYS
            | Ties::REFUSAL.when(matters(layout.comm_error))
            | Ties::LOSS.when(matters(layout.lost))
    }

    /// Whether no message can reach `place` in this instant, other than those that have arrived.
    pub(super) fn sealed(&self, state: &[u32], place: PlaceId) -> bool {
        if self.layout.place(place).instant() {
            return false;
        }
        let open_calls = self.local(state[self.layout.machine(place)]).open_calls as usize;
        if !self.layout.instant_replies || open_calls == 0 {
            return true;
        }
        let links = self
            .layout
            .links
            .iter()
            .filter(|&&word| state[word] != 0)
            .map(|&word| self.link(state[word]));
        links.flat_map(|link| &link.settled_calls).filter(|&&caller| caller == place).count()
            == open_calls
    }

    /// The ample set of the first place that has one. With `single`, one with a single successor.
    pub(super) fn ample(
        &self,
        worker: &mut Worker,
        state: &[u32],
        inputs: &[Input],
        single: bool,
    ) -> Result<Option<Ample>, StopReason> {
        let binding = self.binding_ties(state) | Ties::BRANCHES.when(single);
        let mut end = 0;
        'places: for own in inputs.chunk_by(|a, b| a.place == b.place) {
            let (range, place) = (end..end + own.len(), own[0].place);
            end = range.end;
            let busy = self.local(state[self.layout.machine(place)]).busy;
            if single && own.len() > 1 || !busy && !self.sealed(state, place) {
                continue;
            }
            for &input in own {
                let moves = self.moves_for(worker, state, input)?;
                if let Some((alone, ties)) = &moves.alone
                    && !ties.meets(binding)
                    && (!single || alone.len() == 1)
                {
                    return Ok(Some((range, Some(alone.clone()))));
                }
                if moves.ties.meets(binding) || single && moves.list.len() > 1 {
                    continue 'places;
                }
            }
            return Ok(Some((range, None)));
        }
        Ok(None)
    }
}
