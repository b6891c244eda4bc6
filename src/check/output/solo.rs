//! The runs of a program that is one node. An edge is a whole stretch of eager actions and ticks,
//! so a state is stored only where there is a real choice.

use std::rc::Rc;

use super::graph::{Abort, Edges, Interest, Runs, Target};
use crate::budget::{Budget, StopReason, Stretch};
use crate::check::setup::Setup;
use crate::check::{End, PlaceInfo, Step, Trace, Wait};
use crate::compile::Builtin;
use crate::rewrite::{CircleWatch, Lineage, Machine, Pause, PlaceId, Racy, time_overflow};
use crate::time::Time;

const NODE: PlaceId = PlaceId(0);

/// This many ticks in a row count as one state, so that `--max-states` ends an endless run.
const TICKS_PER_STATE: u64 = 1_000;

/// The time, if it matters, and the machine. The program starts from `None`.
type State = Option<(Time, Rc<[u8]>)>;

pub struct Solo<'a> {
    setup: &'a Setup<'a>,
    budget: &'a Budget,
    interest: Interest,
    timed: bool,
    racy: Racy,
    /// Whether the machines record the code that they reach.
    pub covering: bool,
}

/// What a stretch of a run leaves behind.
#[derive(Default)]
pub struct Record {
    pub output: String,
    pub steps: Vec<Step>,
    waits: Vec<Wait>,
    /// Something was printed that is not whole, non-empty lines.
    ragged: bool,
}

impl Setup<'_> {
    /// Moves the machine's events into `record`.
    pub(super) fn drain(&self, machine: &mut Machine, record: &mut Record) {
        for event in machine.events.drain(..) {
            if let Some(text) = event.effect.output() {
                record.ragged |=
                    !text.ends_with('\n') || text.starts_with('\n') || text.contains("\n\n");
                record.output += &text;
            }
            if machine.narrate {
                record.steps.push(self.event_step(machine.now, NODE, &event, None));
            }
        }
    }

    /// Lets time pass in a machine that has nothing to do, or says how its run ends.
    pub(super) fn pass_time(
        &self,
        machine: &mut Machine,
        record: &mut Record,
    ) -> Result<Option<End>, StopReason> {
        let Some(passed) = machine.mte()? else {
            if machine.narrate {
                record.waits = self.waits(NODE, machine.waiters(), &|_| None);
            }
            return Ok(Some(if machine.finished() { End::Halted } else { End::Deadlock }));
        };
        machine.now = machine.now.checked_add(passed).ok_or_else(time_overflow)?;
        if self.plan.bound.is_some_and(|bound| machine.now > bound) {
            return Ok(Some(End::Bound));
        }
        record.steps.extend(machine.narrate.then(|| Step::tick(machine.now, passed)));
        machine.delta(passed).map(|()| None)
    }

    pub(super) fn solo_template<'a>(&'a self, budget: &'a Budget, narrate: bool) -> Machine<'a> {
        let mut template = Machine::template(&self.instance.image, budget);
        template.narrate = narrate;
        template
    }

    pub(super) fn start_solo<'a>(&self, template: Machine<'a>) -> Result<Machine<'a>, StopReason> {
        let mut machine = template.started(NODE)?;
        machine.drop_slots();
        Ok(machine)
    }

    pub(super) fn solo_trace(&self, Record { steps, waits, .. }: Record) -> Trace {
        let node =
            PlaceInfo { name: self.label(NODE).into(), site: false, values: Default::default() };
        Trace { steps, places: vec![node], waits, after_start_up: true, ..Trace::default() }
    }
}

impl<'a> Solo<'a> {
    pub fn new(setup: &'a Setup<'a>, budget: &'a Budget, interest: Interest, reduce: bool) -> Self {
        let timed = setup.plan.bound.is_some() || setup.instance.image.program.uses(Builtin::Rtime);
        Solo {
            setup,
            budget,
            interest,
            timed,
            covering: false,
            racy: if reduce { Racy::default() } else { Racy::everything() },
        }
    }

    /// With `lineages`, the machine narrates.
    fn load(&self, state: &State, lineages: Option<&[Lineage]>) -> Result<Machine<'a>, StopReason> {
        let mut machine = self.setup.solo_template(self.budget, lineages.is_some());
        machine.coverage = self.covering.then(|| self.setup.instance.image.coverage());
        if state.is_none() {
            machine = self.setup.start_solo(machine)?;
        }
        machine.keep_journal(self.interest.permutable);
        if let Some((now, stored)) = state {
            machine.now = *now;
            machine.fill(stored, lineages.unwrap_or_default())?;
        }
        Ok(machine)
    }

    /// Runs on to the next state worth storing, or to the end.
    fn stretch(
        &mut self,
        machine: &mut Machine,
        record: &mut Record,
    ) -> Result<Target<State>, Abort> {
        let (mut ticks, mut work) = (CircleWatch::default(), Stretch::default());
        for passed in 0.. {
            self.budget.count_states(passed / TICKS_PER_STATE)?;
            let pause = machine.run_eagerly(&self.racy, self.interest.most_output)?;
            self.setup.drain(machine, record);
            // Lines commute only as long as each is printed whole.
            if record.ragged && std::mem::take(&mut self.interest.permutable) {
                return Err(Abort::Restart);
            }
            match pause {
                Pause::Race(races) => {
                    self.racy.learn(races);
                    return Err(Abort::Restart);
                }
                Pause::Choice => break,
                Pause::Idle => machine.barrier(),
            }
            if let Some(end) = self.setup.pass_time(machine, record)? {
                return Ok(Target::End(end));
            }
            work.advance(1, self.budget, "the output of one run")?;
            if !self.timed && ticks.repeats(machine, 1)? {
                break;
            }
        }
        Ok(Target::State(Some((
            if self.timed { machine.now } else { Time::ZERO },
            machine.freeze()?.into(),
        ))))
    }

    /// The choices of a state. One that has none goes on by itself.
    fn choices(
        &self,
        machine: &mut Machine,
        state: &State,
    ) -> Result<Vec<Option<(crate::rewrite::Choice, u64)>>, StopReason> {
        let choices = match state {
            None => Vec::new(),
            Some(_) if self.interest.only_ends => {
                machine.sufficient_choices(self.interest.permutable)
            }
            Some(_) => machine.choices(),
        };
        let variants = machine.every_variant(&choices)?;
        Ok(if variants.is_empty() { vec![None] } else { variants.into_iter().map(Some).collect() })
    }
}

impl Runs for Solo<'_> {
    type State = State;

    fn start(&self) -> State {
        None
    }

    fn edges(&mut self, state: &State) -> Result<Edges<State>, Abort> {
        let mut first = self.load(state, None)?;
        let (choices, mut first, mut edges) =
            (self.choices(&mut first, state)?, Some(first), Vec::new());
        for choice in choices {
            self.budget.poll("the transitions of one state")?;
            let (mut machine, mut record) =
                (first.take().map_or_else(|| self.load(state, None), Ok)?, Record::default());
            choice.map_or(Ok(()), |(choice, variant)| machine.choose(choice, variant))?;
            let target = self.stretch(&mut machine, &mut record)?;
            edges.push((record.output, target));
        }
        Ok(edges)
    }

    fn trace(&mut self, path: &[usize]) -> Result<Trace, Abort> {
        let (mut state, mut now, mut record) = (None, Time::ZERO, Record::default());
        let mut lineages = Vec::new();
        for &edge in path {
            let mut machine = self.load(&state, Some(&lineages))?;
            machine.now = now;
            let choice = self.choices(&mut machine, &state)?[edge];
            choice.map_or(Ok(()), |(choice, variant)| machine.choose(choice, variant))?;
            if let Target::State(next) = self.stretch(&mut machine, &mut record)? {
                (state, now, lineages) = (next, machine.now, machine.snapshot()?.lineages);
            }
        }
        Ok(self.setup.solo_trace(record))
    }
}
