//! Runs transitions again for a trace, this time narrating.

use std::collections::BTreeMap;

use super::Network;
use super::local::{LocalId, Wire};
use super::outcomes::Situation;
use super::settings::Delay;
use super::socket::{Letter, LetterId};
use super::transition::Transition;
use crate::budget::StopReason;
use crate::rewrite::canon::{self, Snapshot};
use crate::rewrite::{Effect, Event, Lineage, Machine, PlaceId, Ticket, Waiter};

/// What a place does in one transition.
pub struct Story {
    pub place: PlaceId,
    pub received: Option<Letter>,
    /// An event that sends a message comes with the delay that was chosen.
    pub events: Vec<(Event, Option<Delay>)>,
    after: Snapshot,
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
            let mut template = self.template();
            template.narrate = true;
            for machine in self.started(place, template)? {
                let snapshot = machine.snapshot()?;
                if snapshot.form == self.locals.key(self.local_in(state, place).0).1 {
                    lineages.0.insert(place, snapshot);
                }
            }
        }
        Ok(lineages)
    }

    pub(super) fn local_in(&self, state: &[u32], place: PlaceId) -> LocalId {
        LocalId(state[self.layout.machine(place)])
    }

    /// Lineages fit only the form that they were written with.
    fn lineages_of<'l>(&self, lineages: &'l Lineages, local: LocalId) -> &'l [Lineage] {
        let (place, form) = self.locals.key(local.0);
        lineages.0.get(place).filter(|it| it.form == *form).map_or(&[], |it| &it.lineages)
    }

    /// The story of each of some transitions of `state`. A tick has none.
    pub fn stories(
        &self,
        state: &[u32],
        lineages: &Lineages,
        transitions: &[Transition],
    ) -> Result<Vec<Option<Story>>, StopReason> {
        let source =
            |it: &Transition| it.taken.as_ref().map(|(input, ..)| (input.place, input.letter));
        let mut stories = Vec::new();
        for alike in transitions.chunk_by(|a, b| source(a) == source(b)) {
            let Some((place, letter)) = source(&alike[0]) else {
                stories.extend(alike.iter().map(|_| None));
                continue;
            };
            let local = self.local_in(state, place);
            let plain = self.situation(local, letter, self.now(state));
            let situation =
                Situation { lineages: Some(self.lineages_of(lineages, local)), ..plain };
            let taken = Vec::from_iter(alike.iter().filter_map(|it| it.taken.as_ref()));
            let (mut wanted, mut at) = (taken.into_iter().peekable(), 0);
            self.outcomes(situation, &mut |outcome| {
                while let Some((_, _, delays)) = wanted.next_if(|(_, index, _)| *index == at) {
                    stories.push(Some(self.story((place, letter), &outcome.machine, delays)?));
                }
                at += 1;
                Ok(())
            })?;
        }
        Ok(stories)
    }

    fn story(
        &self,
        (place, letter): (PlaceId, Option<LetterId>),
        machine: &Machine,
        delays: &[Delay],
    ) -> Result<Story, StopReason> {
        let (mut wire, mut delays) = (Vec::new(), delays.iter());
        let with_delay = |event: Event| {
            let this = self.to_wire(place, &event.effect, &wire);
            wire.extend(this);
            let posted = this.filter(|this| matches!(this, Wire::Post { .. }));
            (event, posted.and_then(|_| delays.next().copied()))
        };
        let events = machine.events.iter().cloned().map(with_delay).collect();
        let received = letter.map(|letter| self.letter(letter).clone());
        Ok(Story { place, received, events, after: machine.snapshot()? })
    }

    /// Brings `lineages` to the target of a transition.
    pub fn carry(
        &self,
        lineages: &mut Lineages,
        transition: &Transition,
        story: Option<Story>,
    ) -> Result<(), StopReason> {
        let Some(Story { place: caller, events, after, .. }) = story else {
            for (&place, snapshot) in &mut lineages.0 {
                match canon::aged(&snapshot.form, transition.delay) {
                    Some((form, _)) => snapshot.form = form,
                    None => {
                        self.retell(place, snapshot, transition, |it| it.delta(transition.delay))?
                    }
                }
            }
            return Ok(());
        };
        lineages.0.insert(caller, after);
        for (event, _) in events {
            if let Effect::Abandon(call, site) = event.effect
                && let Some(snapshot) = lineages.0.get_mut(&site)
            {
                self.retell(site, snapshot, transition, |it| it.forget(Ticket { caller, call }))?;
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
        if snapshot.form != self.locals.key(self.local_in(&transition.target, place).0).1 {
            let mut machine = self.template();
            machine.narrate = true;
            machine.fill(&snapshot.form, &snapshot.lineages)?;
            self.change(place, &mut machine, change)?;
            *snapshot = machine.snapshot()?;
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
        let local = self.local_in(state, place);
        Ok(self.load(local, Some(self.lineages_of(lineages, local)))?.waiters())
    }

    /// The leading `val`s of a place, for a reader.
    pub fn values(
        &self,
        state: &[u32],
        place: PlaceId,
    ) -> Result<BTreeMap<String, String>, StopReason> {
        let machine = self.load(self.local_in(state, place), None)?;
        let slots = self.instance.image.code_of(place).slots.iter().enumerate();
        let vals = slots.filter(|(_, slot)| slot.serve.is_none());
        Ok(vals.map(|(at, slot)| (slot.name.text.to_string(), machine.describe_slot(at))).collect())
    }

    /// Whether two states differ at most in whose turn it is, which only fairness records.
    pub fn are_alike(&self, a: &[u32], b: &[u32]) -> Result<bool, StopReason> {
        let (mut a, b) = (a.to_vec(), b);
        for place in self.instance.image.ids().filter(|_| self.is_fair()) {
            let form = |state: &[u32]| {
                let mut machine = self.load(self.local_in(state, place), None)?;
                machine.forget_rounds();
                machine.canonical()
            };
            if form(&a)? == form(b)? {
                a[self.layout.machine(place)] = b[self.layout.machine(place)];
            }
        }
        Ok(a == b)
    }
}
