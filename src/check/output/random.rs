//! Seeded random runs: `simulate`, and `test --sample`.

use fastrand::Rng;

use super::blocks::Monitor;
use super::counterexample::Counterexample;
use crate::budget::{Budget, StopReason};
use crate::check::narrate::{Narrator, end_of};
use crate::check::setup::Setup;
use crate::check::{CheckResult, End, OutputBlock, Trace};
use crate::network::single_node::{self, NODE, Record};
use crate::network::{Mode, Network};
use crate::reduce::Reductions;
use crate::rewrite::{self, Context, PlaceId, time_overflow};
use crate::syntax::ast::PlaceKind;
use crate::time::Time;

/// The most transitions in one sampled run.
const LONGEST_SAMPLE: u64 = 10_000_000;

/// A crash that is drawn is taken one time in so many.
const CRASH_ODDS: usize = 20;

/// Hears of each transition, with what it prints, and says whether to go on.
type Listener<'l> = &'l mut dyn FnMut(Time, PlaceId, &str) -> bool;

impl Setup<'_> {
    pub(super) fn simulate(
        &self,
        seed: u64,
        budget: &Budget,
        output: &mut dyn FnMut(Time, &str, &str),
    ) -> Result<End, StopReason> {
        let (network, mut steps) = (self.network_for_sampling(seed, budget)?, 0);
        let mut listener = |time, place, text: &str| {
            if !text.is_empty() {
                output(time, self.label(place), text);
            }
            steps += 1;
            budget.count_states(steps).is_ok()
        };
        let (end, _) = self.random_run(network.as_ref(), seed, false, budget, &mut listener)?;
        end.ok_or_else(|| budget.stop(StopReason::Interrupted))
    }

    pub(super) fn sample(
        &self,
        blocks: &[OutputBlock],
        runs: u64,
        seed: u64,
        budget: &Budget,
        result: &mut CheckResult,
    ) -> Result<Option<Counterexample>, StopReason> {
        let (network, mut seeds) = (self.network_for_sampling(seed, budget)?, Rng::with_seed(seed));
        for _ in 0..runs {
            let seed = seeds.u64(..);
            let mut attempt = |narrate| {
                let (mut monitor, mut output, mut steps) = (Monitor::new(blocks), String::new(), 0);
                let mut listener = |_, _, text: &str| {
                    output += text;
                    steps += 1;
                    steps < LONGEST_SAMPLE && (text.is_empty() || monitor.feed(blocks, text))
                };
                let (end, trace) =
                    self.random_run(network.as_ref(), seed, narrate, budget, &mut listener)?;
                if steps >= LONGEST_SAMPLE {
                    return Err(StopReason::Other(format!(
                        "a run has not ended after {LONGEST_SAMPLE} steps"
                    )));
                }
                result.transitions += steps;
                Ok((end != Some(End::Halted) || !monitor.accepts(blocks))
                    .then_some(Counterexample { output, end, trace }))
            };
            if attempt(false)?.is_some() {
                return attempt(true);
            }
        }
        Ok(None)
    }

    fn network_for_sampling<'a>(
        &'a self,
        seed: u64,
        budget: &'a Budget,
    ) -> Result<Option<Network<'a>>, StopReason> {
        let mode = Mode { sample_seed: Some(seed), ..self.mode() };
        let reductions = Reductions::ALL.keeping_every_order();
        (!self.is_single_node()).then(|| self.network(mode, reductions, budget)).transpose()
    }

    /// The end is `None` if the listener has stopped the run. The trace is empty unless `narrate`.
    fn random_run(
        &self,
        network: Option<&Network>,
        seed: u64,
        narrate: bool,
        budget: &Budget,
        listener: Listener,
    ) -> Result<(Option<End>, Trace), StopReason> {
        let mut random = Rng::with_seed(seed);
        match network {
            Some(network) => self.random_walk(network, &mut random, narrate, budget, listener),
            None => self.random_run_of_node(&mut random, narrate, budget, listener),
        }
    }

    fn random_run_of_node(
        &self,
        random: &mut Rng,
        narrate: bool,
        budget: &Budget,
        listener: Listener,
    ) -> Result<(Option<End>, Trace), StopReason> {
        let mut context = Context::new(&self.instance.image, budget);
        context.narrate = narrate;
        let (mut machine, mut record) = (single_node::start(context)?, Record::default());
        let end = loop {
            budget.poll("the threads and values of one run")?;
            rewrite::collect_garbage(&mut machine)?;
            if let Some(choice) = rewrite::random_choice(&mut machine, PlaceKind::Node, random) {
                let variant = random.u64(..choice.variants(&machine));
                rewrite::perform(&mut machine, choice, variant)?;
                record.drain(&mut machine);
            } else if let Some(end) = record.tick(&mut machine, self.plan.bound)? {
                break Some(end.into());
            }
            if !listener(machine.context.now, NODE, &std::mem::take(&mut record.output)) {
                break None;
            }
        };
        Ok((end, self.trace_of_node(record)))
    }

    fn random_walk(
        &self,
        network: &Network,
        random: &mut Rng,
        narrate: bool,
        budget: &Budget,
        listener: Listener,
    ) -> Result<(Option<End>, Trace), StopReason> {
        let (mut worker, mut state, mut now) =
            (network.new_worker(), network.start_states()[0].clone(), Time::ZERO);
        let mut narrator = narrate.then(|| Narrator::new(self, network, &state)).transpose()?;
        let end = loop {
            budget.poll("the states of one run")?;
            let mut enabled = network.transitions(&mut worker, &state)?.0;
            if enabled.is_empty() {
                break end_of(network, &mut worker, &state)?;
            }
            let mut choice = random.usize(..enabled.len());
            // Most transitions may be crashes, so they are drawn less often than others.
            while enabled[choice].crashes() && random.usize(..CRASH_ODDS) > 0 {
                choice = random.usize(..enabled.len());
            }
            let mut taken = enabled.swap_remove(choice);
            if taken.place().is_none()
                && let Some(wait) = network.random_wait(&state, random)
            {
                taken = network.wait(&state, wait)?.unwrap_or(taken);
            }
            narrator.iter_mut().try_for_each(|narrator| narrator.take(choice, &taken))?;
            now = now.checked_add(taken.delay).ok_or_else(time_overflow)?;
            if !listener(
                now,
                taken.place().unwrap_or(PlaceId(0)),
                network.labels.output(taken.action),
            ) {
                break None;
            }
            state = taken.target;
        };
        Ok((
            end,
            narrator.map(Narrator::finish).transpose()?.map(|(trace, _)| trace).unwrap_or_default(),
        ))
    }
}
