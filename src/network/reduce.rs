//! The successors that the search sees: partial-order reduction across places within an instant.
//!
//! Where it can, a state is left by the moves of one place alone, an *ample set*:
//!
//! - **Independence.** Other places reach it only by messages, so it qualifies if it has an internal
//!   action, which holds messages back, or if no further message can reach it in this instant. A
//!   limit on faults ties together all moves that may fail.
//! - **Visibility.** None of its moves may change what the check observes.
//! - **The cycle condition.** No cycle may consist of ample moves alone. A tick is never ample, nor
//!   is a request that may have taken no time, so such a cycle would lie within one place, where it
//!   must call a def and go on. Moves that do so are not ample.
//!
//! All three depend on the state alone, so the reduced graph does not depend on threads. A state
//! whose ample set has one successor is not even stored: the edge runs on through it.

use std::ops::{BitOr, BitOrAssign, Range};

use super::local::{LocalId, Move, Wire};
use super::tick::Tick;
use super::transition::Input;
use super::watch::Fact;
use super::{Network, Worker};
use crate::budget::StopReason;
use crate::rewrite::PlaceId;
use crate::time::Time;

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
type Ample = (Range<usize>, Option<Range<usize>>);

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
            ties |= Ties::BRANCHES.when(matches!(wire, Wire::Post { .. }) && site.delays.len() > 1);
        }
        ties
    }

    /// Whether a move that is invisible now would be so after other moves of its place too. By then
    /// it may be the last of them, or a prop may have come to read a `val` that it binds.
    pub(super) fn stays_invisible(&self, place: PlaceId, next: &Move) -> bool {
        let facts = &self.observer.watch.facts;
        let sees_end = facts.iter().any(|fact| matches!(fact, Fact::Halted | Fact::Deadlock));
        let only_calls = matches!(next.wire[..], [Wire::Post { .. }]);
        (!sees_end || facts.len() == 1) && (only_calls || !self.observer.observes(place))
    }

    /// The ties that count in `state`.
    fn binding_ties(&self, state: &[u32]) -> Ties {
        let layout = &self.layout;
        let faults_left = layout.faults.map(|(word, limit)| state[word] < limit);
        let matters = |flag: Option<super::layout::Flag>| {
            faults_left.unwrap_or_else(|| flag.is_some_and(|flag| !flag.get(state)))
        };
        Ties::ALWAYS
            | Ties::REFUSAL.when(matters(layout.comm_error))
            | Ties::LOSS.when(matters(layout.lost))
    }

    /// Whether no message can reach `place` in this instant, other than those that have arrived.
    fn sealed(&self, state: &[u32], place: PlaceId) -> bool {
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
    fn ample(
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

    /// Calls `each` with the delay, the action and the target of the first transition of each edge.
    /// Returns the length of the tick that the bound has cut off, if it has.
    #[inline]
    fn first_steps(
        &self,
        worker: &mut Worker,
        state: &[u32],
        each: &mut impl FnMut(&mut Worker, Time, u32, &[u32]) -> Result<(), StopReason>,
    ) -> Result<Option<Time>, StopReason> {
        let (mut inputs, mut scratch) =
            (std::mem::take(&mut worker.inputs), std::mem::take(&mut worker.scratch));
        self.inputs(state, &mut inputs);
        scratch.resize(state.len(), 0);
        let mut cut = None;
        if inputs.is_empty() {
            scratch.copy_from_slice(state);
            match self.tick(worker, &mut scratch)? {
                Tick::Passes(delay) => each(worker, delay, 0, &scratch)?,
                Tick::Cut(delay) => cut = Some(delay),
                Tick::Nothing => {}
            }
        }
        let ample =
            if self.mode.reduce { self.ample(worker, state, &inputs, false)? } else { None };
        let (taken, only) = ample.unwrap_or((0..inputs.len(), None));
        for &input in &inputs[taken] {
            let moves = &self.moves_for(worker, state, input)?.list;
            for next in &moves[only.clone().unwrap_or(0..moves.len())] {
                scratch.copy_from_slice(state);
                self.make(worker, &mut scratch, (input, next), &mut |worker, target, _| {
                    each(worker, Time::ZERO, next.action, target)
                })?;
            }
        }
        (worker.inputs, worker.scratch) = (inputs, scratch);
        Ok(cut)
    }

    /// Takes the one successor of an ample set, if `state` has such a set, and returns its action.
    fn run_on(&self, worker: &mut Worker, state: &mut [u32]) -> Result<Option<u32>, StopReason> {
        if !self.mode.reduce || self.alarmed(state) {
            return Ok(None);
        }
        let mut inputs = std::mem::take(&mut worker.spare_inputs);
        self.inputs(state, &mut inputs);
        let found = self
            .ample(worker, state, &inputs, true)?
            .map(|(range, only)| (inputs[range.start], only));
        worker.spare_inputs = inputs;
        let Some((input, only)) = found else { return Ok(None) };
        let next = &self.moves_for(worker, state, input)?.list[only.map_or(0, |only| only.start)];
        let mut after = smallvec::SmallVec::<[u32; 32]>::from_slice(state);
        let mut moved = false;
        self.make(worker, &mut after, (input, next), &mut |_, target, _| {
            state.copy_from_slice(target);
            moved = true;
            Ok(())
        })?;
        Ok(moved.then_some(next.action))
    }

    /// Appends the target of each edge of `state` to `words`, and calls `edge` with its delay and
    /// action. Returns the length of the tick that the bound has cut off, if it has.
    #[inline]
    pub fn edges(
        &self,
        worker: &mut Worker,
        state: &[u32],
        words: &mut Vec<u32>,
        mut edge: impl FnMut(Time, u32),
    ) -> Result<Option<Time>, StopReason> {
        self.first_steps(worker, state, &mut |worker, delay, action, target| {
            let start = words.len();
            if start + target.len() > words.capacity() {
                self.budget.reserve(16 * start as u64, "the transitions of one state")?;
            }
            words.extend_from_slice(target);
            while self.run_on(worker, &mut words[start..])?.is_some() {}
            edge(delay, action);
            Ok(())
        })
    }

    /// The action and the target of each transition that the edge with this index is made of.
    pub fn unfold(
        &self,
        worker: &mut Worker,
        state: &[u32],
        index: usize,
    ) -> Result<Vec<(u32, Vec<u32>)>, StopReason> {
        let (mut path, mut at) = (Vec::new(), 0);
        self.first_steps(worker, state, &mut |worker, _, action, target| {
            if at == index {
                let mut target = target.to_vec();
                path.push((action, target.clone()));
                while let Some(action) = self.run_on(worker, &mut target)? {
                    path.push((action, target.clone()));
                }
            }
            at += 1;
            Ok(())
        })?;
        Ok(path)
    }
}
