//! Everything that one check needs before its search: places, the goal, and how time is kept.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::goal::Goal;
use super::plan::Plan;
use super::{CheckResult, Error, Model, Options, names};
use crate::budget::{Budget, StopReason};
use crate::compile::{self, Builtin};
use crate::network::single_node::NODE;
use crate::network::{Clocks, Instance, Mode, Network, SetupError, Timing};
use crate::reduce::{self, Reductions};
use crate::rewrite::{Pc, PlaceId};
use crate::search::zones::Aim;
use crate::search::{self, Question};
use crate::syntax::Diagnostic;
use crate::syntax::ast::{Fairness, QueryKind};
use crate::time::Time;

/// A plan whose constants have been worked out.
pub struct Setup<'p> {
    pub plan: &'p Plan<'p>,
    pub instance: Instance,
    pub goal: Goal,
    /// Whether the answer may rest on endless runs. It is worked out only if the model has ranges.
    pub needs_loops: bool,
    /// How often a grid has been too coarse.
    refinements: AtomicU32,
}

impl Plan<'_> {
    pub fn set_up(&self, budget: &Budget) -> Result<Result<Setup<'_>, StopReason>, Error> {
        match self.try_set_up(budget) {
            Ok(setup) => Ok(Ok(setup)),
            Err(SetupError::Stopped(reason)) => Ok(Err(reason)),
            Err(SetupError::Bad(why)) => Err(Error::from_diagnostic(&why, &self.sources)),
        }
    }

    /// As `set_up`. But after Ctrl-C a check does not begin, however little it would take.
    pub(super) fn begin(
        &self,
        budget: &Budget,
        options: &Options,
        result: &mut CheckResult,
    ) -> Result<Result<Setup<'_>, StopReason>, Error> {
        result.not_run = options.interrupt.load(Relaxed);
        if result.not_run { Ok(Err(StopReason::Interrupted)) } else { self.set_up(budget) }
    }

    fn try_set_up(&self, budget: &Budget) -> Result<Setup<'_>, SetupError> {
        let Model { file, prelude, program, .. } = self.model;
        let program =
            match self.given.as_ref().filter(|query| names::has_expressions(&query.formula)) {
                Some(query) => compile::compile(file, prelude, Some(&query.formula))?.into(),
                None => program.clone(),
            };
        let instance = Instance::new(program, file.goal.is_some(), self.settings.clone(), budget)?;
        let goal = Goal::new(file, self.query(), &instance, self.allow_errors, budget)?;
        let limit = match goal.question {
            Some(Question::Deadline { limit, .. }) => Some(limit),
            _ => None,
        };
        let span = self.query().map(|query| query.span);
        if instance.settings.lines().0.is_async() {
            let timed =
                limit.is_some() || self.query().is_some_and(|it| it.kind != QueryKind::Holds);
            self.refuse_time(&instance, timed)?;
        }
        instance.add_constants(self.bound.into_iter().chain(limit), span)?;
        let needs_loops = match &goal.question {
            Some(question) if instance.timing != Timing::Exact => {
                search::needs_loops(question, budget)?
            }
            _ => false,
        };
        Ok(Setup { plan: self, instance, goal, needs_loops, refinements: AtomicU32::new(0) })
    }
}

impl Setup<'_> {
    /// Fairness says nothing of a program's output.
    pub fn mode(&self) -> Mode {
        let fairness =
            if self.goal.question.is_some() { self.plan.fairness } else { Fairness::None };
        let (clocks, arrivals) = match self.instance.timing {
            Timing::Ranged => {
                let step = self.instance.unit().map_or(Time::ZERO, |unit| unit.step);
                (Clocks::Grid(step), self.needs_loops && self.instance.has_open_range())
            }
            // Without clocks it is as if every delay and timer were 0, which has the same finite runs.
            Timing::Async if self.needs_loops => (Clocks::Untimed, true),
            _ => (Clocks::None, false),
        };
        let prefixes_only = self.instance.timing == Timing::Async
            && self.goal.question.is_some()
            && !self.needs_loops;
        Mode {
            bound: self.plan.bound,
            fairness,
            clocks,
            arrivals,
            prefixes_only,
            ..Mode::default()
        }
    }

    /// `None` if zones are not to be used. They cannot give `clock()` a value.
    pub fn scale_of_zones(&self, options: &Options) -> Option<i64> {
        let wanted =
            self.instance.timing == Timing::Ranged && !options.grid && !options.is_shared();
        let unit = self.instance.unit().ok().filter(|_| wanted)?;
        (!self.instance.image.program.uses(Builtin::Rtime)).then(|| unit.scale())
    }

    pub fn zone_mode(&self, scale: i64, aim: Aim, unions: bool) -> Mode {
        Mode { clocks: Clocks::Zones { scale, aim, unions }, arrivals: false, ..self.mode() }
    }

    /// Whether a search in this mode has met a timer that is no multiple of its grid's step.
    ///
    /// If it has not, neither does any run in dense time: round its times to the grid, up to the
    /// first such timer, and it is one that the search has seen.
    pub fn is_too_coarse(&self, mode: Mode) -> bool {
        let finer = matches!((mode.clocks, self.instance.unit()), (Clocks::Grid(step), Ok(unit)) if step != unit.step);
        // With `clock()` a timer may be finer each time, and no grid covers the model anyway.
        finer
            && (self.refinements.fetch_add(1, Relaxed) < 2
                || !self.instance.image.program.uses(Builtin::Rtime))
    }

    /// Does `work` again and again, until its grid has been fine enough.
    pub fn refining<T>(
        &self,
        mut work: impl FnMut(Mode) -> Result<T, StopReason>,
    ) -> Result<T, StopReason> {
        loop {
            let mode = self.mode();
            let done = work(mode);
            if let Some(Diagnostic { message, span, .. }) = self.instance.too_fine() {
                let line = on_line(span.and_then(|span| self.plan.line(span)));
                return Err(StopReason::Other(format!("with the timer{line}, {message}")));
            }
            if !self.is_too_coarse(mode) {
                return done;
            }
        }
    }

    pub fn network<'a>(
        &'a self,
        mode: Mode,
        reductions: Reductions,
        budget: &'a Budget,
    ) -> Result<Network<'a>, StopReason> {
        reduce::network(&self.instance, &self.goal.watch, mode, reductions, budget)
    }

    /// A program of one node can be run without a network, unless it needs clocks.
    pub fn is_single_node(&self) -> bool {
        let alone = self.instance.image.places.len() == 1 && !self.instance.is_site(NODE);
        alone && self.instance.timing != Timing::Ranged && !self.instance.has_crashes()
    }

    pub fn label(&self, place: PlaceId) -> &str {
        &self.instance.image.place(place).label
    }

    /// The line to show for some code, if it lies in the model's own file.
    pub fn line_at(&self, pc: Pc) -> Option<u32> {
        self.plan.line(self.instance.image.program.at(pc.shown()).span)
    }

    /// Why `network` lacks some runs, if it does. Those that it has are real.
    pub fn shortfall(&self, network: &Network) -> Result<(), StopReason> {
        let Some((place, pc)) = network.unbounded_loop() else {
            return self.shortfall_of_grid(network);
        };
        Err(StopReason::Other(format!(
            "while it handles one input, {} can go round a loop{} that sends or prints any number of \
             times, so not every way can be tried; let the loop wait for a timer or a reply",
            self.label(place),
            on_line(self.line_at(pc))
        )))
    }

    fn shortfall_of_grid(&self, network: &Network) -> Result<(), StopReason> {
        if !network.has_clocks() || !network.layout.reads_clock {
            return Ok(());
        }
        let span = self.instance.image.program.first_use(Builtin::Rtime);
        let line = on_line(span.and_then(|span| self.plan.line(span)));
        let advice = match self.instance.has_crashes() {
            true => {
                "and of a crash could be tried; a proof needs `crashes = 0`, and delays as `lo..hi:step`"
            }
            false => {
                "could be tried; to cover a finite set of delays in full, write it as `lo..hi:step`"
            }
        };
        Err(StopReason::Other(format!(
            "the model reads `clock()`{line}, so only some times of each range {advice}"
        )))
    }
}

/// ` on line 3`, or nothing.
pub fn on_line(line: Option<u32>) -> String {
    line.map(|line| format!(" on line {line}")).unwrap_or_default()
}
