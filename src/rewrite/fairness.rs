//! What fairness asks of the threads of one place.
//!
//! Threads have no names in a state, and several may stand at the same code. So they take turns in
//! *rounds*: when none of the enabled threads at a piece of code is owed a turn, all of them are, and
//! only the move of one that is owed counts. The code then gets turns for ever exactly if no thread
//! waits there for ever. Strong fairness names each result of an action by its thread's identity.

use std::collections::BTreeSet;

use super::action::Choice;
use super::canon::{self, Canonical};
use super::machine::{Machine, Step};
use super::term::{Pc, ThreadRef};
use crate::budget::StopReason;
use crate::syntax::ast::Fairness;

/// Something that a fair run does not put off for ever.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Duty {
    /// Weak: a turn for the threads at this code.
    Turn(Pc),
    /// Strong: one result of one thread's action.
    Result { thread: Canonical, variant: u64, refusal: bool },
}

/// The duties of some steps in a row.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Turns {
    /// The strong ones that were enabled on the way.
    pub passed: BTreeSet<Duty>,
    pub taken: BTreeSet<Duty>,
}

impl Turns {
    /// Whether any loop that is fair with `other` in it is fair with these in its place.
    pub fn is_as_fair_as(&self, other: &Turns) -> bool {
        self.passed.is_subset(&other.passed) && self.taken.is_superset(&other.taken)
    }

    pub fn add(&mut self, later: &Turns) {
        self.passed.extend(later.passed.iter().cloned());
        self.taken.extend(later.taken.iter().cloned());
    }
}

impl Machine<'_> {
    fn movers(&self, choice: Choice) -> Vec<ThreadRef> {
        match choice {
            Choice::Thread(thread) => vec![thread],
            Choice::Advance(clock) => self.next_to_wake(clock).iter().map(|it| it.0).collect(),
            Choice::Compute => Vec::new(),
        }
    }

    /// Each thread that could move, with its code and whether it is owed a turn.
    fn enabled_threads(&mut self) -> Vec<(ThreadRef, Pc, bool)> {
        let advancing = self.other_choices().into_iter().flat_map(|choice| self.movers(choice));
        let threads = self.poised.iter().copied().chain(advancing);
        threads.filter_map(|at| self.terms.waiting(at).map(|it| (at, it.pc, it.owed))).collect()
    }

    /// The duties that are enabled when one result of a choice is.
    pub fn duties(&self, choice: Choice, variant: u64) -> Vec<Duty> {
        if self.fairness == Fairness::None {
            return Vec::new();
        }
        let movers = self.movers(choice);
        let turns = movers.iter().map(|&thread| Duty::Turn(self.position(Choice::Thread(thread))));
        let mut duties: Vec<Duty> = turns.collect();
        if self.fairness == Fairness::Strong {
            let refusal = self.is_refusal(choice, variant);
            // The results of a clock's advance differ in which waiter gets true.
            let (thread, variant) = match choice {
                Choice::Advance(_) => (movers.get(variant as usize), 0),
                _ => (movers.first(), variant),
            };
            let thread = thread.map(|thread| canon::identity(self, thread.id));
            duties.extend(thread.map(|thread| Duty::Result { thread, variant, refusal }));
        }
        duties
    }

    /// Takes a choice, and then finishes. `turns` learns which duties that meets.
    pub fn take_turn(&mut self, choice: Choice, variant: u64) -> Step {
        if self.fairness != Fairness::None {
            let owed = |thread| self.terms.waiting(thread).filter(|it| it.owed).map(|it| it.pc);
            let turns = self.movers(choice).into_iter().filter_map(owed).map(Duty::Turn);
            let results = self.duties(choice, variant).into_iter();
            let met: Vec<Duty> = turns.chain(results.filter(Duty::is_strong)).collect();
            self.turns.taken.extend(met);
        }
        self.in_round(|machine| machine.perform(choice, variant))
    }

    /// Makes a change, finishes, and starts the next round wherever one is over. A thread that is
    /// killed needs its turn no more, unless one just like it takes its place.
    pub fn in_round(&mut self, change: impl FnOnce(&mut Self) -> Step) -> Step {
        if self.fairness == Fairness::None {
            return self.finishing(change, |_| true);
        }
        let owed = self.enabled_threads().into_iter().filter(|&(.., owed)| owed);
        let before: Vec<_> = owed.map(|(at, pc, _)| (pc, canon::identity(self, at.id))).collect();
        self.finishing(change, |_| true)?;
        let after = self.enabled_threads();
        let at = |code: Pc| after.iter().filter(move |&&(_, pc, _)| pc == code);
        for (pc, identity) in &before {
            let were = before.iter().filter(|(other, _)| other == pc).count();
            let is_it =
                |&(thread, ..): &(ThreadRef, _, _)| canon::identity(self, thread.id) == *identity;
            if at(*pc).filter(|&&(.., owed)| owed).count() < were && !at(*pc).any(is_it) {
                self.turns.taken.insert(Duty::Turn(*pc));
            }
        }
        let under_way: BTreeSet<Pc> = after.iter().filter(|it| it.2).map(|it| it.1).collect();
        self.forget_rounds();
        for (thread, pc, owed) in after {
            self.terms.waiting_mut(thread).into_iter().for_each(|thread| {
                thread.owed = owed || !under_way.contains(&pc);
            });
        }
        Ok(())
    }

    /// Makes no thread owed a turn.
    pub fn forget_rounds(&mut self) {
        for id in self.terms.descendants(super::term::ROOT) {
            let thread = self.terms.waiting_mut(self.terms.reference(id));
            thread.into_iter().for_each(|thread| thread.owed = false);
        }
    }

    /// The duties that some result of `choices` enables.
    pub fn all_duties(&self, choices: &[Choice]) -> Result<BTreeSet<Duty>, StopReason> {
        if self.fairness == Fairness::None {
            return Ok(BTreeSet::new());
        }
        let results = self.every_variant(choices)?.into_iter();
        Ok(results.flat_map(|(choice, variant)| self.duties(choice, variant)).collect())
    }
}

impl Duty {
    pub fn is_strong(&self) -> bool {
        matches!(self, Duty::Result { .. })
    }

    pub fn is_refusal(&self) -> bool {
        matches!(self, Duty::Result { refusal: true, .. })
    }
}
