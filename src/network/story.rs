//! Runs transitions again for a trace, this time narrating.

use std::collections::BTreeMap;

use super::delays::{Delay, Passage};
use super::local::Traffic;
use super::situation::Situation;
use super::socket::{Body, Message, MessageId};
use super::tables::Network;
use super::times::TimeId;
use super::transition::{Taken, Transition};
use crate::budget::StopReason;
use crate::rewrite::canon::{self, Snapshot};
use crate::rewrite::{self, Effect, Event, Machine, Note, PlaceId, Ticket, Waiter};
use crate::value::Value;

/// What a place does in one transition.
pub struct Story {
    pub place: PlaceId,
    pub received: Option<Message>,
    pub reception: Reception,
    /// An event that sends a message comes with the delay that was chosen.
    pub events: Vec<(Event, Option<Delay>)>,
    /// The event, if any, by which an operation returns what no order explains, and what it could have.
    pub unexplained: Option<(usize, Vec<Value>)>,
    /// If a node takes several steps: how many events lead up to all that the check can see.
    pub seen_until: Option<usize>,
    after: Snapshot,
}

/// What becomes of a message that arrives.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reception {
    Taken,
    /// It waits for one that was sent before it.
    HeldBack,
    /// Its site is down.
    Dropped,
}

/// For each place of a state, how its threads came to be and what its local sites are called. A
/// story can be told without, but then has no names.
#[derive(Default)]
pub struct Lineages(BTreeMap<PlaceId, Snapshot>);

impl<'a> Network<'a> {
    /// Those of a state in which runs start.
    pub fn first_lineages(&self, state: &[u32]) -> Result<Lineages, StopReason> {
        let mut lineages = Lineages::default();
        for place in self.instance.image.ids() {
            let mut context = self.context(place);
            context.narrate = true;
            for (machine, _) in self.started(place, context)? {
                let snapshot = canon::snapshot(&machine)?;
                if snapshot.form == *self.locals.form(self.local_id(state, place)) {
                    lineages.0.insert(place, snapshot);
                }
            }
        }
        Ok(lineages)
    }

    /// A place that narrates. Lineages fit only the form that they were written with.
    fn narrating<'s>(
        &'s self,
        state: &[u32],
        lineages: &'s Lineages,
        place: PlaceId,
        message: Option<MessageId>,
    ) -> Situation<'s, 'a> {
        let mut at = self.situation(self.local_id(state, place), message, self.now(state));
        let fitting = lineages.0.get(&place).filter(|it| *it.form == *at.form);
        (at.context.narrate, at.lineages) = (true, fitting.map_or(&[][..], |it| &it.lineages[..]));
        at
    }

    fn load(&self, state: &[u32], place: PlaceId) -> Result<Machine<'a>, StopReason> {
        self.situation(self.local_id(state, place), None, TimeId::ZERO).load()
    }

    /// The story of each of some transitions of `state`. A tick has none.
    pub fn stories(
        &self,
        state: &[u32],
        lineages: &Lineages,
        transitions: &[Transition],
    ) -> Result<Vec<Option<Story>>, StopReason> {
        let source = |it: &Transition| {
            let input = it.taken.as_ref()?.input;
            Some((input.place, input.message, self.circumstances_id(state, input)))
        };
        let mut stories = Vec::new();
        for alike in transitions.chunk_by(|a, b| source(a) == source(b)) {
            let Some((place, message, circumstances)) = source(&alike[0]) else {
                stories.extend(alike.iter().map(|_| None));
                continue;
            };
            let situation =
                self.under(circumstances, self.narrating(state, lineages, place, message));
            let taken = Vec::from_iter(alike.iter().filter_map(|it| it.taken.as_ref()));
            let (mut wanted, mut at) = (taken.into_iter().peekable(), 0);
            self.places.outcomes(situation, &mut |mut outcome| {
                self.number_clocks(&mut outcome.machine)?;
                while let Some(Taken { passages, .. }) = wanted.next_if(|it| it.index == at) {
                    stories.push(Some(self.story(state, situation, &outcome.machine, passages)?));
                }
                at += 1;
                Ok(())
            })?;
        }
        Ok(stories)
    }

    fn story(
        &self,
        state: &[u32],
        at: Situation,
        machine: &Machine,
        passages: &[Passage],
    ) -> Result<Story, StopReason> {
        let (mut traffic, mut passages, mut events) =
            (self.traffic_of_input(at), passages.iter(), Vec::new());
        let mut seen_until = machine.log.seen_until.map(|_| 0);
        for (count, event) in (1..).zip(&machine.log.events) {
            let this = self.traffic_of(at.place, &event.effect, &traffic);
            traffic.extend(this);
            let passage = this
                .filter(|this| matches!(this, Traffic::Send { .. }))
                .and_then(|_| passages.next());
            events.push((event.clone(), passage.map(|it| it.delay)));
            if let (Some(Passage { copy: copy @ Some(_), .. }), Effect::Send(call, request)) =
                (passage, &event.effect)
            {
                let effect = Effect::Note(Note::Copy(*call, request.clone()));
                events.push((Event { effect, ..event.clone() }, *copy));
            }
            if machine.log.seen_until == Some(count) {
                seen_until = Some(events.len());
            }
        }
        Ok(Story {
            place: at.place,
            received: at.message.cloned(),
            reception: match at {
                Situation { is_early: true, .. } => Reception::HeldBack,
                Situation { is_down: true, .. } => Reception::Dropped,
                _ => Reception::Taken,
            },
            unexplained: self.unexplained(state, at.place, &events)?,
            events,
            seen_until,
            after: canon::snapshot(machine)?,
        })
    }

    fn unexplained(
        &self,
        state: &[u32],
        place: PlaceId,
        events: &[(Event, Option<Delay>)],
    ) -> Result<Option<(usize, Vec<Value>)>, StopReason> {
        let (mut state, histories) = (state.to_vec(), &self.histories);
        for (at, (event, _)) in events.iter().enumerate() {
            if let Effect::Mark(mark) = &event.effect
                && let Some(word) = self.layout.history_of(mark.spec)
            {
                let (before, mark) = (state[word], histories.mark(place, mark));
                state[word] = histories.after(before, mark, &*self.places.scheduler)?;
                if let [Ok(true), Ok(false)] =
                    [before, state[word]].map(|it| histories.is_explained(it))
                {
                    return Ok(Some((at, histories.possible_results(before, mark))));
                }
            }
        }
        Ok(None)
    }

    /// Brings `lineages` to the target of a transition.
    pub fn advance_lineages(
        &self,
        lineages: &mut Lineages,
        transition: &Transition,
        story: Option<Story>,
    ) -> Result<(), StopReason> {
        let Some(Story { place: caller, events, after, received, .. }) = story else {
            for (&place, snapshot) in &mut lineages.0 {
                match canon::aged(&snapshot.form, transition.delay) {
                    Some((form, _)) => snapshot.form = form,
                    None => self.retell(place, snapshot, transition, |it| {
                        rewrite::delta(it, transition.delay)
                    })?,
                }
            }
            return Ok(());
        };
        lineages.0.insert(caller, after);
        let answered = received
            .filter(|it| matches!(it.body, Body::Reply(_)))
            .map(|it| (it.ticket.call, it.site));
        let abandoned = events.into_iter().filter_map(|(event, _)| match event.effect {
            Effect::Abandon(call, site) => Some((call, site)),
            _ => None,
        });
        for (call, site) in answered.into_iter().chain(abandoned) {
            if let Some(snapshot) = lineages.0.get_mut(&site) {
                self.retell(site, snapshot, transition, |it| {
                    rewrite::forget(it, Ticket { caller, call })
                })?;
            }
        }
        Ok(())
    }

    /// Makes a change that involves no choice, unless the transition leaves the place as it is.
    fn retell(
        &self,
        place: PlaceId,
        snapshot: &mut Snapshot,
        transition: &Transition,
        change: impl FnOnce(&mut Machine<'a>) -> Result<(), StopReason>,
    ) -> Result<(), StopReason> {
        if snapshot.form != *self.locals.form(self.local_id(&transition.target, place)) {
            let mut machine = Machine::new(self.context(place));
            machine.context.narrate = true;
            rewrite::load(&mut machine, &snapshot.form, &snapshot.lineages)?;
            self.places.change(place, &mut machine, change)?;
            *snapshot = canon::snapshot(&machine)?;
        }
        Ok(())
    }

    /// What each thread of a place is waiting for.
    pub fn waiters(
        &self,
        state: &[u32],
        lineages: &Lineages,
        place: PlaceId,
    ) -> Result<Vec<Waiter>, StopReason> {
        Ok(rewrite::waiters(&self.narrating(state, lineages, place, None).load()?))
    }

    /// The leading `val`s of a place, for a reader.
    pub fn values(
        &self,
        state: &[u32],
        place: PlaceId,
    ) -> Result<BTreeMap<String, String>, StopReason> {
        let machine = self.load(state, place)?;
        let slots = self.instance.image.code_of(place).slots.iter().enumerate();
        let vals = slots.filter(|(_, slot)| slot.serve.is_none());
        Ok(vals
            .map(|(at, slot)| (slot.name.text.to_string(), rewrite::describe_slot(&machine, at)))
            .collect())
    }

    /// Whether two states differ at most in whose turn it is, which only fairness records.
    pub fn are_alike(&self, a: &[u32], b: &[u32]) -> Result<bool, StopReason> {
        let (mut a, b) = (a.to_vec(), b);
        for place in self.instance.image.ids().filter(|_| self.is_fair()) {
            let form = |state: &[u32]| {
                let mut machine = self.load(state, place)?;
                rewrite::forget_rounds(&mut machine);
                canon::form(&machine)
            };
            if form(&a)? == form(b)? {
                a[self.layout.machine(place)] = b[self.layout.machine(place)];
            }
        }
        Ok(a == b)
    }
}
