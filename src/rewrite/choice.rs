//! What a settled place can do next, and what must come first.

use super::canon;
use super::image::{Pc, TimerRule};
use super::machine::{Context, Machine};
use super::rules::DRAWN_LENGTHS;
use super::rules::virtual_clock::{may_advance, next_to_wake};
use super::term::{Action, TermId};
use super::tree::ThreadRef;
use crate::budget::StopReason;
use crate::syntax::ast::PlaceKind;

/// The most results of one step that are all explored.
const MOST_VARIANTS: u64 = 1 << 20;
/// How many a random run of several places picks from.
const THIN_VARIANTS: u64 = 1 << 10;

/// Something that a place can do without a message. It holds until the machine changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Choice {
    Thread(ThreadRef),
    /// Go on with a long computation that has no effects.
    Compute,
    /// Advance a virtual clock whose threads are all quiescent.
    Advance(TermId),
}

/// What a place may do next.
pub struct Next {
    pub choices: Vec<Choice>,
    /// It has an internal action, and so takes no message.
    pub busy: bool,
}

/// Rules 1 and 2: internal actions come before inputs. A place that has one takes no message, and a
/// site that has one lets no timer fire either.
pub fn next(machine: &mut Machine, kind: PlaceKind) -> Next {
    let mut choices = choices(machine);
    let busy = choices.iter().any(|choice| !choice.is_timer(machine));
    if busy && kind == PlaceKind::Site {
        choices.retain(|choice| !choice.is_timer(machine));
    }
    Next { choices, busy }
}

/// The choices other than due timers, which are inputs.
pub fn internal_actions(machine: &mut Machine) -> Vec<Choice> {
    let Next { choices, busy } = next(machine, PlaceKind::Site);
    if busy { choices } else { Vec::new() }
}

/// Every action and due timer. Of identical threads only one is listed, as all lead to one state.
/// Timers that have a clock come last.
pub fn choices(machine: &mut Machine) -> Vec<Choice> {
    let (terms, index) = (&machine.state.terms, &mut machine.index);
    index.enabled.retain(|&mut thread| terms.waiting(thread).is_some());
    let is_first =
        |it: &&ThreadRef| index.duplicates.binary_search_by_key(&it.id.0, |id| id.0).is_err();
    let mut choices =
        Vec::from_iter(index.enabled.iter().filter(is_first).copied().map(Choice::Thread));
    choices.extend(shared_choices(machine));
    if matches!(machine.context.timers, TimerRule::Windows(_)) {
        choices.sort_by_key(|choice| choice.clock(machine));
    }
    choices
}

/// The choices that belong to no one thread.
pub fn shared_choices(machine: &mut Machine) -> Vec<Choice> {
    let (terms, index) = (&machine.state.terms, &mut machine.index);
    index.parked.retain(|&thread| terms.waiting(thread).is_some());
    index.spinning.retain(|&thread| terms.waiting(thread).is_some());
    let compute =
        (!index.parked.is_empty() || !index.spinning.is_empty()).then_some(Choice::Compute);
    let clocks = machine.index.clocks.iter().filter(|&&clock| may_advance(machine, clock));
    compute.into_iter().chain(clocks.map(|&clock| Choice::Advance(clock))).collect()
}

/// One of the choices of [`next`] at random. Idle threads and other choices mostly cost nothing.
pub fn random_choice(
    machine: &mut Machine,
    kind: PlaceKind,
    random: &mut fastrand::Rng,
) -> Option<Choice> {
    let shared = shared_choices(machine);
    let choice = loop {
        let enabled = &mut machine.index.enabled;
        let at = Some(enabled.len() + shared.len())
            .filter(|&all| all > 0)
            .map(|all| random.usize(..all))?;
        match enabled.get(at) {
            None => break shared[at - enabled.len()],
            Some(&thread) if machine.state.terms.waiting(thread).is_some() => {
                break Choice::Thread(thread);
            }
            Some(_) => _ = enabled.swap_remove(at),
        }
    };
    let may_have_to_wait = kind == PlaceKind::Site && choice.is_timer(machine);
    Some(
        may_have_to_wait
            .then(|| internal_actions(machine).first().copied())
            .flatten()
            .unwrap_or(choice),
    )
}

/// Each way in which each of `choices` can turn out.
pub fn every_variant(
    machine: &Machine,
    choices: &[Choice],
) -> Result<Vec<(Choice, u64)>, StopReason> {
    let mut all = Vec::new();
    for &choice in choices {
        let variants = choice.variants(machine);
        if let Some(seed) = machine.context.thin_draws.filter(|_| variants > THIN_VARIANTS) {
            let mut random =
                fastrand::Rng::with_seed(canon::hash_of((seed, canon::form(machine)?)));
            all.extend((0..THIN_VARIANTS).map(|_| (choice, random.u64(..variants))));
            continue;
        }
        if variants > MOST_VARIANTS {
            let reason = format!(
                "a random draw has more than {MOST_VARIANTS} results, too many to try them all"
            );
            return Err(machine.context.budget.stop(StopReason::Other(reason)));
        }
        all.extend((0..variants).map(|variant| (choice, variant)));
    }
    Ok(all)
}

impl Choice {
    pub fn thread(self) -> Option<ThreadRef> {
        if let Choice::Thread(thread) = self { Some(thread) } else { None }
    }

    pub fn action<'m>(self, machine: &'m Machine) -> Option<&'m Action> {
        let Choice::Thread(thread) = self else { return None };
        machine.state.terms.action(thread)
    }

    /// The number of ways in which it can turn out. For a remote call, 1 is the refusal.
    pub fn variants(self, machine: &Machine) -> u64 {
        match (self, self.action(machine)) {
            (Choice::Advance(clock), _) => next_to_wake(machine, clock).len() as u64,
            (_, Some(Action::Draw(draw))) => draw.variants(),
            (_, Some(Action::DrawTimer(..))) => DRAWN_LENGTHS,
            (_, Some(Action::Send(request))) => {
                let Context { image, down, .. } = machine.context;
                1 + u64::from(image.place(request.site).refuses || down.contains(&request.site))
            }
            _ => 1,
        }
    }

    /// Whether this result of it is a connection that the network refuses, which is a fault.
    pub fn is_refusal(self, machine: &Machine, variant: u64) -> bool {
        let is_up = |site| !machine.context.down.contains(site);
        variant == 1 && matches!(self.action(machine), Some(Action::Send(it)) if is_up(&it.site))
    }

    pub fn is_timer(self, machine: &Machine) -> bool {
        matches!(self.action(machine), Some(Action::Timer(_)))
    }

    /// The number of the clock that says whether it can be taken, if there is one.
    pub fn clock(self, machine: &Machine) -> Option<u32> {
        let Choice::Thread(thread) = self else { return None };
        machine.state.terms.waiting(thread)?.clock()
    }

    /// Where in the code it is.
    pub fn position(self, machine: &Machine) -> Pc {
        let pc = |thread| Some(machine.state.terms.waiting(thread)?.pc);
        let first = match self {
            Choice::Thread(thread) => pc(thread),
            Choice::Compute => machine
                .index
                .parked
                .iter()
                .chain(&machine.index.spinning)
                .copied()
                .filter_map(pc)
                .min(),
            Choice::Advance(clock) => {
                next_to_wake(machine, clock).iter().filter_map(|it| pc(it.0)).min()
            }
        };
        first.unwrap_or(Pc::STOP)
    }
}
