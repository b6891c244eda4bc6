//! Which places are down in a global state, and which may crash next.

use super::circumstances::Circumstances;
use super::local::LocalId;
use super::socket::LinkId;
use super::tables::{Input, Network};
use crate::rewrite::PlaceId;

impl Network<'_> {
    /// Whether the run has a crash left, and the bound has not cut it.
    #[inline]
    pub fn may_crash(&self, state: &[u32]) -> bool {
        self.layout.crashes.is_some_and(|(word, limit)| state[word] < limit)
            && self.layout.clocks.is_none_or(|word| !self.timekeeper().is_over(state[word]))
    }

    pub fn crashes_left(&self, state: &[u32]) -> u32 {
        self.layout.crashes.map_or(0, |(word, limit)| limit - state[word])
    }

    pub(super) fn can_crash(&self, state: &[u32], place: PlaceId) -> bool {
        self.can_crash_in(self.local_id(state, place))
    }

    /// Neither a place that is down crashes, nor a node that has finished.
    pub fn can_crash_in(&self, local: LocalId) -> bool {
        let (layout, local) = (self.layout.place(self.locals.place(local)), self.locals.get(local));
        layout.fallible() && !local.down && (layout.is_site || !local.finished)
    }

    pub fn sites_down(&self, state: &[u32]) -> impl Iterator<Item = PlaceId> {
        let sites = self.instance.image.ids().filter(|&place| self.layout.place(place).is_site);
        sites.filter(|&site| self.layout.place(site).fallible() && self.local(state, site).down)
    }

    /// Whether nothing but a crash can happen: nothing can move, and no timer or message is pending.
    pub fn at_rest(&self, state: &[u32]) -> bool {
        let mut locals =
            self.layout.places.iter().map(|it| self.locals.get(LocalId(state[it.machine])));
        self.busy_links(state).next().is_none() && locals.all(|it| !it.active && it.next.is_none())
    }

    /// A crash is never forced, so a state in which only a crash could happen is an end. The search
    /// knows an end by its having no transition. This is the same state with none.
    #[inline]
    pub(super) fn without_more_crashes(&self, state: &[u32]) -> Option<Vec<u32>> {
        let (word, limit) = self.layout.crashes.filter(|_| self.may_crash(state))?;
        let is_open = self.instance.image.ids().any(|place| self.can_crash(state, place));
        (is_open && self.at_rest(state)).then(|| {
            let mut end = state.to_vec();
            end[word] = limit;
            end
        })
    }

    /// Whether the input is a message that can only be held back.
    pub(super) fn is_early(&self, state: &[u32], input: Input) -> bool {
        input.arrival.is_some_and(|(word, nth)| {
            self.links.get(LinkId(state[word as usize])).arrived[nth as usize].is_early
        })
    }

    pub(super) fn circumstances(&self, state: &[u32], input: Input) -> Circumstances {
        Circumstances {
            down: self.sites_down(state).filter(|&site| site != input.place).collect(),
            may_crash: self.may_crash(state) && self.can_crash(state, input.place),
            is_early: self.is_early(state, input),
        }
    }
}
