//! Takes random runs in rounds, and draws an answer from them.
//!
//! Threads share the runs of a round, each of which has a seed of its own, and the runs are judged in
//! their order. So the answer does not depend on the threads.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use fastrand::Rng;
use rayon::prelude::*;

use super::chance::{Chance, IsFault};
use super::part::Part;
use super::shorten::shorten;
use super::walk::{Finish, Walk, Walker};
use crate::budget::StopReason;
use crate::logic::Ltl;
use crate::search::decide::Plan;
use crate::search::errors::lost_run;
use crate::search::observer::CachedObserver;
use crate::search::pool::ThreadPool;
use crate::search::{Answer, Config, Counts, Ending, Question, Run, System};

const ROUND: u64 = 32;
/// Loops are looked for whenever the runs have doubled or have passed this many distinct states,
/// which are then forgotten.
const MOST_MARKED: usize = 16_384;
/// Where runs are endless, many short ones find more than a few long ones. So only one in so many
/// may be as long as is allowed. The others get this many steps, or twice those of a run that ended.
const LONG_RUN_EVERY: usize = 16;
const SHORT_RUN: usize = 500;

#[derive(Clone, Copy)]
pub struct Sampling<'a> {
    pub runs: u64,
    pub seed: u64,
    /// No run has more steps than this.
    pub longest: usize,
    pub is_fault: IsFault<'a>,
}

/// What the runs so far have done.
#[derive(Clone, Copy, Default)]
pub struct Tally {
    pub runs: u64,
    pub steps: u64,
    /// The runs that were too long.
    pub cut_off: u64,
}

impl Tally {
    /// A state counts each time that a run passes it.
    pub fn counts(&self) -> Counts {
        Counts { states: self.steps + self.runs, transitions: self.steps, ..Counts::default() }
    }
}

/// What random runs show of `question`: `Unrefuted`, or an answer with a run of the system.
///
/// That run says nothing of others. So `Reached` is only the best time that was seen, and
/// `at_bound` only means that no counterexample was seen that does without the cut.
pub fn sample<S: System>(
    system: &S,
    question: &Question,
    config: Config,
    sampling: Sampling,
) -> (Answer, Tally) {
    let mut tally = Tally::default();
    let answer = Plan::new(question, config.budget).and_then(|plan| {
        let walker = || Walker::new(system, CachedObserver::new(&*plan.observer), config.budget);
        let pool = ThreadPool::new(config.threads, config.budget.tuning);
        let mut sampler = Sampler {
            system,
            question,
            config,
            sampling,
            initial: system.initial(),
            walkers: std::iter::repeat_with(walker)
                .take(pool.threads.min(ROUND as usize))
                .collect(),
            pool,
            short_run: SHORT_RUN,
            marks: plan.endless.is_some(),
            tally: &mut tally,
        };
        sampler.answer()
    });
    (answer.unwrap_or_else(Answer::Stopped), tally)
}

struct Sampler<'a, S: System> {
    system: &'a S,
    question: &'a Question,
    config: Config<'a>,
    sampling: Sampling<'a>,
    initial: Vec<Vec<u32>>,
    walkers: Vec<Walker<'a, S>>,
    pool: ThreadPool,
    short_run: usize,
    /// Whether there is something to look for that the observer does not see.
    marks: bool,
    tally: &'a mut Tally,
}

impl<S: System> Sampler<'_, S> {
    fn answer(&mut self) -> Result<Answer, StopReason> {
        let asked = match *self.question {
            Question::Latest(goal) => &Question::Holds(Ltl::Eventually(Box::new(Ltl::Atom(goal)))),
            ref other => other,
        };
        let (mut seeds, mut part) = (Rng::with_seed(self.sampling.seed), Part::new(self.system));
        let (mut best, mut at_bound) = (None::<Walk>, None);
        while self.tally.runs < self.sampling.runs {
            let runs = ROUND.min(self.sampling.runs - self.tally.runs);
            for walk in self.round(&Vec::from_iter((0..runs).map(|_| seeds.u64(..))))? {
                self.count(&walk);
                part.mark(if self.marks { &walk.words } else { &[] });
                let beats = |is_better: fn(&Walk, &Walk) -> bool| {
                    best.as_ref().is_none_or(|best| is_better(&walk, best))
                };
                let is_best = match (self.question, walk.finish) {
                    (Question::Earliest(_), Finish::Hit) => {
                        beats(|walk, best| walk.length() < best.length())
                    }
                    (Question::Latest(_), Finish::Settled) => {
                        beats(|walk, best| walk.time > best.time)
                    }
                    _ if walk.is_witness() => return self.shortened(asked, &self.run_of(walk)),
                    _ => false,
                };
                best = if is_best { Some(walk) } else { best };
            }
            let is_due = self.tally.runs.is_power_of_two() || self.tally.runs == self.sampling.runs;
            if self.marks && (is_due || part.len() >= MOST_MARKED) {
                let found = std::mem::replace(&mut part, Part::new(self.system))
                    .search(asked, self.config)?;
                match found {
                    Some(Answer::Violated { run, at_bound: true }) => {
                        _ = at_bound.get_or_insert(run)
                    }
                    Some(other) => return self.shortened(asked, other.run().ok_or_else(lost_run)?),
                    None => {}
                }
            }
        }
        match (at_bound, best, self.question) {
            (Some(run), ..) => self.shortened(asked, &run),
            (_, Some(walk), Question::Earliest(_)) => self.shortened(asked, &self.run_of(walk)),
            (_, Some(walk), _) => Ok(Answer::Reached { time: walk.time, run: self.run_of(walk) }),
            (None, None, _) => Ok(Answer::Unrefuted),
        }
    }

    /// A walk for each seed, in that order.
    fn round(&mut self, seeds: &[u64]) -> Result<Vec<Walk>, StopReason> {
        let (next, Sampling { longest, is_fault, .. }) = (AtomicUsize::new(0), self.sampling);
        let (initial, mut walks) = (&self.initial, Vec::new());
        let short_run = self.short_run.min(longest);
        let work = |walker: &mut Walker<S>| {
            let turns = std::iter::repeat_with(|| next.fetch_add(1, Relaxed));
            let turns = turns.take_while(|&turn| turn < seeds.len());
            Vec::from_iter(turns.map(|turn| {
                let mut random = Rng::with_seed(seeds[turn]);
                let start = &initial[random.usize(..initial.len())];
                let mut chance = Chance::new(random.u64(..), is_fault);
                let steps = if turn % LONG_RUN_EVERY == 0 { longest } else { short_run };
                (turn, walker.walk(start, steps, |state, edges| Some(chance.pick(state, edges))))
            }))
        };
        match self.pool.for_search(self.tally.steps) {
            Some(threads) => threads
                .install(|| walks.par_extend(self.walkers.par_iter_mut().flat_map_iter(work))),
            None => walks = work(&mut self.walkers[0]),
        }
        walks.sort_by_key(|&(turn, _)| turn);
        self.config.progress.inspect(|progress| progress(&self.tally.counts()));
        walks.into_iter().map(|(_, walk)| walk).collect()
    }

    fn count(&mut self, walk: &Walk) {
        self.tally.runs += 1;
        self.tally.steps += walk.choices.len() as u64;
        match walk.finish {
            Finish::CutOff => self.tally.cut_off += 1,
            _ => self.short_run = self.short_run.max(2 * walk.choices.len()),
        }
    }

    fn run_of(&self, walk: Walk) -> Run {
        let states = walk.words.chunks_exact(self.system.width()).map(<[u32]>::to_vec);
        Run { states: states.collect(), choices: walk.choices, ending: Ending::Open }
    }

    fn shortened(&mut self, asked: &Question, run: &Run) -> Result<Answer, StopReason> {
        let answer = shorten((self.system, asked, self.config), &mut self.walkers[0], run)?;
        Ok(match (self.question, answer) {
            (Question::Latest(_), Answer::Violated { run, at_bound }) => {
                Answer::Never { run: Some(run), at_bound }
            }
            (_, answer) => answer,
        })
    }
}
