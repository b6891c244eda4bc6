//! What each place of a global state may take up: its own actions and timers, or a message.

use super::local::{LocalId, Move};
use super::socket::{LinkId, MessageId};
use super::tables::{Input, Network};
use crate::rewrite::PlaceId;

impl Network<'_> {
    /// Lists the inputs by place. A place that is busy takes no message.
    pub fn inputs(&self, state: &[u32], inputs: &mut Vec<Input>) {
        inputs.clear();
        let mut is_any_busy = false;
        for (place, layout) in (0..).map(PlaceId).zip(&self.layout.places) {
            let local = self.locals.get(LocalId(state[layout.machine]));
            if local.active {
                inputs.push(Input { place, arrival: None, message: None });
                is_any_busy |= local.busy;
            }
        }
        if self.may_crash(state) {
            self.add_idle_that_may_crash(state, inputs);
        }
        for (word, link) in self.busy_links(state) {
            for (nth, arrival) in (0..).zip(&self.links.get(link).arrived) {
                let (place, message) = (arrival.receiver, Some(arrival.message));
                if !(is_any_busy && self.local(state, place).busy) {
                    let mut at = inputs.len();
                    inputs.push(Input { place, arrival: Some((word as u32, nth)), message });
                    while at > 0 && inputs[at - 1].place > place {
                        inputs.swap(at - 1, at);
                        at -= 1;
                    }
                }
            }
        }
    }

    /// Lists only those of the places that are busy.
    pub fn busy_inputs(&self, state: &[u32], inputs: &mut Vec<Input>) {
        let busy = self.instance.image.ids().filter(|&place| self.local(state, place).busy);
        inputs.clear();
        inputs.extend(busy.map(|place| Input { place, arrival: None, message: None }));
    }

    /// A crash is among a place's own moves, even if it has no other.
    #[inline(never)]
    fn add_idle_that_may_crash(&self, state: &[u32], inputs: &mut Vec<Input>) {
        let idle = self.instance.image.ids().filter(|&place| !self.local(state, place).active);
        let fallible = idle.filter(|&place| self.can_crash(state, place));
        inputs.extend(fallible.map(|place| Input { place, arrival: None, message: None }));
        inputs.sort_by_key(|input| input.place);
    }

    /// The input by which `place` takes a message that has arrived, or with none its own actions.
    pub fn input(&self, state: &[u32], place: PlaceId, message: Option<MessageId>) -> Input {
        let arrival = message.and_then(|id| {
            let word =
                self.layout.link(self.links.message(id).ticket.caller, self.links.message(id).site);
            let arrived = &self.links.get(LinkId(state[word])).arrived;
            Some((word as u32, arrived.iter().position(|it| it.message == id)? as u32))
        });
        Input { place, arrival, message }
    }

    /// Makes the inputs of `state` those after a move for the one at `at`, if that changes no other.
    /// Otherwise it is false, and they have to be listed again.
    #[inline]
    pub fn update_inputs(
        &self,
        state: &[u32],
        inputs: &mut Vec<Input>,
        (at, next): (usize, &Move),
    ) -> bool {
        let (layout, taken, after) = (&self.layout, inputs[at], self.locals.get(next.target));
        let is_alone = next.traffic.is_empty()
            && !(layout.instant_replies
                || layout.has_order
                || layout.has_circumstances
                || self.has_clocks())
            && (after.busy || !self.local(state, taken.place).busy)
            && inputs.iter().filter(|it| it.place == taken.place).count() == 1;
        if !is_alone
            || taken.arrival.is_some_and(|(word, _)| self.has_several_arrivals(state, word))
        {
            return false;
        }
        match after.active {
            true => inputs[at] = Input { place: taken.place, arrival: None, message: None },
            false => _ = inputs.remove(at),
        }
        true
    }

    /// Taking one then moves the others up, or leaves its own copy.
    fn has_several_arrivals(&self, state: &[u32], word: u32) -> bool {
        let arrived = &self.links.get(LinkId(state[word as usize])).arrived;
        arrived.len() > 1 || arrived[0].positions.len() > 1
    }
}
