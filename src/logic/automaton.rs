//! Generalised Büchi automata with acceptance on transitions.
//!
//! Each transition *owes* a set of promises, as bits. A cycle is accepting when no promise is owed
//! on all of its transitions. Every state accepts some word, and the states of a strongly connected
//! component have consecutive numbers.

use std::collections::BTreeSet;
use std::ops::Range;

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, EdgeReference, NodeIndex};
use petgraph::visit::{EdgeFiltered, EdgeRef};

use super::guard::Guard;
use super::normal::FormulaId;
use super::tableau::{FormulaSet, GREW, Move, Tableau, is_subset, too_large};
use crate::budget::{Budget, StopReason};
use crate::graph::can_reach;

pub struct Automaton {
    graph: DiGraph<State, Transition>,
    initial: Option<usize>,
    accepting: Vec<Range<usize>>,
}

struct State {
    obligations: FormulaSet,
    /// For each `[] <> p` among the obligations: its bit, and the guards that make up `p`.
    recurring: Vec<(u64, Vec<Guard>)>,
}

struct Transition {
    guard: Guard,
    postponed: u64,
}

type Unfolded = DiGraph<FormulaSet, Move>;

impl Automaton {
    pub(super) fn new(mut tableau: Tableau, formula: FormulaId) -> Result<Automaton, StopReason> {
        let unfolded = tableau.graph(formula)?;
        // Components come after all that they lead to.
        let mut components = Vec::new();
        for mut component in kosaraju_scc(&unfolded) {
            component.sort_unstable();
            components.push((Promises::of(&component, &unfolded, &mut tableau)?, component));
        }
        let arcs = unfolded.edge_references().map(|it| (it.source().index(), it.target().index()));
        let accepting = components.iter().filter(|(promises, _)| promises.is_some());
        let goals = accepting.map(|(_, component)| component[0].index());
        let is_useful = can_reach(unfolded.node_count(), arcs, goals);
        components.retain(|(_, component)| is_useful[component[0].index()]);

        let mut automaton =
            Automaton { graph: DiGraph::new(), initial: None, accepting: Vec::new() };
        let mut kept = vec![None; unfolded.node_count()];
        for (promises, component) in components {
            if promises.is_some() {
                automaton.accepting.push(automaton.len()..automaton.len() + component.len());
            }
            let promises = promises.unwrap_or_default();
            for &node in &component {
                let (obligations, recurring) = (unfolded[node].clone(), promises.recurring.clone());
                kept[node.index()] =
                    Some(automaton.graph.add_node(State { obligations, recurring }));
            }
            for edge in component.iter().flat_map(|&node| unfolded.edges(node)) {
                if let Some((from, to)) =
                    kept[edge.source().index()].zip(kept[edge.target().index()])
                {
                    automaton.graph.add_edge(from, to, promises.transition(edge.weight()));
                }
            }
        }
        automaton.initial = kept[0].map(NodeIndex::index);
        Ok(automaton)
    }

    pub fn len(&self) -> usize {
        self.graph.node_count()
    }

    /// `None` when the automaton accepts nothing.
    pub fn initial(&self) -> Option<usize> {
        self.initial
    }

    /// The components that have an accepting cycle.
    pub fn accepting_components(&self) -> &[Range<usize>] {
        &self.accepting
    }

    /// Where `letter` leads from `state`, each with what is owed. The latter has a meaning only
    /// within an accepting component.
    #[inline]
    pub fn step(&self, state: usize, letter: u64) -> impl Iterator<Item = (usize, u64)> {
        let state = NodeIndex::new(state);
        let recurring = self.graph[state].recurring.iter();
        let unmet = recurring
            .filter(|(_, guards)| !guards.iter().any(|guard| guard.admits(letter)))
            .fold(0, |unmet, (bit, _)| unmet | bit);
        self.graph
            .edges(state)
            .filter(move |edge| edge.weight().guard.admits(letter))
            .map(move |edge| (edge.target().index(), edge.weight().postponed | unmet))
    }

    /// For each state, whether it accepts `letter` repeated forever.
    pub fn accepts_forever(&self, letter: u64) -> Vec<bool> {
        let admitted = |edge: EdgeReference<Transition>| edge.weight().guard.admits(letter);
        let graph = EdgeFiltered::from_fn(&self.graph, admitted);
        let accepting = kosaraju_scc(&graph).into_iter().filter_map(|mut component| {
            component.sort_unstable();
            let first = component[0].index();
            self.accepting.iter().find(|states| states.contains(&first))?;
            let steps = component.iter().flat_map(|state| self.step(state.index(), letter));
            let inner =
                steps.filter(|(to, _)| component.binary_search(&NodeIndex::new(*to)).is_ok());
            (inner.fold(u64::MAX, |owed, (_, owes)| owed & owes) == 0).then_some(first)
        });
        let edges = self.graph.edge_references().filter(|&edge| admitted(edge));
        let arcs = edges.map(|edge| (edge.source().index(), edge.target().index()));
        can_reach(self.len(), arcs, accepting)
    }

    /// For each state, whether it is known to have a run on every finite word.
    pub(super) fn nonblocking_states(&self, budget: &Budget) -> Result<Vec<bool>, StopReason> {
        let mut nonblocking = vec![true; self.len()];
        let mut suspects: BTreeSet<_> = self.graph.node_indices().collect();
        while let Some(state) = suspects.pop_first() {
            budget.poll(GREW)?;
            let lasting = self.graph.edges(state).filter(|edge| nonblocking[edge.target().index()]);
            if !Guard::cover_all(&lasting.map(|edge| edge.weight().guard).collect::<Vec<_>>()) {
                nonblocking[state.index()] = false;
                let before = self.graph.neighbors_directed(state, petgraph::Incoming);
                suspects.extend(before.filter(|before| nonblocking[before.index()]));
            }
        }
        Ok(nonblocking)
    }

    /// Whether `state` is known to accept all that `other` does.
    pub(super) fn subsumes(&self, state: usize, other: usize) -> bool {
        let obligations = |state| &self.graph[NodeIndex::new(state)].obligations;
        is_subset(obligations(state), obligations(other))
    }
}

/// What the cycles of one component must fulfil. Bits go first to `untils`, then to `recurring`.
#[derive(Default)]
struct Promises {
    untils: Vec<FormulaId>,
    recurring: Vec<(u64, Vec<Guard>)>,
}

impl Promises {
    /// `None` when no cycle of the sorted `component` can fulfil them.
    fn of(
        component: &[NodeIndex],
        unfolded: &Unfolded,
        tableau: &mut Tableau,
    ) -> Result<Option<Promises>, StopReason> {
        let edges = component.iter().flat_map(|&node| unfolded.edges(node));
        let inner: Vec<&Move> = edges
            .filter(|edge| component.binary_search(&edge.target()).is_ok())
            .map(|edge| edge.weight())
            .collect();
        let mut untils: Vec<_> = inner.iter().flat_map(|step| &step.postponed).copied().collect();
        untils.sort_unstable();
        untils.dedup();
        let never_kept = |until| inner.iter().all(|step| step.postponed.contains(until));
        if inner.is_empty() || untils.iter().any(never_kept) {
            return Ok(None);
        }
        // No move drops a `[] <> p`, so all states of a component have the same ones.
        let mut conditions = Vec::new();
        for &id in &unfolded[component[0]] {
            let Some(condition) = tableau.formulas.recurring_condition(id) else { continue };
            let guards: Vec<_> = tableau.moves(condition)?.iter().map(|step| step.guard).collect();
            if !inner.iter().any(|step| guards.iter().any(|guard| guard.and(step.guard).is_some()))
            {
                return Ok(None);
            }
            conditions.push(guards);
        }
        if untils.len() + conditions.len() > u64::BITS as usize {
            return Err(too_large());
        }
        let recurring = conditions.into_iter().zip(untils.len()..);
        let recurring = recurring.map(|(guards, bit)| (1 << bit, guards)).collect();
        Ok(Some(Promises { untils, recurring }))
    }

    fn transition(&self, step: &Move) -> Transition {
        let bits = step.postponed.iter().filter_map(|until| self.untils.binary_search(until).ok());
        Transition { guard: step.guard, postponed: bits.fold(0, |all, bit| all | 1 << bit) }
    }
}
