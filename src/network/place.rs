//! Rules 1 and 2: what one place can do with one input. This is the only part of a search that runs
//! the interpreter.

use std::cell::Cell;
use std::sync::{Arc, OnceLock};

use hashbrown::HashSet;

use super::crash;
use super::intern::Memo;
use super::label::Label;
use super::scheduler::{Group, Pacer, Scheduler, Steps, Turn};
use super::situation::{Each, Outcome, Situation};
use super::socket::{Body, Message};
use super::ways::{Distinctions, cycle_of, every_prefix, every_way};
use crate::budget::{StopReason, Stretch};
use crate::rewrite::canon::{self, Canonical};
use crate::rewrite::{self, Choice, Context, Duty, Machine, Pc, PlaceId, Step};
use crate::syntax::ast::{Fairness, PlaceKind};
use crate::time::Time;

const GREW: &str = "the transitions of one place";

/// What the check can see, and so what a transition must not pass over.
pub struct Visible {
    pub output: bool,
    pub ends: bool,
    /// The order in which a place sends.
    pub order: bool,
    /// For each place, the slots that a prop may read.
    pub slots: Vec<Vec<bool>>,
}

pub struct Places<'a> {
    pub scheduler: Box<dyn Scheduler + 'a>,
    pacer: Option<Box<dyn Pacer + 'a>>,
    visible: Visible,
    /// For each state of a divergent site, given the sites that are down, the states that it goes
    /// round among.
    cycles: Memo<(PlaceId, Canonical, Vec<PlaceId>), Arc<HashSet<Canonical>>>,
    /// A loop in a site of which not every number of rounds has been tried.
    pub unbounded: OnceLock<(PlaceId, Pc)>,
}

impl<'a> Places<'a> {
    pub fn new(
        scheduler: Box<dyn Scheduler + 'a>,
        pacer: Option<Box<dyn Pacer + 'a>>,
        visible: Visible,
    ) -> Places<'a> {
        Places { scheduler, pacer, visible, cycles: Memo::default(), unbounded: OnceLock::new() }
    }

    /// A node takes one action or input at a time. A site takes one input, and runs until it has no
    /// internal action left.
    pub fn outcomes(&self, at: Situation<'_, 'a>, each: Each<'_, 'a>) -> Step {
        if at.is_early || at.is_down {
            return self.stand_by(at, each);
        }
        if let Some(message) = at.message {
            return self.deliver(at, message, each);
        }
        self.act(at, each)?;
        if at.downtimes.is_empty() { Ok(()) } else { crash::at_once(at, self.seen(at), each) }
    }

    fn seen(&self, at: Situation) -> &[bool] {
        &self.visible.slots[at.place.index()]
    }

    fn pacer_of(&self, at: Situation) -> Option<&(dyn Pacer + 'a)> {
        self.pacer.as_deref().filter(|_| !at.is_site())
    }

    /// A place after it has taken a choice, or with none a message. A node may have run on.
    fn begin(
        &self,
        at: Situation<'_, 'a>,
        choice: Option<Choice>,
        load: &dyn Fn() -> Result<Machine<'a>, StopReason>,
        begin: &dyn Fn(&mut Machine<'a>) -> Step,
    ) -> Result<Machine<'a>, StopReason> {
        let Some(pacer) = self.pacer_of(at) else {
            let mut machine = load()?;
            return begin(&mut machine).map(|()| machine);
        };
        let perform = &|machine: &mut Machine<'a>, choice| {
            self.change(at.place, machine, |it| rewrite::perform(it, choice, 0))
        };
        pacer.transition(&Turn {
            place: at.place,
            seen: self.seen(at),
            choice,
            load,
            begin,
            perform,
        })
    }

    /// A message that is early, or that finds its site down, changes nothing there. All that a place
    /// which is down can do is restart.
    fn stand_by(&self, at: Situation<'_, 'a>, each: Each<'_, 'a>) -> Step {
        if at.message.is_some() {
            return each(Outcome::new(at.load()?, Label::Inside(at.place, Pc::STOP), Vec::new()));
        }
        crash::restart(at, self.seen(at), &mut |mut way| {
            self.change(at.place, &mut way.machine, |_| Ok(()))?;
            each(way)
        })
    }

    fn act(&self, at: Situation<'_, 'a>, each: Each<'_, 'a>) -> Step {
        let mut machine = at.load()?;
        if machine.state().divergent {
            return self.go_round(at, machine, each);
        }
        if at.is_site() && rewrite::next(&mut machine, PlaceKind::Site).busy {
            return self.start_site(at, machine, each);
        }
        match self.scheduler.steps(&mut machine) {
            Steps::Each(mut steps) => {
                if let Some(pacer) = self.pacer_of(at) {
                    pacer.narrow((at.place, self.seen(at)), &machine, &mut steps);
                }
                self.take_each(at, machine, &steps, each)
            }
            Steps::Together(choices) => {
                let label = Label::Inside(at.place, choices[0].position(&machine));
                let all = |it: &mut Machine| {
                    choices.iter().try_for_each(|&choice| rewrite::perform(it, choice, 0))
                };
                self.change(at.place, &mut machine, all)?;
                each(Outcome::new(machine, label, Vec::new()))
            }
        }
    }

    /// Makes a change to a place. A long computation is left in slices only where the check cannot
    /// tell: in a node, if it sees neither fairness, nor ends, nor a `val` that is still unbound.
    pub fn change(
        &self,
        place: PlaceId,
        machine: &mut Machine<'a>,
        change: impl FnOnce(&mut Machine<'a>) -> Step,
    ) -> Step {
        let Context { fairness, image, .. } = machine.context;
        if fairness != Fairness::None || image.place(place).kind == PlaceKind::Site {
            return rewrite::in_round(machine, change);
        }
        let seen = &self.visible.slots[place.index()];
        rewrite::finishing(machine, change, &|it| {
            self.visible.ends || it.state().shows_unbound(seen)
        })
    }

    /// Rule `exchange`: a place takes a message that has arrived.
    fn deliver(
        &self,
        at: Situation<'_, 'a>,
        Message { ticket, site, body }: &Message,
        each: Each<'_, 'a>,
    ) -> Step {
        let take = |machine: &mut Machine| match body {
            Body::Request { method, args, awaited } => rewrite::serve(
                machine,
                at.context.image.code_of(at.place),
                awaited.then_some(*ticket),
                *method,
                canon::unpack(args),
            ),
            Body::Reply(reply) => {
                rewrite::receive(machine, ticket.call, canon::unpack(reply).pop())
            }
        };
        let start = || self.begin(at, None, &|| at.load(), &|it| self.change(at.place, it, take));
        let reply = matches!(body, Body::Reply(_));
        let from = if reply { *site } else { ticket.caller };
        let label = Label::Deliver { to: at.place, from, call: ticket.call.from, reply };
        self.run_to_rest(at, &start, (label, Vec::new()), each)
    }

    /// A site runs its text to rest. That is a duty, although no one thread's.
    fn start_site(&self, at: Situation<'_, 'a>, machine: Machine<'a>, each: Each<'_, 'a>) -> Step {
        let (first, duty) = (Cell::new(Some(machine)), Duty::Turn(Pc::STOP));
        let start = || {
            let mut machine = first.take().map_or_else(|| at.load(), Ok)?;
            machine
                .log
                .turns
                .taken
                .extend((at.context.fairness != Fairness::None).then(|| duty.clone()));
            Ok(machine)
        };
        self.run_to_rest(at, &start, (Label::Inside(at.place, Pc::STOP), vec![duty.clone()]), each)
    }

    /// A node takes an action or a timer, or a site a timer.
    fn take_each(
        &self,
        at: Situation<'_, 'a>,
        machine: Machine<'a>,
        steps: &[(Choice, Option<Group>)],
        each: Each<'_, 'a>,
    ) -> Step {
        let (choices, mut rest) = (Vec::from_iter(steps.iter().map(|step| step.0)), steps);
        each_result(at, machine, &choices, &mut |machine, choice, variant| {
            let (label, offers) =
                (label_of(at.place, &machine, choice), rewrite::duties(&machine, choice, variant));
            let (fires, first) = (choice.clock(&machine), Cell::new(Some(machine)));
            let load = || first.take().map_or_else(|| at.load(), Ok);
            let take = |machine: &mut Machine<'a>| match at.context.fairness {
                Fairness::None => {
                    self.change(at.place, machine, |it| rewrite::perform(it, choice, variant))
                }
                _ => rewrite::take_turn(machine, choice, variant),
            };
            let start = || self.begin(at, Some(choice), &load, &take);
            if at.is_site() {
                let mut each = |way| each(Outcome { fires, ..way });
                return self.run_to_rest(at, &start, (label, offers), &mut each);
            }
            while rest[0].0 != choice {
                rest = &rest[1..];
            }
            each(Outcome { machine: start()?, label, offers, group: rest[0].1, fires })
        })
    }

    /// The outcomes once `start` has given a place its input.
    fn run_to_rest(
        &self,
        at: Situation<'_, 'a>,
        start: &dyn Fn() -> Result<Machine<'a>, StopReason>,
        (label, offers): (Label, Vec<Duty>),
        each: Each<'_, 'a>,
    ) -> Step {
        at.context.budget.poll(GREW)?;
        if !at.is_site() {
            return each(Outcome::new(start()?, label, offers));
        }
        let most_refusals = at.faults.map(|most| most as usize);
        let distinctions =
            Distinctions { output: self.visible.output, order: self.visible.order, most_refusals };
        let ways = every_way(start, &*self.scheduler, distinctions)?;
        ways.unbounded.into_iter().for_each(|pc| _ = self.unbounded.set((at.place, pc)));
        ways.machines
            .into_iter()
            .try_for_each(|machine| each(Outcome::new(machine, label.clone(), offers.clone())))?;
        if at.downtimes.is_empty() {
            return Ok(());
        }
        crash::midway(at, every_prefix(start()?, distinctions)?, self.seen(at), each)
    }

    /// A divergent site takes one internal action at a time, and only those that keep it going round.
    /// The others are enabled all the same, which fairness counts.
    fn go_round(
        &self,
        at: Situation<'_, 'a>,
        mut machine: Machine<'a>,
        each: Each<'_, 'a>,
    ) -> Step {
        let Some(cycle) = self.cycle(at)? else {
            // Its form has changed since it came to its cycle, so it has to find that again. If there
            // is none, a site that it kept calling has restarted.
            let (label, mut ways) = ((Label::Inside(at.place, Pc::STOP), Vec::new()), Vec::new());
            let at = Situation { downtimes: &[], ..at };
            self.run_to_rest(at, &|| at.load(), label, &mut |way| {
                ways.push(way);
                Ok(())
            })?;
            let goes_on = ways.iter().any(|way| way.machine.state().divergent);
            ways.retain(|way| way.machine.state().divergent == goes_on);
            return ways.into_iter().try_for_each(each);
        };
        let choices = rewrite::internal_actions(&mut machine);
        let mut offers = Vec::from_iter(rewrite::all_duties(&machine, &choices)?);
        offers.retain(|duty| at.faults.is_none() || !duty.is_refusal());
        let at = Situation { faults: at.faults.map(|_| 0), ..at };
        each_result(at, machine, &choices, &mut |mut machine, choice, variant| {
            let label = match choices.len() {
                1 => label_of(at.place, &machine, choice),
                // It could do something else, so it is not held up by a computation.
                _ => Label::Inside(at.place, choice.position(&machine)),
            };
            rewrite::take_turn(&mut machine, choice, variant)?;
            if !cycle.contains(&canon::form(&machine)?) {
                return Ok(());
            }
            each(Outcome::new(machine, label, offers.clone()))
        })
    }

    fn cycle(
        &self,
        mut at: Situation<'_, 'a>,
    ) -> Result<Option<Arc<HashSet<Canonical>>>, StopReason> {
        if let known @ Some(_) =
            self.cycles.get(&(at.place, at.form.into(), at.context.down.into()))
        {
            return Ok(known);
        }
        (at.context.now, at.context.narrate, at.context.coverage) = (Time::ZERO, false, None);
        let cycle = cycle_of(at.load()?, at.faults.map(|_| 0))?.map(Arc::new);
        for (cycle, state) in cycle.iter().flat_map(|it| it.iter().map(move |state| (it, state))) {
            self.cycles.insert((at.place, state.clone(), at.context.down.into()), cycle.clone());
        }
        Ok(cycle)
    }
}

/// Gives `each` a fresh machine for every result of every choice, in order. `first` is one such.
fn each_result<'a>(
    at: Situation<'_, 'a>,
    first: Machine<'a>,
    choices: &[Choice],
    each: &mut dyn FnMut(Machine<'a>, Choice, u64) -> Step,
) -> Step {
    let mut results = rewrite::every_variant(&first, choices)?;
    results
        .retain(|&(choice, variant)| at.faults != Some(0) || !choice.is_refusal(&first, variant));
    results.retain(|(choice, _)| choice.clock(&first).is_none_or(|it| !at.running.contains(&it)));
    let (mut stretch, budget) = (Stretch::default(), at.context.budget);
    for (machine, (choice, variant)) in rewrite::copies(first, results) {
        stretch.advance(1 + at.form.len() / 16, budget, GREW)?;
        budget.poll(GREW)?;
        each(machine, choice, variant)?;
    }
    Ok(())
}

fn label_of(place: PlaceId, machine: &Machine, choice: Choice) -> Label {
    match choice {
        Choice::Compute => Label::Compute(place, choice.position(machine)),
        _ => Label::Inside(place, choice.position(machine)),
    }
}
