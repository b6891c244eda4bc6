//! Rules 1 and 2: what one place can do with one input. This is the only part of the search that
//! runs the interpreter.

use std::sync::Arc;

use hashbrown::HashSet;

use super::Network;
use super::local::{Action, LocalId};
use super::socket::{Body, Letter, LetterId};
use super::tick::TimeId;
use crate::budget::{StopReason, Stretch};
use crate::rewrite::canon::{self, Canonical};
use crate::rewrite::{
    Choice, Clique, Distinctions, Duty, Lineage, Machine, Pc, PlaceId, circle_of, every_way,
};
use crate::syntax::ast::Fairness;

type Done = Result<(), StopReason>;

const GREW: &str = "the transitions of one place";

/// A place's state and its input: a message, or with none its own actions and timers.
#[derive(Clone, Copy)]
pub struct Situation<'l> {
    pub local: LocalId,
    pub letter: Option<LetterId>,
    pub now: TimeId,
    /// If given, the machines narrate.
    pub lineages: Option<&'l [Lineage]>,
    /// How many refusals are left, when faults are limited.
    pub faults: Option<u32>,
    /// Whether the machines record the code that they reach.
    pub covering: bool,
}

/// One way in which a place goes on.
pub struct Outcome<'a> {
    pub machine: Machine<'a>,
    pub action: Action,
    /// The duties of the place's threads that are enabled when this is.
    pub offers: Vec<Duty>,
    pub alone: Option<Clique>,
}

impl<'a> Network<'a> {
    pub(super) fn situation(
        &self,
        local: LocalId,
        letter: Option<LetterId>,
        now: TimeId,
    ) -> Situation<'static> {
        let faults = self.instance.settings.faults;
        Situation { local, letter, now, lineages: None, faults, covering: false }
    }

    /// A machine with no threads, and the settings of this network.
    pub(super) fn template(&self) -> Machine<'a> {
        let mut machine = Machine::template(&self.instance.image, self.budget);
        (machine.fairness, machine.thin_draws) = (self.mode.fairness, self.mode.sample_seed);
        machine
    }

    pub(super) fn load(
        &self,
        local: LocalId,
        lineages: Option<&[Lineage]>,
    ) -> Result<Machine<'a>, StopReason> {
        let mut machine = self.template();
        machine.narrate = lineages.is_some();
        machine.fill(&self.locals.key(local.0).1, lineages.unwrap_or_default()).map(|()| machine)
    }

    fn load_in(&self, situation: Situation) -> Result<Machine<'a>, StopReason> {
        let mut machine = self.load(situation.local, situation.lineages)?;
        machine.now = self.time(situation.now);
        machine.coverage = situation.covering.then(|| self.instance.image.coverage());
        Ok(machine)
    }

    /// Makes a change to a place. A long computation is left in slices only where the check cannot
    /// tell: in a node, if it sees neither fairness, nor ends, nor a `val` that is still unbound.
    pub(super) fn change(
        &self,
        place: PlaceId,
        machine: &mut Machine<'a>,
        change: impl FnOnce(&mut Machine<'a>) -> Done,
    ) -> Done {
        if self.is_fair() || self.layout.place(place).is_site {
            return machine.in_round(change);
        }
        let exposed = self.observer.exposed(place);
        machine
            .finishing(change, |machine| self.observer.sees_end || machine.shows_unbound(exposed))
    }

    fn take(
        &self,
        place: PlaceId,
        machine: &mut Machine<'a>,
        choice: Choice,
        variant: u64,
    ) -> Done {
        match self.mode.fairness {
            Fairness::None => self.change(place, machine, |it| it.perform(choice, variant)),
            _ => machine.take_turn(choice, variant),
        }
    }

    /// A node takes one action or input at a time. A site takes one input, and runs until it has no
    /// internal action left.
    pub(super) fn outcomes(
        &self,
        situation: Situation,
        each: &mut dyn FnMut(Outcome<'a>) -> Done,
    ) -> Done {
        let place = self.locals.key(situation.local.0).0;
        let (is_site, local) = (self.layout.place(place).is_site, self.local(situation.local.0));
        if let Some(Letter { ticket, site, body }) = situation.letter.map(|id| self.letter(id)) {
            let deliver = |machine: &mut Machine| match body {
                Body::Request { method, args, awaited } => {
                    machine.serve(place, awaited.then_some(*ticket), *method, canon::unpack(args))
                }
                Body::Reply(reply) => machine.receive(ticket.call, canon::unpack(reply).pop()),
            };
            let start = || {
                let mut machine = self.load_in(situation)?;
                self.change(place, &mut machine, deliver).map(|()| machine)
            };
            let reply = matches!(body, Body::Reply(_));
            let from = if reply { *site } else { ticket.caller };
            let action = Action::Deliver { to: place, from, call: ticket.call.from, reply };
            return self.run_to_rest(situation, &start, (action, Vec::new()), each);
        }
        if local.restless {
            return self.restless_outcomes(situation, each);
        }
        if is_site && local.busy {
            // Its first transition is a duty, although no one thread's.
            let offers = vec![Duty::Turn(Pc::STOP)];
            let start = || {
                let mut machine = self.load_in(situation)?;
                machine.turns.taken.extend(offers.iter().filter(|_| self.is_fair()).cloned());
                Ok(machine)
            };
            let label = (Action::Inside(place, Pc::STOP), offers.clone());
            return self.run_to_rest(situation, &start, label, each);
        }
        let mut machine = self.load_in(situation)?;
        let output = self.observer.watch.output;
        if self.mode.reduce && !output && !self.observer.sees_last_move() {
            let crowd = machine.crowd(|value| !self.observer.watch.awaits(value));
            if let Some(&first) = crowd.first() {
                let action = Action::Inside(place, machine.position(first));
                self.change(place, &mut machine, |machine| machine.publish_all(&crowd))?;
                return each(Outcome { machine, action, offers: Vec::new(), alone: None });
            }
        }
        let choices = machine.choices();
        self.each_result(situation, machine, &choices, &mut |mut machine, choice, variant| {
            let (action, offers) =
                (action(place, &machine, choice), machine.duties(choice, variant));
            if is_site {
                let first = std::cell::Cell::new(Some(machine));
                let start = || {
                    let mut machine = first.take().map_or_else(|| self.load_in(situation), Ok)?;
                    self.take(place, &mut machine, choice, variant).map(|()| machine)
                };
                return self.run_to_rest(situation, &start, (action, offers), each);
            }
            let alone = machine.clique(choice, output);
            self.take(place, &mut machine, choice, variant)?;
            each(Outcome { machine, action, offers, alone })
        })
    }

    /// Gives `each` a fresh machine for every result of every choice. `first` is one such.
    fn each_result(
        &self,
        situation: Situation,
        first: Machine<'a>,
        choices: &[Choice],
        each: &mut dyn FnMut(Machine<'a>, Choice, u64) -> Done,
    ) -> Done {
        let mut results = first.every_variant(choices)?;
        results
            .retain(|&(choice, at)| situation.faults != Some(0) || !first.is_refusal(choice, at));
        let (size, mut first) = (self.locals.key(situation.local.0).1.len(), Some(first));
        let mut stretch = Stretch::default();
        for (choice, variant) in results {
            stretch.advance(1 + size / 16, self.budget, GREW)?;
            self.budget.poll(GREW)?;
            each(first.take().map_or_else(|| self.load_in(situation), Ok)?, choice, variant)?;
        }
        Ok(())
    }

    /// The outcomes once `start` has given a place its input.
    fn run_to_rest(
        &self,
        situation: Situation,
        start: &dyn Fn() -> Result<Machine<'a>, StopReason>,
        (action, offers): (Action, Vec<Duty>),
        each: &mut dyn FnMut(Outcome<'a>) -> Done,
    ) -> Done {
        self.budget.poll(GREW)?;
        let place = self.locals.key(situation.local.0).0;
        if !self.layout.place(place).is_site {
            return each(Outcome { machine: start()?, action, offers, alone: None });
        }
        let distinctions = Distinctions {
            output: self.observer.watch.output,
            most_refusals: situation.faults.map(|most| most as usize),
            every_order: self.mode.plain,
        };
        let ways = every_way(start, distinctions)?;
        ways.unbounded.into_iter().for_each(|pc| _ = self.unbounded.set((place, pc)));
        ways.machines.into_iter().try_for_each(|machine| {
            each(Outcome { machine, action: action.clone(), offers: offers.clone(), alone: None })
        })
    }

    /// A restless site takes one internal action at a time, and only those that keep it going round.
    /// The others are enabled all the same, which fairness counts.
    fn restless_outcomes(
        &self,
        situation: Situation,
        each: &mut dyn FnMut(Outcome<'a>) -> Done,
    ) -> Done {
        let place = self.locals.key(situation.local.0).0;
        let Some(circle) = self.circle(situation.local)? else {
            // Its form has changed since it came to its circle, so it has to find that again.
            let label = (Action::Inside(place, Pc::STOP), Vec::new());
            let mut restless =
                |way: Outcome<'a>| if way.machine.restless { each(way) } else { Ok(()) };
            return self.run_to_rest(situation, &|| self.load_in(situation), label, &mut restless);
        };
        let mut machine = self.load_in(situation)?;
        let choices = machine.internal_actions();
        let mut offers = Vec::from_iter(machine.all_duties(&choices)?);
        offers.retain(|duty| situation.faults.is_none() || !duty.is_refusal());
        let situation = Situation { faults: situation.faults.map(|_| 0), ..situation };
        self.each_result(situation, machine, &choices, &mut |mut machine, choice, variant| {
            let action = match choices.len() {
                1 => action(place, &machine, choice),
                // It could do something else, so it is not held up by a computation.
                _ => Action::Inside(place, machine.position(choice)),
            };
            machine.take_turn(choice, variant)?;
            if !circle.contains(&machine.canonical()?) {
                return Ok(());
            }
            each(Outcome { machine, action, offers: offers.clone(), alone: None })
        })
    }

    fn circle(&self, local: LocalId) -> Result<Option<Arc<HashSet<Canonical>>>, StopReason> {
        let key = self.locals.key(local.0);
        if let known @ Some(_) = self.circles.get(key) {
            return Ok(known);
        }
        let most_refusals = self.instance.settings.faults.map(|_| 0);
        let circle = circle_of(self.load(local, None)?, most_refusals)?.map(Arc::new);
        for (circle, state) in circle.iter().flat_map(|it| it.iter().map(move |state| (it, state)))
        {
            self.circles.insert((key.0, state.clone()), circle.clone());
        }
        Ok(circle)
    }
}

fn action(place: PlaceId, machine: &Machine, choice: Choice) -> Action {
    match choice {
        Choice::Compute => Action::Compute(place, machine.position(choice)),
        _ => Action::Inside(place, machine.position(choice)),
    }
}
