//! The runs of one node as a graph whose edges are stretches of eager actions and ticks.

use hashbrown::HashSet;

use super::race_detector::RaceDetector;
use super::stretch::{Pause, Policy, perform};
use crate::budget::{StopReason, Stretch};
use crate::compile::Builtin;
use crate::network::parts::{Everything, Scheduler, Steps};
use crate::network::single_node::{self, Record, RunEnd};
use crate::reduce::sections::Sight;
use crate::reduce::stubborn::Stubborn;
use crate::reduce::switch::{Reduction, Reductions};
use crate::rewrite::canon::{self, Canonical};
use crate::rewrite::{self, Choice, Context, CycleWatch, Lineage, Machine, Pc};
use crate::time::Time;

/// This many ticks in a row count as one state, so that `--max-states` ends an endless run.
const TICKS_PER_STATE: u64 = 1_000;

/// What an exploration needs to know of the output.
#[derive(Clone, Copy)]
pub struct Interest {
    /// Only the multiset of lines matters.
    pub permutable: bool,
    /// Only the runs that end matter, and of the others just that they exist.
    pub only_ends: bool,
    /// More bytes than this are wrong in any case.
    pub most_output: usize,
}

/// The time, if it matters, and the machine. The program starts from the default.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct NodeState(Option<(Time, Canonical)>);

pub enum Target {
    State(NodeState),
    End(RunEnd),
    /// The graph lacks some runs, until this is learnt.
    Lesson(Lesson),
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Lesson {
    /// The actions of this code race.
    Races(Vec<Pc>),
    /// Lines commute only as long as each is printed whole, and one is not.
    Ragged,
}

/// The choices that start an edge, each with its result.
type Start = Vec<(Choice, u64)>;

pub struct Eager<'a> {
    context: Context<'a>,
    bound: Option<Time>,
    timed: bool,
    lines_commute: bool,
    stubborn: bool,
    policy: Policy,
    /// Which choices of a stored state are tried.
    scheduler: Box<dyn Scheduler>,
}

impl<'a> Eager<'a> {
    pub fn new(
        context: Context<'a>,
        bound: Option<Time>,
        interest: Interest,
        on: Reductions,
    ) -> Eager<'a> {
        let Interest { permutable: lines_commute, only_ends, most_output } = interest;
        let stubborn = only_ends && on.has(Reduction::Stubborn);
        Eager {
            context,
            bound,
            timed: bound.is_some() || context.image.program.uses(Builtin::Rtime),
            lines_commute,
            stubborn,
            policy: Policy {
                racy: HashSet::new(),
                most_output,
                batches: on.has(Reduction::Batch),
                // A wait that is put off for ever is never checked against the eager actions.
                sections: (only_ends && on.has(Reduction::Sections))
                    .then(|| Sight::new(context.image, None)),
            },
            scheduler: scheduler(context, stubborn, lines_commute),
        }
    }

    /// Makes this another graph, with other states and edges.
    pub fn learn(&mut self, lesson: Lesson) {
        match lesson {
            Lesson::Races(races) => self.policy.racy.extend(races),
            Lesson::Ragged => {
                self.lines_commute = false;
                self.scheduler = scheduler(self.context, self.stubborn, false);
            }
        }
    }

    /// What each edge prints, and where it leads. There is at least one.
    pub fn edges(&self, state: &NodeState) -> Result<Vec<(String, Target)>, StopReason> {
        let mut first = self.load(state, None)?;
        let (starts, mut first, mut edges) =
            (self.starts(&mut first, state)?, Some(first), Vec::new());
        for start in starts {
            self.context.budget.poll("the transitions of one state")?;
            let mut machine = first.take().map_or_else(|| self.load(state, None), Ok)?;
            let mut record = Record::default();
            match self.follow(&mut machine, &start, &mut record)? {
                lesson @ Target::Lesson(_) => return Ok(vec![(String::new(), lesson)]),
                target => edges.push((record.output, target)),
            }
        }
        Ok(edges)
    }

    /// Narrates the run that takes the edge with each of these indices in turn.
    pub fn narrate(&self, path: &[usize]) -> Result<Record, StopReason> {
        let (mut state, mut now, mut lineages) = (NodeState::default(), Time::ZERO, Vec::new());
        let mut record = Record::default();
        for &edge in path {
            let mut machine = self.load(&state, Some(&lineages))?;
            machine.context.now = now;
            let start = self.starts(&mut machine, &state)?.swap_remove(edge);
            if let Target::State(next) = self.follow(&mut machine, &start, &mut record)? {
                (state, now, lineages) =
                    (next, machine.context.now, canon::snapshot(&machine)?.lineages);
            }
        }
        Ok(record)
    }

    /// With `lineages`, the machine narrates.
    fn load(
        &self,
        state: &NodeState,
        lineages: Option<&[Lineage]>,
    ) -> Result<Machine<'a>, StopReason> {
        let mut context = self.context;
        context.narrate = lineages.is_some();
        let mut machine =
            if state.0.is_none() { single_node::start(context)? } else { Machine::new(context) };
        machine.attach(RaceDetector::new(self.lines_commute));
        if let Some((now, form)) = &state.0 {
            machine.context.now = *now;
            rewrite::load(&mut machine, form, lineages.unwrap_or_default())?;
        }
        Ok(machine)
    }

    /// A state that has no choice goes on by itself.
    fn starts(&self, machine: &mut Machine, state: &NodeState) -> Result<Vec<Start>, StopReason> {
        Ok(match state.0.is_some().then(|| self.scheduler.steps(machine)) {
            Some(Steps::Each(steps)) if !steps.is_empty() => {
                let choices = Vec::from_iter(steps.into_iter().map(|(choice, _)| choice));
                let choices = self.fewer(machine, choices);
                rewrite::every_variant(machine, &choices)?.into_iter().map(|it| vec![it]).collect()
            }
            Some(Steps::Together(choices)) => vec![choices.into_iter().map(|it| (it, 0)).collect()],
            _ => vec![Start::new()],
        })
    }

    /// The scheduler's choices, or all but the waits that can be put off, if those are fewer.
    fn fewer(&self, machine: &mut Machine, scheduled: Vec<Choice>) -> Vec<Choice> {
        let Some(judge) = self.policy.judge(machine) else { return scheduled };
        let all = Vec::from_iter(rewrite::choices(machine).into_iter().filter_map(Choice::thread));
        let needed = judge.needed(machine, &all);
        if needed.len() < scheduled.len() {
            needed.into_iter().map(Choice::Thread).collect()
        } else {
            scheduled
        }
    }

    /// Runs on to the next state worth storing, or to the end.
    fn follow(
        &self,
        machine: &mut Machine,
        start: &Start,
        record: &mut Record,
    ) -> Result<Target, StopReason> {
        start.iter().try_for_each(|&choice| perform(machine, choice, false))?;
        let (mut ticks, mut work, budget) =
            (CycleWatch::default(), Stretch::default(), self.context.budget);
        for passed in 0.. {
            budget.count_states(passed / TICKS_PER_STATE)?;
            let pause = self.policy.run(machine)?;
            record.drain(machine);
            match pause {
                _ if record.ragged && self.lines_commute => {
                    return Ok(Target::Lesson(Lesson::Ragged));
                }
                Pause::Race(races) => return Ok(Target::Lesson(Lesson::Races(races))),
                Pause::Choice => break,
                Pause::Idle => machine
                    .tracer::<RaceDetector>()
                    .into_iter()
                    .for_each(|(it, state)| it.barrier(state)),
            }
            if let Some(end) = record.tick(machine, self.bound)? {
                return Ok(Target::End(end));
            }
            work.advance(1, budget, "the output of one run")?;
            if !self.timed && ticks.repeats(machine, 1)? {
                break;
            }
        }
        let now = if self.timed { machine.context.now } else { Time::ZERO };
        Ok(Target::State(NodeState(Some((now, freeze(machine)?)))))
    }
}

fn scheduler(context: Context, stubborn: bool, lines_commute: bool) -> Box<dyn Scheduler> {
    let plain = Box::new(Everything);
    if stubborn { Box::new(Stubborn::new(plain, context.image, lines_commute)) } else { plain }
}

/// The form to store, which includes what the race detector still has to check.
fn freeze(machine: &mut Machine) -> Result<Canonical, StopReason> {
    let (terms, index) = (&machine.state().terms, machine.index());
    let threads =
        index.enabled.iter().chain(&index.parked).filter(|&&it| terms.waiting(it).is_some());
    let advance = (!index.clocks.is_empty()).then_some(None);
    let movers = Vec::from_iter(threads.map(|thread| Some(thread.id)).chain(advance));
    machine.tracer::<RaceDetector>().into_iter().for_each(|(it, _)| it.freeze(&movers));
    canon::form(machine)
}
