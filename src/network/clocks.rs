//! Which clock belongs to which timer or message, and what a move does to them.

use std::ops::Range;

use smallvec::SmallVec;

use super::delays::{Delay, Passage};
use super::local::{ClockedMove, LocalId, Move, Traffic};
use super::socket::{HELD_BACK, LinkId, MessageId};
use super::tables::{Input, Network};
use super::timekeeper::Change;
use crate::rewrite::{Origin, PlaceId};
use crate::time::{Time, Window};

/// What has a clock.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Timed {
    /// By its number in its place.
    Timer(PlaceId, u32),
    Message(MessageId),
}

impl Network<'_> {
    /// What each clock of a state belongs to.
    pub(super) fn timed(&self, state: &[u32]) -> Vec<Timed> {
        let mut all = Vec::new();
        for place in self.instance.image.ids() {
            all.extend((0..self.local(state, place).clocks).map(|nth| Timed::Timer(place, nth)));
            all.extend(self.beside(state, place).iter().map(|it| Timed::Message(it.0)));
        }
        all
    }

    /// The messages in the link next to a place.
    fn beside(&self, state: &[u32], place: PlaceId) -> &[(MessageId, Time)] {
        let link = self.layout.links.get(place.index()).map_or(0, |&word| state[word]);
        self.links.contents(LinkId(link))
    }

    /// The number of the first clock that belongs to this word of the state, or to a later one.
    fn first_clock(&self, state: &[u32], word: usize) -> u32 {
        let places = self.layout.places.iter().take_while(|place| place.machine < word);
        let links = self.layout.links.iter().take_while(|&&link| link < word);
        let timers = places.map(|place| self.locals.get(LocalId(state[place.machine])).clocks);
        let messages = links.map(|&link| self.links.contents(LinkId(state[link])).len() as u32);
        timers.chain(messages).sum()
    }

    fn may_fire(&self, state: &[u32], clock: u32) -> bool {
        self.layout.clocks.is_some_and(|word| self.timekeeper().may_fire(state[word], clock))
    }

    /// The timers of a place that cannot have run out, by their numbers in it.
    pub(super) fn running_in(&self, state: &[u32], place: PlaceId) -> impl Iterator<Item = u32> {
        let first = self.first_clock(state, self.layout.machine(place));
        (0..self.local(state, place).clocks).filter(move |nth| !self.may_fire(state, first + nth))
    }

    /// Whether some timer of a place may have run out.
    pub fn may_fire_in(&self, state: &[u32], place: PlaceId) -> bool {
        self.running_in(state, place).count() < self.local(state, place).clocks as usize
    }

    /// Whether no place can act, unless a clock runs out. Only then may time pass.
    pub fn is_idle(&self, state: &[u32]) -> bool {
        self.instance.image.ids().all(|place| !self.local(state, place).urgent)
    }

    /// The clocks by which an input may be taken now; `None` if it needs none. A message that is
    /// under way twice has two.
    pub(super) fn firings(
        &self,
        state: &[u32],
        input: Input,
        fires: Option<u32>,
    ) -> SmallVec<[Option<u32>; 2]> {
        let (word, among): (usize, Range<u32>) = match (input.arrival, fires) {
            (Some((word, nth)), _) => {
                let link = self.links.get(LinkId(state[word as usize]));
                (word as usize, link.arrived[nth as usize].positions.clone())
            }
            (None, Some(nth)) => (self.layout.machine(input.place), nth..nth + 1),
            (None, None) => return smallvec::smallvec![None],
        };
        let first = self.first_clock(state, word);
        among.map(|nth| first + nth).filter(|&it| self.may_fire(state, it)).map(Some).collect()
    }

    /// What a move has done to the clocks, with these delays for its messages.
    pub(super) fn change(
        &self,
        (state, target): (&[u32], &[u32]),
        (input, next, own): (Input, &Move, &ClockedMove),
        fired: Option<u32>,
        passages: &[Passage],
    ) -> Change {
        let (mut origins, mut first) = (SmallVec::new(), 0);
        for place in self.instance.image.ids() {
            let timers = self.local(state, place).clocks;
            if place == input.place {
                origins.extend(own.timers.iter().map(|&origin| match origin {
                    Origin::Kept(nth) => Origin::Kept(first + nth),
                    started => started,
                }));
            } else {
                origins.extend((first..first + timers).map(Origin::Kept));
            }
            first += timers;
            let before = self.beside(state, place);
            let clocks = first..first + before.len() as u32;
            first = clocks.end;
            let stays =
                |(&(message, left), clock): (&(MessageId, Time), u32)| match Some(clock) == fired {
                    false => Some((message, Origin::Kept(clock), left)),
                    true => self.is_early(state, input).then_some((
                        message,
                        Origin::Started(Window::ANY),
                        HELD_BACK,
                    )),
                };
            let mut carried = before.iter().zip(clocks).filter_map(stays).collect();
            self.follow_traffic(&mut carried, self.layout.machine(place) + 1, next, passages);
            for &(message, left) in self.beside(target, place) {
                let Some(at) = carried.iter().position(|it| it.0 == message) else { continue };
                // One that was held back and is no longer has become the first of its queue.
                let (_, origin, before) = carried.remove(at);
                let due = Origin::Started(Window::exactly(Time::ZERO));
                origins.push(if left == before { origin } else { due });
            }
        }
        Change { fired, origins }
    }

    /// Does to the messages of the link in `word` what `carry` does, and keeps each with its clock.
    fn follow_traffic(
        &self,
        carried: &mut SmallVec<[(MessageId, Origin, Time); 4]>,
        word: usize,
        next: &Move,
        passages: &[Passage],
    ) {
        let mut passages = passages.iter();
        for traffic in &next.traffic {
            match *traffic {
                Traffic::Send { message, link, .. } => {
                    let delays = passages
                        .next()
                        .filter(|_| link == word)
                        .into_iter()
                        .flat_map(Passage::delays);
                    let windows = delays.filter_map(Delay::window);
                    carried.extend(
                        windows.map(|window| (message, Origin::Started(window), Time::ZERO)),
                    );
                }
                Traffic::Close { ticket, site, link } if link == word => carried.retain(|it| {
                    self.links.after_close(it.0, ticket, site).map(|left| it.0 = left).is_some()
                }),
                Traffic::Close { .. } => {}
            }
        }
    }
}
