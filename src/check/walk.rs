//! A model's transitions, unreduced, for a person to look at: one path with its branches, or all.

use hashbrown::HashMap;
use serde::Deserialize;

use super::narrate::{Narrator, end_of};
use super::setup::Setup;
use super::wording::{FOR_EVER, PAST_THE_BOUND};
use super::{End, Error, Model, Options, Step, Subject, Trace};
use crate::budget::StopReason;
use crate::network::{Lineages, Network, Story, Transition, Wait};
use crate::rewrite::time_overflow;
use crate::time::Time;

/// One transition of a run that a person makes.
#[derive(Clone, Deserialize)]
#[serde(untagged)]
pub enum Pick {
    /// By its index among those enabled.
    Choice(usize),
    /// A tick, also by the label of its step, such as `+1/2`. With ranges it may have any length.
    Tick(usize, String),
}

pub struct StateGraph {
    pub nodes: Vec<GraphNode>,
    pub edges: Vec<(usize, usize, Vec<Step>)>,
}

pub struct GraphNode {
    /// Set when time is part of the state.
    pub time: Option<Time>,
    /// The props that are true.
    pub props: Vec<String>,
    /// `Place.val = contents`
    pub values: Vec<String>,
    pub end: Option<End>,
    pub initial: bool,
}

impl Model {
    fn with_network<T>(
        &self,
        subject: &Subject,
        options: &Options,
        work: impl Fn(&Setup, &Network) -> Result<T, StopReason>,
    ) -> Result<T, Error> {
        let (budget, plan) = (options.budget(), self.plan(subject, None, options)?);
        let done = plan.set_up(&budget)?.and_then(|setup| {
            // The transitions are numbered as in the traces of a check with these options.
            let reductions = options.reductions().keeping_every_order();
            setup.refining(|mode| work(&setup, &setup.network(mode, reductions, &budget)?))
        });
        done.map_err(|reason| Error::new(reason.to_string()))
    }

    /// The run that makes these choices, and the steps of each transition that it could take next.
    pub(crate) fn walk(
        &self,
        subject: &Subject,
        options: &Options,
        picks: &[Pick],
    ) -> Result<(Trace, Vec<Vec<Step>>), Error> {
        self.with_network(subject, options, |setup, network| {
            let (mut picks, mut start) = (picks.to_vec(), 0);
            while let (Some(Pick::Choice(first) | Pick::Tick(first, _)), [here, _, ..]) =
                (picks.first_mut(), &network.start_states()[start..])
                && let Some(later) =
                    first.checked_sub(network.transitions(&mut network.new_worker(), here)?.0.len())
            {
                (*first, start) = (later, start + 1);
            }
            let mut narrator = Narrator::new(setup, network, &network.start_states()[start])?;
            for pick in picks {
                let (found, name) = match pick {
                    Pick::Tick(_, label) if network.has_clocks() => {
                        let tick = wait_of(&label).map(|wait| network.wait(&narrator.state, wait));
                        (tick.transpose()?.flatten(), label)
                    }
                    Pick::Choice(choice) | Pick::Tick(choice, _) => {
                        (narrator.enabled()?.into_iter().nth(choice), choice.to_string())
                    }
                };
                let unknown = || format!("there is no transition {name} at time {}", narrator.now);
                narrator.take_again(&found.ok_or_else(|| StopReason::Other(unknown()))?)?;
            }
            let mut enabled = narrator.enabled()?;
            enabled.retain(|it| it.place().is_some() || !network.has_clocks());
            for wait in
                network.telling_waits(&narrator.state).into_iter().filter(|_| network.has_clocks())
            {
                enabled.extend(network.wait(&narrator.state, wait)?);
            }
            let here = (&narrator.state[..], &narrator.lineages);
            let mut next = setup.previews(network, here, narrator.now, &enabled)?;
            next.iter_mut().enumerate().for_each(|(choice, steps)| steps[0].choice = Some(choice));
            Ok((narrator.finish()?.0, next))
        })
    }

    /// Every state and transition, unless there are more than `max_states` states.
    pub(crate) fn graph(
        &self,
        subject: &Subject,
        options: &Options,
        max_states: usize,
    ) -> Result<StateGraph, Error> {
        self.with_network(subject, options, |setup, network| {
            let (mut worker, mut graph) = (network.new_worker(), StateGraph { nodes: Vec::new(), edges: Vec::new() });
            let mut states = Vec::from_iter(network.start_states().iter().map(|state| (state.clone(), Time::ZERO)));
            let mut numbers: HashMap<_, _> = network.start_states().iter().cloned().zip(0..).collect();
            while let Some((state, now)) = states.get(graph.nodes.len()).cloned() {
                let enabled = network.transitions(&mut worker, &state)?.0;
                let previews = setup.previews(network, (&state, &Lineages::default()), now, &enabled)?;
                for (transition, steps) in enabled.into_iter().zip(previews) {
                    let target = *numbers.entry(transition.target.clone()).or_insert(states.len());
                    states.extend((target == states.len()).then(|| (transition.target, steps[0].time)));
                    graph.edges.push((graph.nodes.len(), target, steps));
                    if states.len() > max_states {
                        return Err(StopReason::Other(format!(
                            "the model has more than {max_states} states, too many to draw; \
                             make it smaller with --within or --set, or step through it with `orcheck explore`"
                        )));
                    }
                }
                let mut values = Vec::new();
                for place in setup.instance.image.ids() {
                    let written = |(name, value)| format!("{}.{name} = {value}", setup.label(place));
                    values.extend(network.values(&state, place)?.into_iter().map(written));
                }
                graph.nodes.push(GraphNode {
                    time: network.time_in(&state),
                    props: setup.props(network, &state)?.into_iter().filter(|&(_, truth)| truth).map(|(name, _)| name).collect(),
                    values,
                    end: end_of(network, &mut worker, &state)?,
                    initial: graph.nodes.len() < network.start_states().len(),
                });
            }
            Ok(graph)
        })
    }
}

fn wait_of(label: &str) -> Option<Wait> {
    let length = || label.strip_prefix('+')?.parse().ok().map(Wait::For);
    match label {
        PAST_THE_BOUND => Some(Wait::PastTheBound),
        FOR_EVER => Some(Wait::ForEver),
        _ => length(),
    }
}

impl Setup<'_> {
    /// The steps of each transition that `state` could take at time `now`.
    pub(super) fn previews(
        &self,
        network: &Network,
        (state, lineages): (&[u32], &Lineages),
        now: Time,
        transitions: &[Transition],
    ) -> Result<Vec<Vec<Step>>, StopReason> {
        let steps = |(transition, story): (&Transition, Option<Story>)| {
            let then = now.checked_add(transition.delay).ok_or_else(time_overflow)?;
            self.steps(network, state, then, transition, story.as_ref())
        };
        transitions.iter().zip(network.stories(state, lineages, transitions)?).map(steps).collect()
    }
}
