//! The transitions of a global state: a place's move, with a delay for each message that it sends.

use super::intern::cached;
use super::local::{LocalId, Move, Wire};
use super::settings::Delay;
use super::socket::{LetterId, LinkId};
use super::tick::Tick;
use super::{Network, Worker};
use crate::budget::StopReason;
use crate::rewrite::PlaceId;
use crate::stack::deep;
use crate::time::Time;

type Done = Result<(), StopReason>;

/// Something that a place may take up: its own actions and timers, or a message that has arrived.
#[derive(Clone, Copy)]
pub struct Input {
    pub place: PlaceId,
    /// The word of the link, and the message's index among those that have arrived there.
    arrival: Option<(u32, u32)>,
    pub letter: Option<LetterId>,
}

/// One transition without reduction, with what is needed to tell its story.
#[derive(Clone)]
pub struct Transition {
    pub target: Vec<u32>,
    pub delay: Time,
    pub action: u32,
    /// `None` for the tick.
    pub(super) taken: Option<(Input, usize, Vec<Delay>)>,
}

impl Transition {
    pub fn place(&self) -> Option<PlaceId> {
        self.taken.as_ref().map(|(input, ..)| input.place)
    }
}

impl Network<'_> {
    /// Lists the inputs by place. A place that has an internal action takes no message.
    pub(super) fn inputs(&self, state: &[u32], inputs: &mut Vec<Input>) {
        inputs.clear();
        for (at, place) in self.layout.places.iter().enumerate() {
            if self.local(state[place.machine]).active {
                inputs.push(Input { place: PlaceId(at as u32), arrival: None, letter: None });
            }
        }
        for &word in self.layout.links.iter().filter(|&&word| state[word] != 0) {
            for (nth, arrival) in self.link(state[word]).arrived.iter().enumerate() {
                let place = arrival.receiver;
                if !self.local(state[self.layout.machine(place)]).busy {
                    let input = Input {
                        place,
                        arrival: Some((word as u32, nth as u32)),
                        letter: Some(arrival.letter),
                    };
                    let at = inputs
                        .iter()
                        .rposition(|other| other.place <= place)
                        .map_or(0, |at| at + 1);
                    inputs.insert(at, input);
                }
            }
        }
    }

    #[inline]
    pub(super) fn moves_for(
        &self,
        worker: &mut Worker,
        state: &[u32],
        input: Input,
    ) -> Result<&super::local::Moves, StopReason> {
        let local = LocalId(state[self.layout.machine(input.place)]);
        self.moves_id(worker, local, input.letter, self.now(state)).map(|id| self.moves_by_id(id))
    }

    /// Makes a move, and calls `each` for every choice of delays. `state` is used up.
    #[inline]
    pub(super) fn make(
        &self,
        worker: &mut Worker,
        state: &mut [u32],
        (input, next): (Input, &Move),
        each: &mut impl FnMut(&mut Worker, &[u32], &Chosen) -> Done,
    ) -> Done {
        if next.refusals > 0 && !self.layout.add_faults(state, next.refusals) {
            return Ok(());
        }
        self.move_place(state, input, next);
        self.wire(worker, state, &next.wire, &Chosen(None), each)
    }

    /// Makes a move that has exactly one successor.
    #[inline]
    pub(super) fn make_only(
        &self,
        worker: &mut Worker,
        state: &mut [u32],
        input: Input,
        next: &Move,
    ) -> Done {
        if next.wire.is_empty() && next.refusals == 0 {
            self.move_place(state, input, next);
            return Ok(());
        }
        let mut copy = smallvec::SmallVec::<[u32; 64]>::from_slice(state);
        self.make(worker, &mut copy, (input, next), &mut |_, target, _| {
            state.copy_from_slice(target);
            Ok(())
        })
    }

    #[inline]
    fn move_place(&self, state: &mut [u32], input: Input, next: &Move) {
        if let Some((word, nth)) = input.arrival {
            let link = state[word as usize];
            state[word as usize] =
                self.without(LinkId(link), &self.link(link).arrived[nth as usize]).0;
        }
        state[self.layout.machine(input.place)] = next.target.0;
        next.flags.iter().for_each(|flag| flag.set(state));
    }

    /// The input by which `place` takes a message that has arrived, or with none its own actions.
    pub(super) fn input(&self, state: &[u32], place: PlaceId, letter: Option<LetterId>) -> Input {
        let arrival = letter.and_then(|id| {
            let word = self.layout.link(self.letter(id).ticket.caller, self.letter(id).site);
            let nth =
                self.link(state[word]).arrived.iter().position(|arrival| arrival.letter == id)?;
            Some((word as u32, nth as u32))
        });
        Input { place, arrival, letter }
    }

    /// Rules 4 and 5: each message takes any delay of the set, and a pruned call is closed.
    /// `state` is left as it was found.
    fn wire(
        &self,
        worker: &mut Worker,
        state: &mut [u32],
        wire: &[Wire],
        chosen: &Chosen,
        each: &mut impl FnMut(&mut Worker, &[u32], &Chosen) -> Done,
    ) -> Done {
        let Some((&first, rest)) = wire.split_first() else { return each(worker, state, chosen) };
        let mut go_on = |worker: &mut Worker, state: &mut [u32], chosen: &Chosen| match rest {
            [] => each(worker, state, chosen),
            _ => deep(|| self.wire(worker, state, rest, chosen, each)),
        };
        match first {
            Wire::Post { letter, site, link } => {
                let before = state[link];
                for (nth, &delay) in self.layout.place(site).delays.iter().enumerate() {
                    let chosen = Chosen(Some((delay, chosen)));
                    if let Delay::After(time) = delay {
                        state[link] =
                            self.post(worker, LinkId(before), letter, nth as u32, time)?.0;
                        go_on(worker, state, &chosen)?;
                        state[link] = before;
                    } else {
                        let mut lost = state.to_vec();
                        self.layout.lost.into_iter().for_each(|flag| flag.set(&mut lost));
                        if self.layout.add_faults(&mut lost, 1) {
                            go_on(worker, &mut lost, &chosen)?;
                        }
                    }
                }
            }
            Wire::Close { ticket, site, link } => {
                let (word, after) = match self.close(worker, LinkId(state[link]), ticket, site)? {
                    Some(closed) => (link, closed.0),
                    None => {
                        let (word, local) =
                            (self.layout.machine(site), LocalId(state[self.layout.machine(site)]));
                        let work_out = || self.changed(local, |machine| machine.forget(ticket));
                        let forget = || self.known_forgets.get_or((local, ticket), work_out);
                        (word, cached(&mut worker.forgets, (local, ticket), forget)?.0)
                    }
                };
                let before = std::mem::replace(&mut state[word], after);
                go_on(worker, state, chosen)?;
                state[word] = before;
            }
        }
        Ok(())
    }

    /// Every transition of `state`, in a fixed order, and whether the bound has cut off a tick.
    pub fn transitions(
        &self,
        worker: &mut Worker,
        state: &[u32],
    ) -> Result<(Vec<Transition>, Option<Time>), StopReason> {
        let (mut inputs, mut all) = (Vec::new(), Vec::new());
        self.inputs(state, &mut inputs);
        for &input in &inputs {
            for (index, next) in self.moves_for(worker, state, input)?.list.iter().enumerate() {
                self.make(worker, &mut state.to_vec(), (input, next), &mut |_, target, chosen| {
                    let taken = Some((input, index, chosen.in_order()));
                    all.push(Transition {
                        target: target.to_vec(),
                        delay: Time::ZERO,
                        action: self.action_of(state, next, chosen),
                        taken,
                    });
                    self.budget.poll("the transitions of one state")
                })?;
            }
        }
        if inputs.is_empty() {
            let mut target = state.to_vec();
            match self.tick(worker, &mut target)? {
                Tick::Passes(delay) => {
                    all.push(Transition { target, delay, action: 0, taken: None })
                }
                Tick::Cut(delay) => return Ok((all, Some(delay))),
                Tick::Nothing => {}
            }
        }
        Ok((all, None))
    }

    /// Whether every node has finished.
    pub fn halted(&self, state: &[u32]) -> bool {
        self.layout
            .places
            .iter()
            .all(|place| place.is_site || self.local(state[place.machine]).finished)
    }

    /// Whether nothing can move, and the next tick would pass the bound.
    pub(super) fn is_cut(&self, state: &[u32]) -> bool {
        let mut inputs = Vec::new();
        self.inputs(state, &mut inputs);
        let later = |passed| self.time(self.now(state)).checked_add(self.time(passed));
        let passes = |(later, bound)| later > bound;
        inputs.is_empty()
            && self.mte(state).and_then(later).zip(self.mode.bound).is_some_and(passes)
    }

    /// Whether nothing can move, and no timer or message is pending.
    pub(super) fn at_rest(&self, state: &[u32]) -> bool {
        let idle = |local: &super::local::Local| !local.active && local.next.is_none();
        self.layout.links.iter().all(|&word| state[word] == 0)
            && self.layout.places.iter().all(|place| idle(self.local(state[place.machine])))
    }
}

/// The delays chosen so far, the latest first.
pub struct Chosen<'c>(Option<(Delay, &'c Chosen<'c>)>);

impl Chosen<'_> {
    pub fn in_order(&self) -> Vec<Delay> {
        let mut delays: Vec<Delay> = std::iter::successors(self.0, |(_, earlier)| earlier.0)
            .map(|(delay, _)| delay)
            .collect();
        delays.reverse();
        delays
    }
}
