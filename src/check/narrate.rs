//! Builds a trace by walking the network, one transition at a time.

use std::collections::BTreeMap;

use super::claim::Witness;
use super::numbering::Numbering;
use super::setup::Setup;
use super::wording::no_order_explains;
use super::{End, PlaceInfo, Step, StepKind, Trace};
use crate::budget::StopReason;
use crate::network::single_node::{Moment, NODE, Record};
use crate::network::{Lineages, Network, Story, Timing, Transition, Worker};

use crate::rewrite::{Effect, Note, Ticket, time_overflow};
use crate::search::{ActionId, Reading};
use crate::time::Time;

pub struct Narrator<'a> {
    setup: &'a Setup<'a>,
    network: &'a Network<'a>,
    worker: Worker,
    pub state: Vec<u32>,
    pub lineages: Lineages,
    pub now: Time,
    trace: Trace,
    witness: Witness,
    numbering: Numbering,
    /// The first choice of a run also says where it starts: it counts on from the transitions of the
    /// earlier start states, of which there are this many.
    passed_over: usize,
    /// What the run has printed.
    pub output: String,
}

impl<'a> Narrator<'a> {
    pub fn new(
        setup: &'a Setup<'a>,
        network: &'a Network<'a>,
        start: &[u32],
    ) -> Result<Self, StopReason> {
        let state = start.to_vec();
        let place = |id| {
            let (name, site) = (setup.label(id).into(), setup.instance.is_site(id));
            Ok(PlaceInfo { name, site, values: network.values(&state, id)? })
        };
        let places = setup.instance.image.ids().map(place).collect::<Result<_, StopReason>>()?;
        let props = setup.props(network, &state)?;
        let trace = Trace { places, props, after_start_up: true, ..Trace::default() };
        let mut passed_over = 0;
        for earlier in network.start_states().iter().take_while(|&earlier| earlier != start) {
            passed_over += network.transitions(&mut network.new_worker(), earlier)?.0.len();
        }
        let mut narrator = Narrator {
            passed_over,
            setup,
            network,
            worker: network.new_worker(),
            lineages: network.first_lineages(&state)?,
            state,
            now: Time::ZERO,
            trace,
            witness: Witness::default(),
            numbering: Numbering::default(),
            output: String::new(),
        };
        narrator.observe()?;
        Ok(narrator)
    }

    fn observe(&mut self) -> Result<(), StopReason> {
        let Reading { atoms, alarm } = self.network.reading(&mut self.worker, &self.state)?;
        self.witness.moments.push((self.now, atoms));
        self.witness.alarm = alarm;
        Ok(())
    }

    /// The run will come back to the present state.
    pub fn start_loop(&mut self) {
        self.trace.loop_from = Some(self.trace.steps.len());
        self.witness.loop_from = Some(self.witness.moments.len() - 1);
    }

    pub fn enabled(&mut self) -> Result<Vec<Transition>, StopReason> {
        Ok(self.network.transitions(&mut self.worker, &self.state)?.0)
    }

    /// Takes the transitions with these actions and targets.
    pub fn follow(&mut self, path: &[(ActionId, Vec<u32>)]) -> Result<(), StopReason> {
        for (action, target) in path {
            let mut enabled = self.enabled()?.into_iter().enumerate();
            let found = enabled.find(|(_, next)| next.action == *action && next.target == *target);
            let (choice, transition) =
                found.ok_or_else(|| super::claim::internal_error("does not replay"))?;
            self.take(choice, &transition)?;
        }
        Ok(())
    }

    /// Takes a transition of this network. With clocks it may be a tick of any length.
    pub fn take_again(&mut self, transition: &Transition) -> Result<(), StopReason> {
        let enabled = self.enabled()?;
        let other = |it: &&Transition| it.place().is_some() && !it.is_like(transition);
        self.take(enabled.iter().take_while(other).count(), transition)
    }

    pub fn take(&mut self, choice: usize, transition: &Transition) -> Result<(), StopReason> {
        self.now = self.now.checked_add(transition.delay).ok_or_else(time_overflow)?;
        let story = self
            .network
            .stories(&self.state, &self.lineages, std::slice::from_ref(transition))?
            .pop()
            .flatten();
        let mut steps =
            self.setup.steps(self.network, &self.state, self.now, transition, story.as_ref())?;
        steps[0].choice = Some(choice + std::mem::take(&mut self.passed_over));
        if let Some(story) = &story {
            self.numbering.follow(story, &self.trace.steps, &mut steps);
            self.output.extend(story.events.iter().filter_map(|(event, _)| event.effect.output()));
        }
        self.network.advance_lineages(&mut self.lineages, transition, story)?;
        self.trace.steps.append(&mut steps);
        self.state.clone_from(&transition.target);
        self.observe()
    }

    pub fn finish(mut self) -> Result<(Trace, Witness), StopReason> {
        self.trace.end = end_of(self.network, &mut self.worker, &self.state)?;
        for place in
            self.setup.instance.image.ids().filter(|_| self.trace.end == Some(End::Deadlock))
        {
            let waiters = self.network.waiters(&self.state, &self.lineages, place)?;
            let since = |call| {
                let made_at = self.numbering.made_at(Ticket { caller: place, call })?;
                let Step { time, peer, label, .. } = &self.trace.steps[made_at];
                Some(format!("has waited since {time} for {} to answer {label}", peer.as_ref()?))
            };
            let waits = self.setup.waits(place, waiters, &since);
            self.trace.waits.extend(waits);
        }
        (self.witness.end, self.witness.last) = (self.trace.end, self.state);
        mark_timeouts(&mut self.trace.steps);
        if self.setup.instance.timing == Timing::Ranged {
            fill_in_delays(&mut self.trace);
        }
        Ok((self.trace, self.witness))
    }
}

/// How a run that is in `state` ends, if it can go no further.
pub fn end_of(
    network: &Network,
    worker: &mut Worker,
    state: &[u32],
) -> Result<Option<End>, StopReason> {
    let (enabled, cut) = network.transitions(worker, state)?;
    Ok((enabled.is_empty() || network.at_rest(state)).then(|| match (cut, network.halted(state)) {
        (Some(_), _) => End::Bound,
        (None, true) => End::Halted,
        (None, false) => End::Deadlock,
    }))
}

/// A delay from a range is settled only when its message arrives. One that never does is given the
/// upper end, which no run can have passed, unless it may arrive in the next round of the loop.
fn fill_in_delays(Trace { steps, loop_from, .. }: &mut Trace) {
    let upper_end = |step: &Step| step.range.as_ref()?.split_once("..")?.1.parse().ok();
    let mut under_way = BTreeMap::new();
    for at in 0..steps.len() {
        let Step { call: Some(call), time, .. } = steps[at] else { continue };
        if steps[at].range.is_some() {
            under_way.insert(call, at);
        } else if steps[at].is_input()
            && let Some(sent) = under_way.remove(&call)
        {
            steps[sent].delay = time.checked_sub(steps[sent].time);
        } else if let (StepKind::Abandon, Some(&sent)) = (steps[at].kind, under_way.get(&call))
            && steps[sent].kind == StepKind::Reply
        {
            steps[sent].delay = upper_end(&steps[sent]);
        }
    }
    for sent in under_way.into_values().filter(|&sent| loop_from.is_none_or(|from| sent < from)) {
        steps[sent].delay = upper_end(&steps[sent]);
    }
}

/// A timer is a timeout if its place gives up a call before it takes any other input.
fn mark_timeouts(steps: &mut [Step]) {
    let mut last_timer: BTreeMap<String, usize> = BTreeMap::new();
    for at in 0..steps.len() {
        let place = steps[at].place.clone();
        match steps[at].kind {
            StepKind::Tick => last_timer.clear(),
            StepKind::Timer => _ = last_timer.insert(place, at),
            StepKind::Receive | StepKind::Request | StepKind::Crash => {
                _ = last_timer.remove(&place)
            }
            StepKind::Abandon => last_timer
                .get(&place)
                .into_iter()
                .for_each(|&timer| steps[timer].kind = StepKind::Timeout),
            _ => {}
        }
    }
}

impl Setup<'_> {
    /// The trace of a program that is one node, from a machine that has narrated.
    pub(super) fn trace_of_node(&self, record: Record) -> Trace {
        let step = |(now, moment)| match moment {
            Moment::Event(event) => self.event_step(now, NODE, &event, None),
            Moment::Tick(passed) => Step::tick(now, passed),
        };
        Trace {
            steps: record.history.into_iter().map(step).collect(),
            places: vec![PlaceInfo {
                name: self.label(NODE).into(),
                site: false,
                values: BTreeMap::new(),
            }],
            waits: self.waits(NODE, record.waiters, &|_| None),
            after_start_up: true,
            ..Trace::default()
        }
    }

    /// The truth of the query's props. One that is in error leaves all of them unknown.
    pub(super) fn props(
        &self,
        network: &Network,
        state: &[u32],
    ) -> Result<BTreeMap<String, bool>, StopReason> {
        Ok(self
            .goal
            .labels
            .iter()
            .cloned()
            .zip(network.facts(state)?.unwrap_or_default())
            .collect())
    }

    /// The steps of one transition, of which there is at least one. `now` is the time after it.
    pub(super) fn steps(
        &self,
        network: &Network,
        from: &[u32],
        now: Time,
        transition: &Transition,
        story: Option<&Story>,
    ) -> Result<Vec<Step>, StopReason> {
        let Some(Story { place, received, reception, events, unexplained, seen_until, .. }) = story
        else {
            let ends = network.at_rest(from);
            return Ok(vec![if ends { Step::end(now) } else { Step::tick(now, transition.delay) }]);
        };
        let mut steps: Vec<Step> =
            received.iter().map(|message| self.arrival_step(now, message, *reception)).collect();
        steps.extend(
            events.iter().map(|(event, delay)| self.event_step(now, *place, event, *delay)),
        );
        if steps.is_empty() {
            steps.push(self.idle_step(now, *place));
        }
        let unexplained = unexplained.as_ref().map(|(event, possible)| {
            let at = event + usize::from(received.is_some());
            steps[at].causes = vec![no_order_explains(possible)];
            at
        });
        let crash = steps.iter().position(|step| step.kind == StepKind::Crash);
        // That a place which has crashed waits for no reply goes without saying.
        crash.into_iter().for_each(|at| steps[at + 1..].iter_mut().for_each(|it| it.minor = true));
        let mut values =
            changes(network.values(from, *place)?, network.values(&transition.target, *place)?);
        let props = changes(self.props(network, from)?, self.props(network, &transition.target)?);
        // A prop changes with the last write, if the place's values have changed at all.
        let writes = |step: &Step| {
            step.kind == StepKind::Local && !step.silent && !step.text.starts_with("reads")
        };
        let first_event = usize::from(received.is_some());
        let seen = seen_until.map_or(steps.len(), |events| (first_event + events).max(1));
        let write = steps[..seen].iter().rposition(writes).filter(|_| !values.is_empty());
        let cause = unexplained.or(crash).or(write).unwrap_or(seen - 1);
        if !self.instance.is_site(*place) {
            // Of several steps of a node, each shows the `val` that it is the last to change.
            for (step, (event, _)) in steps[first_event..].iter_mut().zip(events).rev() {
                let changed = val_called(&event.effect).filter(|_| writes(step));
                step.values.extend(changed.and_then(|name| values.remove_entry(name)));
            }
        }
        let step = &mut steps[cause];
        step.minor &= props.is_empty();
        step.props = props;
        step.values.append(&mut values);
        Ok(steps)
    }
}

/// The `val` whose local site, or a part of whose, is called.
fn val_called(effect: &Effect) -> Option<&str> {
    let Effect::Note(Note::Local { named: Some((name, _)), .. }) = effect else { return None };
    name.split(['(', '.']).next()
}

fn changes<T: PartialEq>(
    before: BTreeMap<String, T>,
    mut after: BTreeMap<String, T>,
) -> BTreeMap<String, T> {
    after.retain(|name, value| before.get(name) != Some(value));
    after
}
