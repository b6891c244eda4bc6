//! Running a place until it has no internal action left, in every way that it can be done.

use hashbrown::{HashMap, HashSet};

use super::action::Choice;
use super::canon::{self, Canonical};
use super::eager::CircleWatch;
use super::effect::{Effect, Event};
use super::machine::Machine;
use crate::budget::{StopReason, Stretch};

/// Which runs count as different, and which count at all.
#[derive(Clone, Copy, Default)]
pub struct Distinctions {
    pub output: bool,
    /// The most refusals that one run may meet, when faults are limited.
    pub most_refusals: Option<usize>,
}

/// A state with several internal actions, and how the run came to it.
struct Fork {
    state: Canonical,
    events: Vec<Event>,
    reached_from: Vec<usize>,
}

struct Exploration<'a> {
    distinctions: Distinctions,
    forks: Vec<Fork>,
    known: HashMap<(Canonical, Vec<u8>), usize>,
    ends: Vec<Machine<'a>>,
    known_ends: HashSet<(Canonical, Vec<u8>)>,
    /// The forks from which an end is one stretch away.
    can_end: Vec<usize>,
}

impl<'a> Machine<'a> {
    /// The machines, each with its events, in which no internal action is left. If some way goes on
    /// forever with no way out, one machine on that way is listed too.
    pub fn every_way(self, distinctions: Distinctions) -> Result<Vec<Machine<'a>>, StopReason> {
        let template = self.blank();
        let mut all = Exploration {
            distinctions,
            forks: Vec::new(),
            known: HashMap::new(),
            ends: Vec::new(),
            known_ends: HashSet::new(),
            can_end: Vec::new(),
        };
        let mut read_clock = all.follow(self, None)?;
        let (mut next, mut stretch) = (0, Stretch::default());
        while next < all.forks.len() {
            let (state, events) = (all.forks[next].state.clone(), all.forks[next].events.clone());
            let mut machine = template.load(&state)?;
            let choices = machine.internal_choices(distinctions);
            for (choice, variant) in machine.every_variant(&choices)? {
                let grew = "the ways in which one site can handle one input";
                stretch.advance(1 + state.len() / 16, template.budget, grew)?;
                let mut machine = template.load(&state)?;
                machine.events = events.clone();
                machine.perform(choice, variant)?;
                read_clock |= all.follow(machine, Some(next))?;
            }
            next += 1;
        }
        if let Some(fork) = all.first_endless() {
            let mut machine = template.load(&fork.state)?;
            machine.events = fork.events.clone();
            all.ends.push(machine);
        }
        for machine in &mut all.ends {
            machine.read_clock = read_clock;
            machine.called_def |= !all.forks.is_empty();
        }
        Ok(all.ends)
    }

    /// The internal actions, or just a few of them if their order among the rest makes no difference.
    fn internal_choices(&mut self, distinctions: Distinctions) -> Vec<Choice> {
        let mut choices = self.choices();
        choices.retain(|&choice| !self.is_timer(choice));
        if let Some(first) =
            choices.iter().find_map(|&choice| self.clique(choice, distinctions.output))
        {
            choices.retain(|&choice| self.clique(choice, distinctions.output) == Some(first));
        }
        choices
    }
}

impl<'a> Exploration<'a> {
    /// Runs on to the next fork or end. Returns whether the clock was read on the way.
    fn follow(
        &mut self,
        mut machine: Machine<'a>,
        from: Option<usize>,
    ) -> Result<bool, StopReason> {
        let mut watch = CircleWatch::default();
        let ended = loop {
            match machine.internal_choices(self.distinctions)[..] {
                [] => break true,
                [only] if machine.variants(only) == 1 => {
                    let steps =
                        if only == Choice::Compute { machine.fuel_for_one_transition() } else { 1 };
                    machine.perform(only, 0)?;
                    if watch.repeats(&mut machine, steps)? {
                        break machine.internal_choices(self.distinctions).is_empty();
                    }
                }
                _ => break false,
            }
        };
        let read_clock = machine.read_clock;
        if ended && from.is_none() {
            self.ends.push(machine);
            return Ok(read_clock);
        }
        let Some(effects) = self.signature(&machine.events) else { return Ok(read_clock) };
        let key = (machine.canonical()?, effects);
        if ended {
            self.can_end.extend(from);
            if self.known_ends.insert(key) {
                self.ends.push(machine);
            }
        } else {
            let state = key.0.clone();
            let fork = *self.known.entry(key).or_insert(self.forks.len());
            if fork == self.forks.len() {
                self.forks.push(Fork { state, events: machine.events, reached_from: Vec::new() });
            }
            self.forks[fork].reached_from.extend(from);
        }
        Ok(read_clock)
    }

    /// What others can tell of `events`, or `None` if they hold more refusals than are allowed.
    fn signature(&self, events: &[Event]) -> Option<Vec<u8>> {
        let (mut parts, mut output) = (Vec::new(), String::new());
        let (mut refusals, mut failed) = (0, false);
        for Event { effect, .. } in events {
            if self.distinctions.output {
                output.extend(effect.output());
            }
            match effect {
                Effect::Send(call, request) => {
                    parts.push((
                        Some(*call),
                        0,
                        request.site,
                        request.method,
                        canon::pack(&request.args),
                    ));
                }
                Effect::Abandon(call, site) => {
                    parts.push((Some(*call), 1, *site, 0, Canonical::default()))
                }
                Effect::Reply(ticket, value) => {
                    parts.push((
                        Some(ticket.call),
                        2,
                        ticket.caller,
                        0,
                        canon::pack(value.as_slice()),
                    ));
                }
                Effect::Publish(value, _) => {
                    parts.push((
                        None,
                        3,
                        super::PlaceId(0),
                        0,
                        canon::pack(&[value.clone()][..value.is_data().into()]),
                    ));
                }
                Effect::Refused(_) => refusals += 1,
                Effect::Fault(_) => failed = true,
                Effect::Print(_) | Effect::Note(_) => {}
            }
        }
        // The order matters only among the events of one call.
        parts.sort_by_key(|&(call, kind, place, ..)| (call, (kind == 2).then_some(place)));
        let refusals = match self.distinctions.most_refusals {
            Some(most) if refusals > most => return None,
            Some(_) => refusals,
            None => refusals.min(1),
        };
        Some(format!("{parts:?}{refusals}{failed}{output}").into_bytes())
    }

    fn first_endless(&mut self) -> Option<&Fork> {
        let mut can_end = vec![false; self.forks.len()];
        while let Some(fork) = self.can_end.pop() {
            if !std::mem::replace(&mut can_end[fork], true) {
                self.can_end.append(&mut self.forks[fork].reached_from);
            }
        }
        can_end.iter().position(|&can| !can).map(|fork| &self.forks[fork])
    }
}
