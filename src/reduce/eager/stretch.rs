//! Takes eager actions for as long as there are any, within one instant.

use std::collections::VecDeque;

use hashbrown::HashSet;

use super::race_detector::{EVERYWHERE, RaceDetector};
use crate::budget::StopReason;
use crate::compile::CodeId;
use crate::reduce::batch::uniform_batch;
use crate::reduce::sections::{Judge, Sight};
use crate::rewrite::inspect::{Action, ROOT, ThreadRef, fuel_for_one_transition, shared_choices};
use crate::rewrite::{self, Choice, CycleWatch, Machine, Pc, Step};

/// Stands for [`Choice::Compute`], which has no code of its own.
const COMPUTING: Pc = Pc { code: CodeId::STOP, caller: CodeId(u32::MAX) };

/// How eager to be.
pub struct Policy {
    /// The code whose actions are tried in every order.
    pub racy: HashSet<Pc>,
    /// A stretch ends once the machine has printed more bytes than this.
    pub most_output: usize,
    pub batches: bool,
    /// If given, actions that are known to be safe are taken even though their code may race.
    pub sections: Option<Sight<'static>>,
}

/// Why a stretch ended.
pub enum Pause {
    /// There is a real choice, or the run goes round in a cycle. The state is worth storing.
    Choice,
    /// Only time can pass.
    Idle,
    /// These actions must not be eager.
    Race(Vec<Pc>),
}

/// The enabled threads, while they are borrowed from their machine.
#[derive(Default)]
struct Queues {
    eager: VecDeque<ThreadRef>,
    held: Vec<ThreadRef>,
}

/// Takes a choice. It is `eager` if others are left waiting without being tried in its place.
pub fn perform(machine: &mut Machine, (choice, variant): (Choice, u64), eager: bool) -> Step {
    machine.tracer::<RaceDetector>().into_iter().for_each(|(it, _)| it.eager = eager);
    rewrite::perform(machine, choice, variant)
}

impl Policy {
    /// Takes eager actions, oldest first, and any action that is the only one.
    pub fn run(&self, machine: &mut Machine) -> Result<Pause, StopReason> {
        let (mut queues, mut watch) = (Queues::default(), CycleWatch::default());
        let (mut bets, mut cycled) = (HashSet::new(), false);
        let pause = loop {
            let races =
                machine.tracer::<RaceDetector>().map(|(it, _)| std::mem::take(&mut it.races));
            if let Some(races) = races.filter(|races| races.iter().any(|&pc| !self.is_racy(pc))) {
                break Pause::Race(races);
            }
            if machine.log.printed > self.most_output || cycled && bets.is_empty() {
                break Pause::Choice;
            }
            if cycled {
                // A cycle of eager actions may be keeping the others from ever being taken.
                break Pause::Race(bets.into_iter().collect());
            }
            if queues.eager.is_empty() && queues.held.is_empty() {
                rewrite::collect_garbage(machine)?;
                if let Some(batch) = self.batches.then(|| uniform_batch(machine)).flatten() {
                    batch
                        .into_iter()
                        .try_for_each(|choice| perform(machine, (choice, 0), false))?;
                    continue;
                }
            }
            let (choice, is_bet) = match self.pick(machine, &mut queues) {
                Ok(picked) => picked,
                Err(pause) => break pause,
            };
            let computes = choice == Choice::Compute;
            bets.extend(
                is_bet.then(|| if computes { COMPUTING } else { choice.position(machine) }),
            );
            let steps = if computes { fuel_for_one_transition(machine) } else { 1 };
            perform(machine, (choice, 0), is_bet)?;
            cycled = watch.repeats(machine, steps)?;
        };
        machine.return_enabled(queues.eager.into_iter().chain(queues.held));
        Ok(pause)
    }

    /// The choice to take next, and whether there are others.
    fn pick(
        &self,
        machine: &mut Machine,
        Queues { eager, held }: &mut Queues,
    ) -> Result<(Choice, bool), Pause> {
        for thread in machine.borrow_enabled() {
            if self.may_be_eager(machine, thread) {
                eager.push_back(thread)
            } else {
                held.push(thread)
            }
        }
        let shared = shared_choices(machine);
        let enabled = machine.index().enabled_count + shared.len();
        let is_live = |thread: &ThreadRef| machine.state().terms.waiting(*thread).is_some();
        let oldest = std::iter::from_fn(|| eager.pop_front()).find(is_live).map(Choice::Thread);
        let computes =
            shared.first().filter(|&&it| it == Choice::Compute && !self.is_racy(COMPUTING));
        if let Some(choice) = oldest.or(computes.copied()) {
            return Ok((choice, enabled > 1));
        }
        held.retain(is_live);
        match held.first().copied().map(Choice::Thread).or(shared.first().copied()) {
            _ if enabled == 0 => Err(Pause::Idle),
            Some(only) if enabled == 1 && only.variants(machine) == 1 => Ok((only, false)),
            _ => self.safe(machine, held).map(|safe| (safe, false)).ok_or(Pause::Choice),
        }
    }

    /// The rules of sections, if they are on and hold in this state.
    pub fn judge(&self, machine: &Machine) -> Option<Judge<'_>> {
        let judge = Judge { sight: self.sections.as_ref()?, seen: &[] };
        judge.applies(machine).then_some(judge)
    }

    /// One of the `enabled` threads, whose action needs no other order tried.
    fn safe(&self, machine: &Machine, enabled: &[ThreadRef]) -> Option<Choice> {
        let judge = self.judge(machine)?;
        let safe = match &judge.needed(machine, enabled)[..] {
            &[only] => Some(only).filter(|&it| Choice::Thread(it).variants(machine) == 1),
            needed => judge.first_safe(machine, needed, needed.iter().rev().copied()),
        };
        safe.map(Choice::Thread)
    }

    fn is_racy(&self, pc: Pc) -> bool {
        self.racy.contains(&pc) || self.racy.contains(&EVERYWHERE)
    }

    fn may_be_eager(&self, machine: &Machine, thread: ThreadRef) -> bool {
        let (terms, choice) = (&machine.state().terms, Choice::Thread(thread));
        let fitting = match choice.action(machine) {
            None | Some(Action::Draw(_)) => false,
            Some(Action::Publish(_)) => terms.parent(thread.id) == ROOT,
            Some(_) => true,
        };
        // An advance has no cause on record, so it must be unable to come first.
        let holds_every_clock = || {
            let clock = terms.around(thread.id).clock;
            clock != ROOT && machine.index().clocks == [clock] && !choice.is_timer(machine)
        };
        fitting
            && !self.is_racy(choice.position(machine))
            && (!machine.context.image.has_virtual_clocks || holds_every_clock())
    }
}
