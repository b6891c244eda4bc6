//! The transitions of a global state: a place's move, with a delay for each message that it sends,
//! or else the tick.

use smallvec::SmallVec;

use super::carry::Chosen;
use super::delays::Passage;
use super::intern::cached;

use super::label::TICK;
use super::local::{ClockedMove, Move, MovesId, RareMove};
use super::socket::LinkId;
use super::tables::{Input, Network, Worker};
use super::tick::Tick;
use super::timekeeper::Change;
use super::wait::Wait;
use crate::budget::StopReason;
use crate::rewrite::{PlaceId, Step};
use crate::search::{ActionId, Edge, Successors};

use crate::time::Time;

/// One transition, with what is needed to tell its story.
#[derive(Clone)]
pub struct Transition {
    pub target: Vec<u32>,
    pub delay: Time,
    pub action: ActionId,
    /// `None` for the tick.
    pub(super) taken: Option<Taken>,
}

#[derive(Clone)]
pub(super) struct Taken {
    pub input: Input,
    /// That of the move.
    pub index: usize,
    pub passages: Vec<Passage>,
    change: Option<Change>,
    crashes: bool,
}

impl Transition {
    pub fn place(&self) -> Option<PlaceId> {
        self.taken.as_ref().map(|taken| taken.input.place)
    }

    pub fn crashes(&self) -> bool {
        self.taken.as_ref().is_some_and(|taken| taken.crashes)
    }

    /// What it does to the clocks, if anything.
    pub fn change(&self) -> Option<&Change> {
        self.taken.as_ref()?.change.as_ref()
    }

    /// Whether it is the same move as one of another network, which keeps its clocks differently.
    pub fn is_like(&self, other: &Transition) -> bool {
        self.taken.as_ref().zip(other.taken.as_ref()).is_some_and(|(a, b)| {
            let key = |it: &Taken| (it.input.place, it.input.arrival.map(|it| it.1), it.index);
            key(a) == key(b) && a.passages == b.passages && a.change == b.change
        })
    }
}

/// Hears of a target, the delays that lead there, and the change to the clocks.
trait Each: FnMut(&[u32], &Chosen, Option<&Change>) -> Step {}
impl<F: FnMut(&[u32], &Chosen, Option<&Change>) -> Step> Each for F {}

impl Network<'_> {
    /// The plain transition system: every move of every input, and the tick.
    pub fn successors(&self, worker: &mut Worker, state: &[u32], out: &mut Successors) -> Step {
        let mut inputs = std::mem::take(&mut worker.inputs);
        self.inputs(state, &mut inputs);
        for &input in &inputs {
            for next in &self.locals.moves(self.moves_for(worker, state, input)?).list {
                self.push_move(worker, state, (input, next), out)?;
            }
        }
        self.push_tick(worker, (state, &inputs), out)?;
        worker.inputs = inputs;
        Ok(())
    }

    /// As `successors`, for a trace. It also says whether the bound has cut off a tick.
    pub fn transitions(
        &self,
        worker: &mut Worker,
        state: &[u32],
    ) -> Result<(Vec<Transition>, Option<Time>), StopReason> {
        let (mut inputs, mut all) = (Vec::new(), Vec::new());
        self.inputs(state, &mut inputs);
        for &input in &inputs {
            let moves = self.locals.moves(self.moves_for(worker, state, input)?);
            for (index, next) in moves.list.iter().enumerate() {
                let mut each = |target: &[u32], chosen: &Chosen, change: Option<&Change>| {
                    let action = self.action_of((state, target), next, chosen, change);
                    let (passages, change) = (chosen.in_order(), change.cloned());
                    let taken =
                        Some(Taken { input, index, passages, change, crashes: next.crashes() });
                    all.push(Transition {
                        target: target.to_vec(),
                        delay: Time::ZERO,
                        action,
                        taken,
                    });
                    self.budget.poll("the transitions of one state")
                };
                self.make(worker, &mut state.to_vec(), (input, next), &mut each)?;
            }
        }
        let mut tick = Successors::default();
        self.push_tick(worker, (state, &inputs), &mut tick)?;
        all.extend(tick.iter().map(|(&Edge { delay, action }, target)| Transition {
            target: target.to_vec(),
            delay,
            action,
            taken: None,
        }));
        Ok((all, tick.cut))
    }

    /// With clocks, a tick of any length that they allow. One that passes the bound takes no time.
    pub fn wait(&self, state: &[u32], wait: Wait) -> Result<Option<Transition>, StopReason> {
        let delay = if let Wait::For(length) = wait { length } else { Time::ZERO };
        let tick =
            |target| Transition { target, delay, action: self.tick_action(state), taken: None };
        if wait == Wait::ForEver {
            return Ok(self.without_more_crashes(state).map(tick));
        }
        Ok(self.after_wait(state, wait)?.map(tick))
    }

    #[inline]
    pub fn moves_for(
        &self,
        worker: &mut Worker,
        state: &[u32],
        input: Input,
    ) -> Result<MovesId, StopReason> {
        if self.layout.has_circumstances {
            return self.moves_in_circumstances(worker, state, input);
        }
        self.moves_id(worker, self.local_id(state, input.place), input.message, self.now(state))
    }

    /// Adds the tick. Without clocks, time passes only in a state that has no input.
    #[inline]
    pub fn push_tick(
        &self,
        worker: &mut Worker,
        (state, inputs): (&[u32], &[Input]),
        out: &mut Successors,
    ) -> Step {
        if self.layout.crashes.is_some()
            && let Some(target) = self.without_more_crashes(state)
        {
            out.push(Edge { delay: Time::ZERO, action: TICK }, &target);
            return Ok(());
        }
        if self.has_clocks() {
            out.cut = self.cut_in(state);
            let tick = self.grid_wait(state).map(|wait| self.wait(state, wait)).transpose()?;
            if let Some(Transition { target, delay, action, .. }) = tick.flatten() {
                out.push(Edge { delay, action }, &target);
            }
            return Ok(());
        }
        if !inputs.is_empty() {
            return Ok(());
        }
        let mut target = scratch_copy(worker, state);
        match self.tick(worker, &mut target)? {
            Tick::Passes(delay) => out.push(Edge { delay, action: TICK }, &target),
            Tick::Cut(delay) => out.cut = Some(delay),
            Tick::Nothing => {}
        }
        worker.scratch = target;
        Ok(())
    }

    /// Adds a transition for each choice of delays for the messages of a move.
    #[inline]
    pub fn push_move(
        &self,
        worker: &mut Worker,
        state: &[u32],
        (input, next): (Input, &Move),
        out: &mut Successors,
    ) -> Step {
        let mut scratch = scratch_copy(worker, state);
        self.make(
            worker,
            &mut scratch,
            (input, next),
            &mut |target: &[u32], chosen: &Chosen, change: Option<&Change>| {
                if out.words.len() + target.len() > out.words.capacity() {
                    // The search keeps a few copies of these words.
                    self.budget
                        .reserve(32 * out.words.len() as u64, "the transitions of one state")?;
                }
                let action = self.action_of((state, target), next, chosen, change);
                out.push(Edge { delay: Time::ZERO, action }, target);
                Ok(())
            },
        )?;
        worker.scratch = scratch;
        Ok(())
    }

    /// Makes a move that has exactly one successor.
    #[inline]
    pub fn make_only(
        &self,
        worker: &mut Worker,
        state: &mut [u32],
        (input, next): (Input, &Move),
    ) -> Step {
        if next.traffic.is_empty()
            && next.refusals == 0
            && next.clocked.is_none()
            && next.rare.is_none()
        {
            self.move_place(state, input, next);
            return Ok(());
        }
        let mut copy = SmallVec::<[u32; 64]>::from_slice(state);
        self.make(
            worker,
            &mut copy,
            (input, next),
            &mut |target: &[u32], _: &Chosen, _: Option<&Change>| {
                state.copy_from_slice(target);
                Ok(())
            },
        )
    }

    /// Makes a move, and calls `each` for every choice of delays. `state` is used up.
    #[inline]
    fn make(
        &self,
        worker: &mut Worker,
        state: &mut [u32],
        (input, next): (Input, &Move),
        each: &mut impl Each,
    ) -> Step {
        if let Some(own) = &next.clocked {
            return self.make_with_clocks(worker, state, (input, next, own), each);
        }
        self.make_untimed(worker, state, (input, next), &mut |target, chosen| {
            each(target, chosen, None)
        })
    }

    #[inline]
    fn make_untimed(
        &self,
        worker: &mut Worker,
        state: &mut [u32],
        (input, next): (Input, &Move),
        each: &mut impl FnMut(&[u32], &Chosen) -> Step,
    ) -> Step {
        if next.refusals > 0 && !self.layout.add_faults(state, next.refusals) {
            return Ok(());
        }
        self.move_place(state, input, next);
        if let Some(rare) = &next.rare {
            self.count_and_mark(worker, state, rare)?;
        }
        self.carry(worker, state, &next.traffic, &Chosen(None), each)
    }

    #[inline(never)]
    fn count_and_mark(&self, worker: &mut Worker, state: &mut [u32], rare: &RareMove) -> Step {
        if let Some((word, _)) = self.layout.crashes {
            state[word] += u32::from(rare.crashes);
        }
        for &(word, mark) in &rare.marks {
            let after = || self.histories.after(state[word], mark, &*self.places.scheduler);
            state[word] = cached(&mut worker.marks, (state[word], mark), after)?;
        }
        Ok(())
    }

    /// A timer or a message is taken only if its clock may have run out.
    #[inline(never)]
    fn make_with_clocks(
        &self,
        worker: &mut Worker,
        state: &[u32],
        (input, next, own): (Input, &Move, &ClockedMove),
        each: &mut dyn Each,
    ) -> Step {
        let Some(word) = self.layout.clocks else { return Ok(()) };
        for fired in self.firings(state, input, own.fires) {
            // With many clocks, one state alone takes long.
            self.budget.poll("the timers and messages of one state")?;
            let mut copy = SmallVec::<[u32; 64]>::from_slice(state);
            self.make_untimed(worker, &mut copy, (input, next), &mut |target, chosen| {
                let change =
                    self.change((state, target), (input, next, own), fired, &chosen.in_order());
                let mut target = SmallVec::<[u32; 64]>::from_slice(target);
                target[word] = self.timekeeper().after(state[word], &change)?;
                each(&target, chosen, Some(&change))
            })?;
        }
        Ok(())
    }

    #[inline]
    fn move_place(&self, state: &mut [u32], input: Input, next: &Move) {
        if let Some((word, nth)) = input.arrival {
            let link = LinkId(state[word as usize]);
            state[word as usize] =
                self.links.receive(link, &self.links.get(link).arrived[nth as usize]).0;
        }
        state[self.layout.machine(input.place)] = next.target.0;
        next.flags.iter().for_each(|flag| flag.set(state));
    }
}

/// A copy of `state` in the worker's buffer, which is to be put back.
#[inline]
fn scratch_copy(worker: &mut Worker, state: &[u32]) -> Vec<u32> {
    let mut copy = std::mem::take(&mut worker.scratch);
    copy.clear();
    copy.extend_from_slice(state);
    copy
}
