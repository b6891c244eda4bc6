//! Finds a place that computes for ever. The tick waits for it, so all that would come later is
//! never explored, and a check may hold for that reason alone.

use petgraph::graphmap::DiGraphMap;

use super::Network;
use super::local::Action;
use crate::rewrite::{Pc, PlaceId};

impl Network<'_> {
    /// A place that, among the states explored, comes to a loop in which it only computes.
    pub fn endless_place(&self) -> Option<PlaceId> {
        let steps = DiGraphMap::<u32, ()>::from_edges(self.computing_steps());
        let is_loop =
            |states: &Vec<u32>| states.len() > 1 || steps.contains_edge(states[0], states[0]);
        let loops = petgraph::algo::kosaraju_scc(&steps).into_iter().filter(is_loop);
        loops.map(|states| self.locals.key(states[0]).0).min()
    }

    /// The known steps, from one state of a place to the next, in which it can only compute.
    pub(super) fn computing_steps(&self) -> impl Iterator<Item = (u32, u32)> {
        // Going on with a computation is the one action that has no code of its own.
        let computes = |action| matches!(self.actions.key(action), Action::Inside(_, Pc::STOP));
        self.locals.values().filter_map(move |(id, local)| {
            match &self.moves[local.own.get()?.0 as usize].list[..] {
                [only] if computes(only.action) => Some((id, only.target.0)),
                _ => None,
            }
        })
    }
}
