//! A node's transitions under both rules.

use hashbrown::HashMap;

use super::safety::Judge;
use super::sight::Sight;
use crate::budget::StopReason;
use crate::library::Kind;
use crate::network::parts::{Group, Pacer, Turn};
use crate::rewrite::inspect::{Action, ROOT, ThreadRef, may_be_pruned};
use crate::rewrite::{Choice, Effect, Machine, Pc, PlaceId};

pub struct Sections<'a>(pub Sight<'a>);

/// The steps of one transition so far.
struct Section {
    /// Where each was taken, on which local site, and which earlier one enabled it.
    steps: Vec<(Footprint, Option<usize>)>,
    /// For each thread that has been enabled, by which step, unless it was so from the start.
    causes: HashMap<ThreadRef, Option<usize>>,
    /// Local sites with this id or a higher one are new, and all count as one.
    old_sites: u32,
    /// Whether the check or another place can tell that it has begun.
    is_seen: bool,
}

type Footprint = (Pc, Option<u32>);

impl Pacer for Sections<'_> {
    fn narrow(
        &self,
        (place, seen): (PlaceId, &[bool]),
        machine: &Machine,
        steps: &mut Vec<(Choice, Option<Group>)>,
    ) {
        let judge = Judge { sight: &self.0, seen };
        if steps.len() > 1 && !may_crash(machine, place) && judge.applies(machine) {
            let threads = Vec::from_iter(steps.iter().filter_map(|step| step.0.thread()));
            let mut needed = judge.needed(machine, &threads).into_iter().peekable();
            steps.retain(|step| step.0.thread().is_none_or(|it| needed.next_if_eq(&it).is_some()));
        }
    }

    fn transition<'a>(&self, turn: &Turn<'_, 'a>) -> Result<Machine<'a>, StopReason> {
        let mut most = usize::MAX;
        loop {
            let mut machine = (turn.load)()?;
            match self.run(turn, &mut machine, most)? {
                Ok(()) => return Ok(machine),
                Err(sound) => most = sound,
            }
        }
    }
}

impl Sections<'_> {
    /// Begins a transition, and adds at most `most` safe steps. If one of them turns out to be possibly
    /// the node's last, where that matters, the error says how many came before it.
    fn run<'a>(
        &self,
        turn: &Turn<'_, 'a>,
        machine: &mut Machine<'a>,
        most: usize,
    ) -> Result<Result<(), usize>, StopReason> {
        let judge = Judge { sight: &self.0, seen: turn.seen };
        if may_crash(machine, turn.place) || !judge.applies(machine) {
            return (turn.begin)(machine).map(Ok);
        }
        let first = turn.choice.and_then(Choice::thread);
        let mut section = Section::new(machine);
        section.record(machine, first, first.is_some_and(|it| judge.hides(machine, it)));
        (turn.begin)(machine)?;
        let mut seen_until = section.is_seen.then_some(machine.log.events.len());
        let (mut enabled, _) = section.take_stock(machine);
        for taken in 0..most.min(machine.context.budget.tuning.longest_section) {
            if enabled.is_empty() || !judge.applies(machine) || has_failed(machine) {
                break;
            }
            let needed = judge.needed(machine, &enabled);
            let Some(next) = section.next(judge, machine, &needed) else { break };
            let is_hidden = judge.hides(machine, next);
            section.record(machine, Some(next), is_hidden);
            (turn.perform)(machine, Choice::Thread(next))?;
            if !is_hidden {
                seen_until = Some(machine.log.events.len());
            }
            let (was_alone, new);
            (was_alone, (enabled, new)) = (needed.len() == 1, section.take_stock(machine));
            let lasts = |&it: &ThreadRef| was_alone || is_sure_to_act(machine, it);
            let follows = if was_alone { &enabled } else { &new };
            let goes_on = |it: &ThreadRef| !Choice::Thread(*it).is_timer(machine) && lasts(it);
            if self.0.last_step && !follows.iter().any(goes_on) {
                return Ok(Err(taken));
            }
        }
        machine.log.seen_until = seen_until.filter(|_| section.steps.len() > 1);
        Ok(Ok(()))
    }
}

impl Section {
    fn new(machine: &Machine) -> Section {
        Section {
            steps: Vec::new(),
            causes: machine.index().enabled.iter().map(|&thread| (thread, None)).collect(),
            old_sites: machine.state().objects.len() as u32,
            is_seen: false,
        }
    }

    fn footprint(&self, machine: &Machine, thread: ThreadRef) -> Footprint {
        let site = match Choice::Thread(thread).action(machine) {
            Some(Action::Local { object, .. }) => Some(object.0.min(self.old_sites)),
            _ => None,
        };
        (Choice::Thread(thread).position(machine), site)
    }

    fn cause(&self, thread: ThreadRef) -> Option<usize> {
        self.causes.get(&thread).copied().flatten()
    }

    /// Notes the step that is about to be taken. One that takes a message has no thread.
    fn record(&mut self, machine: &Machine, thread: Option<ThreadRef>, is_hidden: bool) {
        let step = thread.map(|it| (self.footprint(machine, it), self.cause(it)));
        self.steps.push(step.unwrap_or(((Pc::STOP, None), None)));
        self.is_seen |= !is_hidden;
    }

    /// The enabled threads, and those of them that the last step has enabled.
    fn take_stock(&mut self, machine: &Machine) -> (Vec<ThreadRef>, Vec<ThreadRef>) {
        let is_live = |thread: &ThreadRef| machine.state().terms.waiting(*thread).is_some();
        let enabled = Vec::from_iter(machine.index().enabled.iter().copied().filter(is_live));
        let new =
            Vec::from_iter(enabled.iter().copied().filter(|it| !self.causes.contains_key(it)));
        self.causes.extend(new.iter().map(|&thread| (thread, Some(self.steps.len() - 1))));
        (enabled, new)
    }

    /// The safe step to go on with, if any.
    fn next(&self, judge: Judge, machine: &Machine, needed: &[ThreadRef]) -> Option<ThreadRef> {
        if let [only] = *needed {
            let fits = stays_inside(machine, only) && (!self.is_seen || judge.hides(machine, only));
            return (fits && !self.goes_round(machine, only)).then_some(only);
        }
        // The newest come first, so a trace stays with one thread. Once the check has something to
        // see, the trace may end here, and threads that have no part in that are left out of it.
        let wanted = |&thread: &ThreadRef| {
            (!self.is_seen || self.cause(thread).is_some()) && !self.goes_round(machine, thread)
        };
        judge.first_safe(machine, needed, needed.iter().rev().copied().filter(wanted))
    }

    /// Whether a thread is back at a step that has led to it. A loop takes a transition for each round.
    fn goes_round(&self, machine: &Machine, thread: ThreadRef) -> bool {
        let footprint = self.footprint(machine, thread);
        let mut earlier = std::iter::successors(self.cause(thread), |&step| self.steps[step].1);
        earlier.any(|step| self.steps[step].0 == footprint)
    }
}

/// A crash can come between any two steps.
fn may_crash(machine: &Machine, place: PlaceId) -> bool {
    machine.context.image.place(place).fallible
}

/// A runtime error may end the search, and then ends its trace.
fn has_failed(machine: &Machine) -> bool {
    machine.log.events.first().is_some_and(|it| matches!(it.effect, Effect::Error(_)))
}

/// Whether an action has one result, and concerns neither the network nor a spec.
fn stays_inside(machine: &Machine, thread: ThreadRef) -> bool {
    let state = machine.state();
    match state.terms.action(thread) {
        Some(Action::Local { object, .. }) => state.objects[*object].kind != Kind::Operation,
        Some(Action::Publish(_)) => state.terms.parent(thread.id) == ROOT,
        action => matches!(action, Some(Action::Print(_))),
    }
}

/// Whether a thread stays enabled until it takes a step of its own, whatever the others do.
fn is_sure_to_act(machine: &Machine, thread: ThreadRef) -> bool {
    stays_inside(machine, thread) && !may_be_pruned(machine, thread.id)
}
