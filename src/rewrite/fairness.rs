//! What fairness asks of the threads of one place.
//!
//! Threads have no names in a state, and several may stand at the same code. So they take turns in
//! *rounds*: when none of the enabled threads at a piece of code is owed a turn, all of them are, and
//! only the move of one that is owed counts. The code then gets turns for ever exactly if no thread
//! waits there for ever. Strong fairness names each result of an action by its thread's identity.

use std::collections::BTreeSet;

use super::canon;
use super::choice::{Choice, every_variant, shared_choices};
use super::compute::finishing;
use super::duty::Duty;
use super::image::Pc;
use super::machine::{Machine, Step};
use super::rules::virtual_clock::next_to_wake;
use super::term::ROOT;
use super::transition::perform;
use super::tree::ThreadRef;
use crate::budget::StopReason;
use crate::syntax::ast::Fairness;

/// A thread that could move.
struct Mover {
    thread: ThreadRef,
    pc: Pc,
    owed: bool,
    /// The network knows when it is due, and so owes it its turn.
    on_a_clock: bool,
}

/// The duties that are enabled when one result of a choice is.
pub fn duties(machine: &Machine, choice: Choice, variant: u64) -> Vec<Duty> {
    if machine.context.fairness == Fairness::None {
        return Vec::new();
    }
    let movers = movers_of(machine, choice);
    let in_rounds = movers.iter().filter(|mover| !mover.on_a_clock);
    let mut duties = Vec::from_iter(in_rounds.map(|mover| Duty::Turn(mover.pc)));
    if machine.context.fairness == Fairness::Strong {
        let refusal = choice.is_refusal(machine, variant);
        // The results of a clock's advance differ in which waiter gets true.
        let (mover, variant) = match choice {
            Choice::Advance(_) => (movers.get(variant as usize), 0),
            _ => (movers.first(), variant),
        };
        let thread = mover.map(|mover| canon::identity(machine, mover.thread.id));
        duties.extend(thread.map(|thread| Duty::Result { thread, variant, refusal }));
    }
    duties
}

/// The duties that some result of `choices` enables.
pub fn all_duties(machine: &Machine, choices: &[Choice]) -> Result<BTreeSet<Duty>, StopReason> {
    if machine.context.fairness == Fairness::None {
        return Ok(BTreeSet::new());
    }
    let results = every_variant(machine, choices)?.into_iter();
    Ok(results.flat_map(|(choice, variant)| duties(machine, choice, variant)).collect())
}

/// Takes a choice, and then finishes. The log learns which duties that meets.
pub fn take_turn(machine: &mut Machine, choice: Choice, variant: u64) -> Step {
    if machine.context.fairness != Fairness::None {
        let owed = movers_of(machine, choice).into_iter().filter(|mover| mover.owed);
        let results = duties(machine, choice, variant).into_iter().filter(Duty::is_strong);
        machine.log.turns.taken.extend(owed.map(|mover| Duty::Turn(mover.pc)).chain(results));
    }
    in_round(machine, |machine| perform(machine, choice, variant))
}

/// Makes a change, finishes, and starts the next round wherever one is over. A thread that is killed
/// needs its turn no more, unless one just like it takes its place.
pub fn in_round<'a>(
    machine: &mut Machine<'a>,
    change: impl FnOnce(&mut Machine<'a>) -> Step,
) -> Step {
    if machine.context.fairness == Fairness::None {
        return finishing(machine, change, &|_| true);
    }
    let owed = all_movers(machine).into_iter().filter(|mover| mover.owed);
    let before = Vec::from_iter(owed.map(|it| (it.pc, canon::identity(machine, it.thread.id))));
    finishing(machine, change, &|_| true)?;
    end_rounds(machine, &before);
    Ok(())
}

/// `before` has the code and the identity of each thread that was owed a turn.
fn end_rounds(machine: &mut Machine, before: &[(Pc, canon::Canonical)]) {
    let after = all_movers(machine);
    let at = |pc: Pc| after.iter().filter(move |mover| mover.pc == pc);
    for (pc, identity) in before {
        let were = before.iter().filter(|(other, _)| other == pc).count();
        let is_it = |mover: &Mover| canon::identity(machine, mover.thread.id) == *identity;
        if at(*pc).filter(|mover| mover.owed).count() < were && !at(*pc).any(is_it) {
            machine.log.turns.taken.insert(Duty::Turn(*pc));
        }
    }
    let under_way: BTreeSet<Pc> = after.iter().filter(|it| it.owed).map(|it| it.pc).collect();
    forget_rounds(machine);
    for Mover { thread, pc, owed, .. } in after {
        if let Some(thread) = machine.state.terms.waiting_mut(thread) {
            thread.owed = owed || !under_way.contains(&pc);
        }
    }
}

/// Makes no thread owed a turn.
pub fn forget_rounds(machine: &mut Machine) {
    let terms = &mut machine.state.terms;
    for id in terms.descendants(ROOT) {
        terms.waiting_mut(terms.reference(id)).into_iter().for_each(|thread| thread.owed = false);
    }
}

fn movers_of(machine: &Machine, choice: Choice) -> Vec<Mover> {
    let threads = match choice {
        Choice::Thread(thread) => vec![thread],
        Choice::Advance(clock) => next_to_wake(machine, clock).iter().map(|it| it.0).collect(),
        Choice::Compute => Vec::new(),
    };
    threads.into_iter().filter_map(|thread| mover(machine, thread)).collect()
}

fn all_movers(machine: &mut Machine) -> Vec<Mover> {
    let advancing =
        shared_choices(machine).into_iter().flat_map(|choice| movers_of(machine, choice));
    let enabled = machine.index.enabled.iter().filter_map(|&thread| mover(machine, thread));
    enabled.filter(|mover| !mover.on_a_clock).chain(advancing).collect()
}

fn mover(machine: &Machine, thread: ThreadRef) -> Option<Mover> {
    let it = machine.state.terms.waiting(thread)?;
    Some(Mover { thread, pc: it.pc, owed: it.owed, on_a_clock: it.is_on_a_clock() })
}
