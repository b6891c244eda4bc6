//! Chooses the searches that answer a query, and runs them.
//!
//! A model without ranges takes one search. One with ranges is tried on zones, and what they cannot
//! settle goes to the grid. Either starts again if it meets a timer that is finer than its unit.
//! Random runs take the place of each search, and no first try at a proof is made for them.

use super::conclude::Told;
use super::dense::give_times;
use super::sample::sample;
use super::setup::Setup;
use super::warnings::Review;
use super::{CheckResult, Options, RankStats, Stats, size};
use crate::budget::{Budget, StopReason};
use crate::network::{Clocks, Mode, Network};
use crate::reduce::{Reduced, Reduction};
use crate::search::zones::{Aim, Inclusion};
use crate::search::{self, Answer, Config, Counts, Question};
use crate::syntax::ast::Fairness;

pub struct Solver<'s> {
    pub setup: &'s Setup<'s>,
    pub options: &'s Options,
    pub budget: &'s Budget,
}

impl<'s> Solver<'s> {
    pub fn solve(&self, result: &mut CheckResult) -> Result<(), StopReason> {
        let Some(question) = &self.setup.goal.question else { return Ok(()) };
        let blank = result.clone();
        while let Some(scale) = self.setup.scale_of_zones(self.options) {
            let settled = self.on_zones(question, scale, result);
            if self.setup.scale_of_zones(self.options) == Some(scale) || result.trace.is_some() {
                match settled {
                    Ok(false) | Err(StopReason::TooManyClocks) => break,
                    done => return done.map(drop),
                }
            }
            self.budget.check()?;
            *result = blank.clone();
        }
        *result = blank;
        if self.proves_without_duties(question, result)? {
            return Ok(());
        }
        self.on_states(question, result)
    }

    /// Under `async`, the duty of each message to arrive needs clocks, and rules out `ample`. Without it
    /// there are the same finite runs and more endless ones. So what holds there does hold.
    fn proves_without_duties(
        &self,
        question: &Question,
        result: &mut CheckResult,
    ) -> Result<bool, StopReason> {
        let (own, reductions) = (self.setup.mode(), self.options.reductions());
        if own.clocks != Clocks::Untimed || !reductions.has(Reduction::Unfair) || self.samples() {
            return Ok(false);
        }
        let network = self.network(Mode::default())?;
        let system = Reduced::new(&network, reductions)?;
        match self.search(&system, question, result)? {
            answer @ (Answer::Holds | Answer::Stopped(_)) => {
                self.finish(&network, question, (answer, None), result).map(|()| true)
            }
            _ => Ok(false),
        }
    }

    /// Searches states that have one value for each clock, if there are clocks at all.
    fn on_states(&self, question: &Question, result: &mut CheckResult) -> Result<(), StopReason> {
        loop {
            let mode = self.setup.mode();
            if mode.arrivals && self.options.is_shared() {
                let reason = "a cluster cannot look for loops under `async` or a range with no upper \
                              end; run this check without --hosts";
                return Err(StopReason::Other(reason.into()));
            }
            let network = self.network(mode)?;
            let system = Reduced::new(&network, self.options.reductions())?;
            let answer = self.search(&system, question, result)?;
            let may_change = !answer.is_shown_by_its_run() && !matches!(answer, Answer::Stopped(_));
            if may_change && self.setup.is_too_coarse(mode) {
                continue;
            }
            if may_change && !self.survives_ties(question, mode, &answer)? {
                if self.setup.is_too_coarse(mode) {
                    continue;
                }
                let reason = "the answer rests on a message or a timer winning a tie now and then, \
                              which within a range it never has to; write the delays as `lo..hi:step`";
                return Err(StopReason::Other(reason.into()));
            }
            let told = answer.run().map(|run| self.setup.tell(&system, run)).transpose()?;
            return self.finish(&network, question, (answer, told), result);
        }
    }

    /// Rounding a run's times to the grid can turn a race into a tie, and strong fairness would then
    /// leave the run out. So an answer stands only if it does without that duty too.
    fn survives_ties(
        &self,
        question: &Question,
        mode: Mode,
        answer: &Answer,
    ) -> Result<bool, StopReason> {
        let on_grid = matches!(mode.clocks, Clocks::Grid(_));
        if !on_grid
            || mode.fairness != Fairness::Strong
            || !self.setup.needs_loops
            || self.samples()
        {
            return Ok(true);
        }
        let mode = Mode { weak_ties: true, ..mode };
        let network = self.network(mode)?;
        let system = Reduced::new(&network, self.options.reductions())?;
        match search::answer(&system, question, self.config(mode)).0 {
            Answer::Stopped(reason) => Err(reason),
            other => Ok(matches!(answer, Answer::Violated { .. }) || !other.is_shown_by_its_run()),
        }
    }

    /// It is false if zones cannot settle the question.
    fn on_zones(
        &self,
        question: &Question,
        scale: i64,
        result: &mut CheckResult,
    ) -> Result<bool, StopReason> {
        let (aim, asked) = Aim::of(question, self.setup.needs_loops);
        let mode = |aim| self.setup.zone_mode(scale, aim, false);
        if let Some(asked) = aim.for_a_proof(question)
            && self.proves_with_unions(
                self.setup.zone_mode(scale, aim, true),
                question,
                &asked,
                result,
            )?
        {
            return Ok(true);
        }
        let network = self.network(mode(aim))?;
        let system = Reduced::new(&network, self.options.reductions())?;
        match (question, self.search(&system, &asked, result)?) {
            (&Question::Latest(goal), Answer::Holds) => {
                let network = self.network(mode(Aim::Latest(goal)))?;
                let system = Reduced::new(&network, self.options.reductions())?;
                let time_of =
                    |state: &[u32]| system.zones.and_then(|it| it.latest(state[it.word()]));
                let (answer, counts) =
                    search::latest_by(&system, goal, time_of, self.config(network.mode));
                result.states += counts.states;
                result.transitions += counts.transitions;
                self.budget.check()?;
                // A time that has no limit is shown by a loop of ticks, which only the grid has.
                let unbounded = matches!(answer, Answer::Never { .. });
                Ok(!unbounded && self.with_times(&system, question, answer, result)?)
            }
            // These zones do not know how late a run is. The grid does.
            (Question::Latest(_), Answer::Unrefuted) => Ok(false),
            (Question::Latest(_), Answer::Violated { run, at_bound }) => self.with_times(
                &system,
                question,
                Answer::Never { run: Some(run), at_bound },
                result,
            ),
            (_, answer) => self.with_times(&system, question, answer, result),
        }
    }

    /// Unions leave far fewer zones, but no run to show. So only a proof is taken from them.
    fn proves_with_unions(
        &self,
        mode: Mode,
        question: &Question,
        asked: &Question,
        result: &mut CheckResult,
    ) -> Result<bool, StopReason> {
        let reductions = self.options.reductions();
        if !reductions.has_unions() || self.samples() {
            return Ok(false);
        }
        let network = self.network(mode)?;
        let (safe, counts) =
            search::is_safe(&Reduced::new(&network, reductions)?, asked, self.config(mode));
        self.count(&network, &counts, Vec::new(), result)?;
        if !safe? || matches!(question, Question::Deadline { .. }) && network.may_loop_in_no_time()
        {
            return Ok(false);
        }
        self.finish(&network, question, (Answer::Holds, None), result).map(|()| true)
    }

    /// Finishes with an answer from zones, unless its run is a loop that cannot be given times.
    fn with_times(
        &self,
        system: &Reduced,
        question: &Question,
        answer: Answer,
        result: &mut CheckResult,
    ) -> Result<bool, StopReason> {
        let told = match answer.run() {
            Some(_) => {
                match give_times(self.setup, system, &self.network(self.setup.mode())?, &answer)? {
                    None => return Ok(false),
                    told => told,
                }
            }
            None => None,
        };
        self.finish(system.network, question, (answer, told), result).map(|()| true)
    }

    fn samples(&self) -> bool {
        self.options.sample.is_some()
    }

    fn network(&self, mode: Mode) -> Result<Network<'s>, StopReason> {
        self.budget.renew();
        self.setup.network(mode, self.options.reductions(), self.budget)
    }

    fn config(&self, mode: Mode) -> Config<'s> {
        let progress = self.options.progress.as_deref().map(|it| it as &(dyn Fn(&Counts) + Sync));
        Config {
            threads: self.options.thread_count(),
            fair: mode.has_duties(),
            budget: self.budget,
            progress,
        }
    }

    /// One search, whose counts go into the result.
    fn search(
        &self,
        system: &Reduced,
        question: &Question,
        result: &mut CheckResult,
    ) -> Result<Answer, StopReason> {
        let config = self.config(system.network.mode);
        system.keep_for(question);
        let (answer, counts, ranks) = match self.options {
            #[cfg(feature = "cluster")]
            Options { cluster: Some(cluster), .. } => {
                super::cluster::answer(cluster, system, question, config)
            }
            &Options { sample: Some(runs), .. } => {
                let (answer, counts, record) = sample(system, question, config, runs, self.options);
                result.sample = Some(record);
                (answer, counts, Vec::new())
            }
            _ => {
                let (answer, counts) =
                    system.guessing(|| search::answer(system, question, config))?;
                (answer, counts, Vec::new())
            }
        };
        self.count(system.network, &counts, ranks, result).map(|()| answer)
    }

    fn count(
        &self,
        network: &Network,
        counts: &Counts,
        ranks: Vec<RankStats>,
        result: &mut CheckResult,
    ) -> Result<(), StopReason> {
        (result.states, result.transitions) = (counts.states, counts.transitions);
        result.stats = self.options.stats.then(|| self.stats(network, counts, ranks));
        // Some part of the work may have passed over a limit that it met.
        self.budget.check().map(|()| self.budget.renew()).inspect_err(|reason| {
            result.size = size::explain((self.setup, network, self.options), counts, reason)
        })
    }

    fn finish(
        &self,
        network: &Network,
        question: &Question,
        (answer, told): (Answer, Option<Told>),
        result: &mut CheckResult,
    ) -> Result<(), StopReason> {
        let Solver { setup, options, .. } = *self;
        setup.conclude(network, answer, told, result)?;
        let (config, states, shared) =
            (self.config(network.mode), result.states, options.is_shared());
        Review { setup, network, question, config, options, states, shared }.warn(result)
    }

    fn stats(&self, network: &Network, counts: &Counts, ranks: Vec<RankStats>) -> Stats {
        let labels = self.setup.instance.image.places.iter().map(|place| place.label.clone());
        let mut places: Vec<(String, u64)> = labels.zip(network.local_states()).collect();
        places.sort_by_key(|&(_, states)| std::cmp::Reverse(states));
        Stats {
            states_per_second: counts.states as f64 / self.budget.elapsed().as_secs_f64(),
            bytes_per_state: counts.bytes as f64 / counts.states.max(1) as f64,
            cache_hit_rate: network.cache_hit_rate(),
            places,
            ranks,
        }
    }
}
