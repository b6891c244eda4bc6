//! Partial-order reduction across places within an instant.
//!
//! Where it can, a state is left by the moves of one place alone, an *ample set*:
//!
//! - **Independence.** Other places reach it only by messages, so it qualifies if it has an internal
//!   action, which holds messages back, or if no further message can reach it in this instant. A
//!   limit on faults is no obstacle: a run has as many in any order, and no move has to fail.
//!   If all that has reached a site leaves it as it is, those requests commute, and one is enough.
//! - **Visibility.** None of its moves may change what the check observes, unless `monotone.rs`
//!   allows it.
//! - **The cycle condition.** No cycle may consist of ample moves alone. A tick is never ample, nor
//!   is a request that may have taken no time, so such a cycle would lie within one place.
//!   `look_ahead.rs` says which of its moves could be part of one, and those are not ample.
//!
//! With clocks, an input that may come may also come later, after time has passed. So only a place
//! with an internal action qualifies, as that holds time back. Those of its timers that cannot fire
//! now stay so for this instant, and are no part of the set.
//!
//! While a crash is left, a place that may crash does not qualify. Nor does a call of such a site, as
//! it could be refused later, unless `calls.rs` says so. A restart only takes that outcome away. A crash of another place reaches
//! this one only as pruning does.
//!
//! All three depend on the state alone, so the reduced graph does not depend on threads.

use std::ops::Range;

use super::calls::ample_calls;
use super::edges::Edges;
use super::hazards::Hazards;
use super::known::Known;
use super::worker::Worker;
use crate::budget::StopReason;
use crate::network::parts::{Input, Move, Traffic};
use crate::network::{self, Network};
use crate::rewrite::{PlaceId, Step};
use crate::search::Successors;

#[derive(Clone, Copy)]
pub struct Ample<'n>(pub &'n Network<'n>);

pub struct AmpleSet {
    /// The inputs of one place, among the worker's.
    pub inputs: Range<usize>,
    /// If only some moves of the one input are meant, which.
    pub moves: Option<Range<usize>>,
    /// Seldom, these are meant too.
    more: Vec<Range<usize>>,
}

impl AmpleSet {
    #[inline]
    fn of(inputs: Range<usize>, moves: Option<Range<usize>>) -> AmpleSet {
        AmpleSet { inputs, moves, more: Vec::new() }
    }
}

impl Edges for Ample<'_> {
    fn edges(&self, worker: &mut Worker, state: &[u32], out: &mut Successors) -> Step {
        let set = self.choose(worker, state)?;
        self.take(worker, state, set, out)
    }
}

impl Ample<'_> {
    /// The ample set of the first place that has one.
    pub fn choose(
        self,
        worker: &mut Worker,
        state: &[u32],
    ) -> Result<Option<AmpleSet>, StopReason> {
        self.0.inputs(state, &mut worker.inputs);
        let set = self.first_set(worker, state, 0, false)?;
        let end_of = |set: &AmpleSet| {
            let place = worker.inputs[set.inputs.start].place;
            worker.inputs.partition_point(|it| it.place <= place)
        };
        worker.ample_until = set.as_ref().map(end_of);
        Ok(set)
    }

    /// The first among the worker's inputs, from `start` on. With `single`, one with a single successor.
    #[inline]
    pub fn first_set(
        self,
        worker: &mut Worker,
        state: &[u32],
        start: usize,
        single: bool,
    ) -> Result<Option<AmpleSet>, StopReason> {
        let (network, Worker { plain, known, inputs, .. }) = (self.0, worker);
        let binding = Hazards::in_state(network, state) | Hazards::BRANCHES.when(single);
        let (mut end, may_crash) = (start, network.may_crash(state));
        'places: for own in inputs[start..].chunk_by(|a, b| a.place == b.place) {
            let (inputs, place) = (end..end + own.len(), own[0].place);
            end = inputs.end;
            if single && own.len() > 1 && !network.layout.place(place).is_site
                || !self.is_independent(known, state, place)
                || may_crash && network.layout.place(place).fallible()
            {
                continue;
            }
            if own.len() > 1 && network.layout.place(place).is_site {
                if let Some(at) = self.first_read((plain, known), state, own, (binding, single))? {
                    let at = inputs.start + at;
                    return Ok(Some(AmpleSet::of(at..at + 1, None)));
                }
                if single {
                    continue;
                }
            }
            for &input in own {
                let (from, moves) =
                    (network.local_id(state, place), network.moves_for(plain, state, input)?);
                let summary = known.summary(network, from, input.message.is_some(), moves);
                if let Some((group, hazards)) = summary.group()
                    && !hazards.meets(binding)
                    && (!single || group.len() == 1)
                {
                    return Ok(Some(AmpleSet::of(inputs, Some(group))));
                }
                if summary.count > 1 && summary.hazards.sends() && network.locals.get(from).busy {
                    let mut more = ample_calls(
                        network,
                        state,
                        known.calls(network, from, moves),
                        (binding, single),
                    );
                    if let moves @ Some(_) = more.pop() {
                        return Ok(Some(AmpleSet { inputs, moves, more }));
                    }
                }
                if let Some((count, hazards)) = summary.without_timers
                    && !hazards.meets(binding)
                    && (!single || count == 1)
                    && !network.may_fire_in(state, place)
                {
                    return Ok(Some(AmpleSet::of(inputs, Some(0..count as usize))));
                }
                if summary.hazards.meets(binding) || single && summary.count > 1 {
                    continue 'places;
                }
            }
            return Ok(Some(AmpleSet::of(inputs, None)));
        }
        Ok(None)
    }

    /// If every input of a site leaves it as it is, the first that is ample by itself.
    fn first_read(
        self,
        (plain, known): (&mut network::Worker, &mut Known),
        state: &[u32],
        own: &[Input],
        (binding, single): (Hazards, bool),
    ) -> Result<Option<usize>, StopReason> {
        let (network, mut first) = (self.0, None);
        for (at, &input) in own.iter().enumerate() {
            let (from, moves) =
                (network.local_id(state, input.place), network.moves_for(plain, state, input)?);
            let summary = known.summary(network, from, input.message.is_some(), moves);
            if !known.orders_reads || !summary.only_reads || input.message.is_none() {
                return Ok(None);
            }
            let fits = !summary.hazards.meets(binding)
                && (summary.count == 1 || summary.count > 1 && !single);
            first = first.or(fits.then_some(at));
        }
        Ok(first)
    }

    /// Adds the transitions of the set that was just chosen, or with none all of them.
    pub fn take(
        self,
        worker: &mut Worker,
        state: &[u32],
        set: Option<AmpleSet>,
        out: &mut Successors,
    ) -> Step {
        let (network, Worker { plain, inputs, wakes, .. }) = (self.0, worker);
        wakes.clear();
        let set = set.unwrap_or(AmpleSet::of(0..inputs.len(), None));
        for &input in &inputs[set.inputs] {
            let moves = &network.locals.moves(network.moves_for(plain, state, input)?).list;
            let more = set.more.iter().flat_map(|range| &moves[range.clone()]);
            for next in more.chain(&moves[set.moves.clone().unwrap_or(0..moves.len())]) {
                network.push_move(plain, state, (input, next), out)?;
                wakes.resize(out.edges.len(), self.wakes(next));
            }
        }
        network.push_tick(plain, (state, inputs), out)
    }

    /// Whether no message can reach `place` before it moves, other than those that have arrived.
    #[inline]
    fn is_independent(self, known: &mut Known, state: &[u32], place: PlaceId) -> bool {
        let (network, local) = (self.0, self.0.local(state, place));

        if local.busy {
            return true;
        }
        if network.layout.place(place).instant() || network.has_clocks() {
            return false;
        }
        if !network.layout.instant_replies || local.open_calls == 0 {
            return true;
        }
        let settled = |(_, link)| {
            known.settled_calls(network, link).iter().filter(|&&it| it == place).count()
        };
        network.busy_links(state).map(settled).sum::<usize>() == local.open_calls as usize
            && !network.layout.has_duplicates
    }

    /// Whether a move leaves its place more to do, or sends a message that may take no time.
    #[inline]
    pub fn wakes(self, next: &Move) -> bool {
        let instant = |it: &Traffic| matches!(*it, Traffic::Send { site, .. } if self.0.layout.place(site).instant());
        self.0.locals.get(next.target).active || next.traffic.iter().any(instant) || next.crashes()
    }
}
