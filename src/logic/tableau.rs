//! Unfolds a formula into a graph of obligations, by the tableau method.
//!
//! A node is a set of formulas that the rest of the word must satisfy. An edge says what the
//! present letter must be, and which `U` formulas it puts off. `[] <> p` is not unfolded, as `n` of
//! them would give `2^n` edges: the automaton tests `p` on the letter itself.

use std::rc::Rc;

use hashbrown::HashMap;
use petgraph::graph::{DiGraph, NodeIndex};
use smallvec::SmallVec;

use super::guard::Guard;
use super::normal::{FormulaId, Formulas, Node};
use crate::budget::{Budget, StopReason};
use crate::stack;

/// Sorted, without repeats.
pub type FormulaSet = SmallVec<[FormulaId; 4]>;

pub fn is_subset(small: &[FormulaId], large: &[FormulaId]) -> bool {
    small.len() <= large.len() && small.iter().all(|id| large.binary_search(id).is_ok())
}

fn union(a: &[FormulaId], b: &[FormulaId]) -> FormulaSet {
    let mut both: FormulaSet = a.iter().chain(b).copied().collect();
    both.sort_unstable();
    both.dedup();
    both
}

/// One way to meet some obligations.
#[derive(Clone, Default)]
pub struct Move {
    pub guard: Guard,
    pub postponed: FormulaSet,
    next: FormulaSet,
}

impl Move {
    fn and(&self, other: &Move) -> Option<Move> {
        Some(Move {
            guard: self.guard.and(other.guard)?,
            postponed: union(&self.postponed, &other.postponed),
            next: union(&self.next, &other.next),
        })
    }

    fn subsumes(&self, other: &Move) -> bool {
        other.guard.implies(self.guard)
            && is_subset(&self.next, &other.next)
            && is_subset(&self.postponed, &other.postponed)
    }
}

/// The work that a translation may do, in comparisons of moves. It is counted rather than timed, so
/// that what is refused does not depend on the machine.
#[derive(Clone, Copy)]
pub struct Effort(u64);

impl Effort {
    /// For an automaton that the search can do without.
    pub const SLIGHT: Effort = Effort(50_000);
    pub const FULL: Effort = Effort(300_000_000);
}

pub const GREW: &str = "the formula's automaton";
const MOVE_COST: u64 = 20;
const EDGE_COST: u64 = 200;
const POLL_EVERY: u64 = 1 << 16;

pub fn too_large() -> StopReason {
    StopReason::Other("the formula's automaton is too large; check its parts separately".into())
}

pub struct Tableau<'a> {
    pub formulas: &'a Formulas,
    budget: &'a Budget,
    effort: Effort,
    spent: u64,
    unfolded: HashMap<FormulaId, Rc<[Move]>>,
}

impl<'a> Tableau<'a> {
    pub fn new(formulas: &'a Formulas, effort: Effort, budget: &'a Budget) -> Tableau<'a> {
        Tableau { formulas, budget, effort, spent: 0, unfolded: HashMap::new() }
    }

    /// The graph of `formula`, which starts at node 0.
    pub fn graph(&mut self, formula: FormulaId) -> Result<DiGraph<FormulaSet, Move>, StopReason> {
        let mut graph = DiGraph::new();
        let start = self.without_implied(&self.formulas.conjuncts(formula));
        let mut nodes = HashMap::new();
        nodes.insert(start.clone(), graph.add_node(start));
        let mut done = 0;
        while done < graph.node_count() {
            let from = NodeIndex::new(done);
            for step in self.moves_of_all(&graph[from].clone())? {
                self.spend(EDGE_COST)?;
                let to = nodes.entry(self.without_implied(&step.next));
                let to = *to.or_insert_with_key(|next| graph.add_node(next.clone()));
                graph.add_edge(from, to, step);
            }
            done += 1;
        }
        Ok(graph)
    }

    pub fn moves(&mut self, id: FormulaId) -> Result<Rc<[Move]>, StopReason> {
        if let Some(moves) = self.unfolded.get(&id) {
            return Ok(moves.clone());
        }
        let moves: Rc<[Move]> = stack::deep(|| self.unfold(id))?.into();
        self.unfolded.insert(id, moves.clone());
        Ok(moves)
    }

    fn unfold(&mut self, id: FormulaId) -> Result<Vec<Move>, StopReason> {
        let again = Move { next: union(&[id], &[]), ..Move::default() };
        if self.formulas.recurring_condition(id).is_some() {
            return Ok(vec![again]);
        }
        match *self.formulas.node(id) {
            Node::Literal(atom, truth) => {
                Ok(vec![Move { guard: Guard::literal(atom, truth), ..Move::default() }])
            }
            Node::And(ref parts) => self.moves_of_all(parts),
            Node::Or(ref parts) => {
                parts.iter().try_fold(Vec::new(), |moves, &part| self.or_moves_of(moves, part))
            }
            // a U b = b \/ (a /\ next (a U b)), and the second may not be chosen forever.
            Node::Until(a, b) => {
                let (a, later) = (self.moves(a)?, Move { postponed: again.next.clone(), ..again });
                let waiting = self.product(&a, &[later])?;
                self.or_moves_of(waiting, b)
            }
            // a R b = b /\ (a \/ next (a R b))
            Node::Release(a, b) => {
                let (released_or_not, b) = (self.or_moves_of(vec![again], a)?, self.moves(b)?);
                self.product(&b, &released_or_not)
            }
        }
    }

    fn moves_of_all(&mut self, parts: &[FormulaId]) -> Result<Vec<Move>, StopReason> {
        parts.iter().try_fold(vec![Move::default()], |moves, &part| {
            let part = self.moves(part)?;
            self.product(&moves, &part)
        })
    }

    fn or_moves_of(
        &mut self,
        mut moves: Vec<Move>,
        id: FormulaId,
    ) -> Result<Vec<Move>, StopReason> {
        for step in self.moves(id)?.iter() {
            self.offer(&mut moves, step.clone())?;
        }
        Ok(moves)
    }

    fn product(&mut self, left: &[Move], right: &[Move]) -> Result<Vec<Move>, StopReason> {
        let mut moves = Vec::new();
        for a in left {
            self.spend(right.len() as u64)?;
            for both in right.iter().filter_map(|b| a.and(b)) {
                self.offer(&mut moves, both)?;
            }
        }
        Ok(moves)
    }

    /// Adds a move, and keeps only those that no other subsumes.
    fn offer(&mut self, moves: &mut Vec<Move>, new: Move) -> Result<(), StopReason> {
        self.spend(MOVE_COST + moves.len() as u64)?;
        if !moves.iter().any(|old| old.subsumes(&new)) {
            moves.retain(|old| !new.subsumes(old));
            moves.push(new);
        }
        Ok(())
    }

    /// Drops `f` beside `[] f`, whose moves are those of `f` already.
    fn without_implied(&self, set: &[FormulaId]) -> FormulaSet {
        let implied: FormulaSet =
            set.iter().filter_map(|&id| self.formulas.under_always(id)).collect();
        set.iter().copied().filter(|id| !implied.contains(id)).collect()
    }

    fn spend(&mut self, work: u64) -> Result<(), StopReason> {
        if self.spent % POLL_EVERY + work >= POLL_EVERY {
            self.budget.poll(GREW)?;
        }
        self.spent += work;
        if self.spent > self.effort.0 { Err(too_large()) } else { Ok(()) }
    }
}
