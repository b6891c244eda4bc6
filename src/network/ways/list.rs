//! Lists the distinct ways through a graph.
//!
//! Under fairness, ways that others cannot tell apart may still meet different duties. Of those, only
//! the ones are kept that no other is as fair as, and the search tries those that meet most first.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use hashbrown::HashMap;
use smallvec::SmallVec;

use super::graph::{Edge, GREW, WayGraph};
use super::signature::{Distinctions, Signature};
use crate::budget::{StopReason, Stretch};
use crate::rewrite::{Event, Machine, Turns};

/// One way, as far as a vertex.
struct Walk {
    vertex: usize,
    events: Vec<Event>,
    turns: Turns,
    /// The walk before its last edge, and whether that edge accumulates.
    before: Option<(usize, bool)>,
    /// No other with its vertex and signature came before it, or is as fair.
    is_first: bool,
    is_fairest: bool,
}

#[derive(Default)]
struct Walks {
    all: Vec<Walk>,
    fairest: HashMap<(usize, Signature), SmallVec<[usize; 1]>>,
    pending: BinaryHeap<(usize, Reverse<usize>)>,
}

/// A machine for each way to an end, or to one of the `divergent` vertices, which are sorted.
pub fn list<'a>(
    graph: &mut WayGraph<'a>,
    divergent: &[usize],
    distinctions: Distinctions,
) -> Result<Vec<Machine<'a>>, StopReason> {
    let (mut walks, mut stretch) = (Walks::default(), Stretch::default());
    let entry = std::mem::take(&mut graph.entry);
    walks.add(entry, None, distinctions);
    while let Some((_, Reverse(at))) = walks.pending.pop() {
        let Walk { vertex, is_fairest: true, .. } = walks.all[at] else { continue };
        for edge in &graph.vertices[vertex].edges {
            let (walk, before) = (&walks.all[at], (at, edge.accumulates(distinctions.output)));
            stretch.advance(
                1 + walk.events.len() + walk.turns.passed.len(),
                graph.template.context.budget,
                GREW,
            )?;
            if !walks.goes_round_again(before, edge.to) {
                let (events, mut turns) =
                    ([&walk.events[..], &edge.events].concat(), walk.turns.clone());
                turns.add(&edge.turns);
                walks.add(Edge { to: edge.to, events, turns }, Some(before), distinctions);
            }
        }
    }
    let mut machines = Vec::new();
    for Walk { vertex, events, turns, is_first, is_fairest, .. } in walks.all {
        // A site becomes divergent only once, so the duties of that transition count for nothing.
        let is_end = graph.vertices[vertex].is_end;
        if is_end && is_fairest || is_first && divergent.binary_search(&vertex).is_ok() {
            let mut machine = graph.machine(vertex)?;
            machine.set_divergent(!is_end);
            (machine.log.events, machine.log.turns) = (events, turns);
            (machine.log.read_clock, machine.log.called_def) = (graph.read_clock, true);
            machines.push(machine);
        }
    }
    Ok(machines)
}

impl Walks {
    fn add(
        &mut self,
        Edge { to, events, turns }: Edge,
        before: Option<(usize, bool)>,
        distinctions: Distinctions,
    ) {
        let rivals = self.fairest.entry((to, Signature::of(&events, distinctions))).or_default();
        if rivals.iter().any(|&rival| self.all[rival].turns.is_as_fair_as(&turns)) {
            return;
        }
        let is_first = rivals.is_empty();
        rivals.retain(|&mut rival| {
            self.all[rival].is_fairest = !turns.is_as_fair_as(&self.all[rival].turns);
            self.all[rival].is_fairest
        });
        rivals.push(self.all.len());
        self.pending.push((turns.taken.len(), Reverse(self.all.len())));
        self.all.push(Walk { vertex: to, events, turns, before, is_first, is_fairest: true });
    }

    /// Whether a walk would come to `vertex` after a second round in which it has sent or printed.
    /// One such round is listed, and no more.
    fn goes_round_again(&self, last: (usize, bool), vertex: usize) -> bool {
        let (mut rounds, mut accumulated) = (0, false);
        for (at, accumulates) in std::iter::successors(Some(last), |&(at, _)| self.all[at].before) {
            accumulated |= accumulates;
            if self.all[at].vertex == vertex {
                rounds += u32::from(std::mem::take(&mut accumulated));
            }
        }
        rounds >= 2
    }
}
