//! Which clock belongs to which timer or message, and what a move does to them.

use std::ops::Range;

use smallvec::SmallVec;

use super::delays::Delay;
use super::local::{ClockedMove, LocalId, Move, Traffic};
use super::socket::{LinkId, MessageId};
use super::tables::{Input, Network};
use super::timekeeper::Change;
use crate::rewrite::{Origin, PlaceId};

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
            all.extend(self.beside(state, place).map(Timed::Message));
        }
        all
    }

    /// The messages in the link next to a place.
    fn beside(&self, state: &[u32], place: PlaceId) -> impl ExactSizeIterator<Item = MessageId> {
        let link = self.layout.links.get(place.index()).map_or(0, |&word| state[word]);
        self.links.contents(LinkId(link)).iter().map(|&(message, _)| message)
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
            (Some((word, _)), _) => {
                let contents = self.links.contents(LinkId(state[word as usize]));
                let differs = |it: &&(MessageId, _)| Some(it.0) != input.message;
                let (before, after) = (
                    contents.iter().take_while(differs),
                    contents.iter().rev().take_while(differs),
                );
                (word as usize, before.count() as u32..(contents.len() - after.count()) as u32)
            }
            (None, Some(nth)) => (self.layout.machine(input.place), nth..nth + 1),
            (None, None) => return smallvec::smallvec![None],
        };
        let first = self.first_clock(state, word);
        among.map(|nth| first + nth).filter(|&it| self.may_fire(state, it)).map(Some).collect()
    }

    /// What a move of `mover` has done to the clocks, with these delays for its messages.
    pub(super) fn change(
        &self,
        (state, target): (&[u32], &[u32]),
        (mover, next, own): (PlaceId, &Move, &ClockedMove),
        fired: Option<u32>,
        delays: &[Delay],
    ) -> Change {
        let (mut origins, mut first) = (SmallVec::new(), 0);
        for place in self.instance.image.ids() {
            let timers = self.local(state, place).clocks;
            if place == mover {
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
            let kept = before.zip(clocks).filter(|&(_, clock)| Some(clock) != fired);
            let mut held = kept.map(|(message, clock)| (message, Origin::Kept(clock))).collect();
            self.follow_traffic(&mut held, self.layout.machine(place) + 1, next, delays);
            for message in self.beside(target, place) {
                let at = held.iter().position(|&(it, _)| it == message);
                origins.extend(at.map(|at| held.remove(at).1));
            }
        }
        Change { fired, origins }
    }

    /// Does to the messages of the link in `word` what `carry` does, and keeps each with its clock.
    fn follow_traffic(
        &self,
        held: &mut SmallVec<[(MessageId, Origin); 4]>,
        word: usize,
        next: &Move,
        delays: &[Delay],
    ) {
        let mut delays = delays.iter();
        for traffic in &next.traffic {
            match *traffic {
                Traffic::Send { message, link, .. } => {
                    let window = delays.next().and_then(|it| it.window()).filter(|_| link == word);
                    held.extend(window.map(|window| (message, Origin::Started(window))));
                }
                Traffic::Close { ticket, site, link } if link == word => {
                    let of_the_call = |it: &(MessageId, _)| self.links.is_of(it.0, ticket, site);
                    if let Some(at) = held.iter().position(of_the_call) {
                        let (message, origin) = held.remove(at);
                        held.extend(self.links.closed(message).map(|message| (message, origin)));
                    }
                }
                Traffic::Close { .. } => {}
            }
        }
    }
}
