//! Optimistic partial-order reduction inside one place, for wide programs.
//!
//! Most actions of a real program race with nothing, and no static analysis can tell which. So
//! every action is taken at once, without trying other orders, unless its code is known to race.
//! The journal checks each such bet. When one is lost, the code is added to [`Racy`] and the whole
//! exploration starts again; one that ends without a lost bet has seen every outcome.

use std::collections::VecDeque;

use hashbrown::HashSet;

use super::action::{Action, Choice};
use super::canon::Canonical;
use super::journal::{EVERYWHERE, Journal};
use super::machine::{GREW, Machine, Step};
use super::term::{Pc, ROOT, ThreadRef};
use crate::budget::{StopReason, Stretch};

/// Stands for [`Choice::Compute`], which has no code of its own.
const COMPUTING: Pc =
    Pc { code: crate::compile::CodeId::STOP, caller: crate::compile::CodeId(u32::MAX) };

/// The code whose actions are tried in every order.
#[derive(Default)]
pub struct Racy(HashSet<Pc>);

impl Racy {
    /// No reduction at all.
    pub fn everything() -> Racy {
        Racy(HashSet::from_iter([EVERYWHERE]))
    }

    fn has(&self, pc: Pc) -> bool {
        self.0.contains(&pc) || self.0.contains(&EVERYWHERE)
    }

    pub fn learn(&mut self, races: Vec<Pc>) {
        self.0.extend(races);
    }
}

/// Why a stretch of eager actions ended.
#[derive(PartialEq, Eq)]
pub enum Pause {
    /// There is a real choice, or the run goes round in a circle. The state is worth storing.
    Choice,
    /// Only time can pass.
    Idle,
    /// These actions must not be eager.
    Race(Vec<Pc>),
}

/// Watches a deterministic run for a repeated state, at a cost in proportion to the run.
#[derive(Default)]
pub struct CircleWatch {
    seen: HashSet<u64>,
    steps: usize,
    stretch: Stretch,
}

impl CircleWatch {
    /// Counts `steps` more. A false alarm is possible, and harmless to every user.
    pub fn repeats(&mut self, machine: &mut Machine, steps: usize) -> Result<bool, StopReason> {
        // Listing the choices takes as long as a step for each.
        self.stretch.advance(steps + machine.poised.len(), machine.budget, GREW)?;
        self.steps += steps;
        if self.steps
            < machine.budget.tuning.circle_stride.max(machine.weight / 2).max(machine.terms.live())
        {
            return Ok(false);
        }
        self.steps = 0;
        let state = machine.canonical()?;
        machine.weight = state.len();
        Ok(!self.seen.insert(super::canon::hash_of(&state)))
    }
}

impl Machine<'_> {
    /// Starts checking eager actions. With `lines_commute`, only the multiset of lines matters.
    pub fn keep_journal(&mut self, lines_commute: bool) {
        self.journal.get_or_insert_with(|| Box::new(Journal::new())).lines_commute = lines_commute;
    }

    /// Forgets the leading `val`s, which only props and traces read.
    pub fn drop_slots(&mut self) {
        self.slots.clear();
    }

    /// Time is about to pass.
    pub fn barrier(&mut self) {
        let Some(journal) = &mut self.journal else { return };
        journal.barrier(|object| {
            let mut queue = self.objects[object.0 as usize].queue.iter();
            queue.any(|&waiter| self.terms.waiting(waiter).is_none())
        });
    }

    /// Takes one of several choices, at a stored state.
    pub fn choose(&mut self, choice: Choice, variant: u64) -> Step {
        self.perform_as(choice, variant, false)
    }

    fn perform_as(&mut self, choice: Choice, variant: u64, eager: bool) -> Step {
        self.journal.iter_mut().for_each(|journal| journal.eager = eager);
        self.perform(choice, variant)
    }

    /// Takes eager actions, oldest first, and any action that is the only one. It pauses once
    /// the machine has printed more than `most_output` bytes.
    pub fn run_eagerly(&mut self, racy: &Racy, most_output: usize) -> Result<Pause, StopReason> {
        let mut watch = CircleWatch::default();
        let (mut eager, mut held) = (VecDeque::new(), Vec::new());
        let (mut bets, mut circled) = (HashSet::new(), false);
        let pause = loop {
            let races = self.journal.as_mut().map(|journal| std::mem::take(&mut journal.races));
            if let Some(races) = races.filter(|races| races.iter().any(|&pc| !racy.has(pc))) {
                break Pause::Race(races);
            }
            if self.printed > most_output {
                break Pause::Choice;
            }
            if circled {
                // A circle of eager actions may be keeping the others from ever being taken.
                break if bets.is_empty() {
                    Pause::Choice
                } else {
                    Pause::Race(bets.into_iter().collect())
                };
            }
            if eager.is_empty() && held.is_empty() {
                self.collect_garbage()?;
                if let crowd @ [_, ..] = &self.uniform_crowd()[..] {
                    self.publish_all(crowd)?;
                    continue;
                }
            }
            for thread in std::mem::take(&mut self.poised) {
                if self.may_be_eager(thread, racy) {
                    eager.push_back(thread)
                } else {
                    held.push(thread)
                }
            }
            let others = self.other_choices();
            let enabled = self.poised_count + others.len();
            let computes =
                others.first().filter(|&&choice| choice == Choice::Compute && !racy.has(COMPUTING));
            let next = std::iter::from_fn(|| eager.pop_front())
                .find(|&thread| self.terms.waiting(thread).is_some());
            let choice = match next.map(Choice::Thread).or(computes.copied()) {
                Some(choice) => choice,
                None if enabled == 0 => break Pause::Idle,
                None => {
                    held.retain(|&thread| self.terms.waiting(thread).is_some());
                    match held
                        .first()
                        .map(|&thread| Choice::Thread(thread))
                        .or(others.first().copied())
                    {
                        Some(only) if enabled == 1 && self.variants(only) == 1 => only,
                        _ => break Pause::Choice,
                    }
                }
            };
            if enabled > 1 {
                bets.insert(if choice == Choice::Compute {
                    COMPUTING
                } else {
                    self.position(choice)
                });
            }
            let steps = if choice == Choice::Compute { self.fuel_for_one_transition() } else { 1 };
            self.perform_as(choice, 0, enabled > 1)?;
            circled = watch.repeats(self, steps)?;
        };
        self.poised.extend(eager.into_iter().chain(held));
        Ok(pause)
    }

    fn may_be_eager(&self, thread: ThreadRef, racy: &Racy) -> bool {
        let choice = Choice::Thread(thread);
        let fitting = match self.action(choice) {
            None | Some(Action::Draw(_)) => false,
            Some(Action::Publish(_)) => self.terms.parent(thread.id) == ROOT,
            Some(_) => true,
        };
        fitting
            && !racy.has(self.position(choice))
            && (!self.image.has_virtual_clocks || self.holds_every_clock(thread))
    }

    /// The state to store at a [`Pause::Choice`]. It includes what the journal still has to check.
    pub fn freeze(&mut self) -> Result<Canonical, StopReason> {
        let threads =
            self.poised.iter().chain(&self.parked).filter_map(|&thread| self.terms.waiting(thread));
        let mut enabled: Vec<_> = threads.map(|thread| thread.cause).collect();
        // A clock's advance has no cause on record.
        enabled.extend((!self.clocks.is_empty()).then_some(super::journal::Cause::NONE));
        if let Some(journal) = &mut self.journal {
            journal.freeze(enabled);
        }
        self.canonical()
    }
}
