//! Finds a place that computes for ever. The tick waits for it, so all that would come later is
//! never explored, and a check may hold for that reason alone.

use petgraph::graphmap::DiGraphMap;

use super::Network;
use super::local::Action;
use crate::rewrite::{Pc, PlaceId};

impl Network<'_> {
    /// A place that, among the states explored, comes to a loop in which it only computes.
    pub fn endless_place(&self) -> Option<PlaceId> {
        // Going on with a computation is the one action that has no code of its own.
        let computes = |action| matches!(self.actions.key(action), Action::Inside(_, Pc::STOP));
        let mut steps = DiGraphMap::<u32, ()>::new();
        for (id, local) in self.locals.values() {
            if let Some(&own) = local.own.get()
                && let [only] = &self.moves[own.0 as usize].list[..]
                && computes(only.action)
            {
                steps.add_edge(id, only.target.0, ());
            }
        }
        let is_loop =
            |states: &Vec<u32>| states.len() > 1 || steps.contains_edge(states[0], states[0]);
        let loops = petgraph::algo::kosaraju_scc(&steps).into_iter().filter(is_loop);
        loops.map(|states| self.locals.key(states[0]).0).min()
    }
}
