//! A model's transitions, unreduced, for a person to look at: one path with its branches, or all.

use hashbrown::HashMap;

use super::narrate::{Narrator, end_of};
use super::setup::Setup;
use super::{End, Error, Model, Options, Step, Subject, Trace};
use crate::budget::StopReason;
use crate::network::{Lineages, Network, Story, Transition};
use crate::rewrite::time_overflow;
use crate::time::Time;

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
        work: impl FnOnce(&Setup, &Network) -> Result<T, StopReason>,
    ) -> Result<T, Error> {
        let (budget, plan) = (options.budget(), self.plan(subject, None, options)?);
        let done = plan.set_up(&budget)?.and_then(|setup| {
            // The transitions are numbered as in the traces of a check with these options.
            let reductions = options.reductions().keeping_every_order();
            work(&setup, &setup.network(setup.mode(), reductions, &budget)?)
        });
        done.map_err(|reason| Error::new(reason.to_string()))
    }

    /// The run that makes these choices, and the steps of each transition that it could take next.
    pub(crate) fn walk(
        &self,
        subject: &Subject,
        options: &Options,
        choices: &[usize],
    ) -> Result<(Trace, Vec<Vec<Step>>), Error> {
        self.with_network(subject, options, |setup, network| {
            let (mut choices, mut start) = (choices.to_vec(), 0);
            while let (Some(first), [here, _, ..]) =
                (choices.first_mut(), &network.start_states()[start..])
                && let Some(later) =
                    first.checked_sub(network.transitions(&mut network.new_worker(), here)?.0.len())
            {
                (*first, start) = (later, start + 1);
            }
            let mut narrator = Narrator::new(setup, network, &network.start_states()[start])?;
            for choice in choices {
                let enabled = narrator.enabled()?;
                let unknown = || {
                    StopReason::Other(format!(
                        "there is no transition {choice} at time {}",
                        narrator.now
                    ))
                };
                narrator.take(choice, enabled.get(choice).ok_or_else(unknown)?)?;
            }
            let enabled = narrator.enabled()?;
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
