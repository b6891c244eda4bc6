//! Everything that one check needs before its search: settings, places, and the goal.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::goal::Goal;
use super::model::DEFAULT_CHECK;
use super::names;
use super::{CheckResult, Error, Model, Options, Subject, Verdict};
use crate::budget::{Budget, StopReason};
use crate::compile::{self, Builtin};
use crate::network::single_node::NODE;
use crate::network::{Clocks, Instance, Mode, Network, Settings, SetupError, Timing};
use crate::reduce::{self, Reductions};
use crate::rewrite::{Pc, PlaceId};
use crate::search::{self, Question};
use crate::syntax::ast::{Check, Expect, Fairness, Name, Query, QueryKind, Setting};
use crate::syntax::{self, Diagnostic, FileId, Sources, Span};
use crate::time::Time;

/// What a check expects.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Expected {
    Success,
    Violated,
    Never,
    At(Time),
}

/// A check with its settings resolved. Nothing has run yet, so no limit can have been hit.
pub struct Plan<'m> {
    pub model: &'m Model,
    /// The model's texts, and those from the command line.
    pub sources: Sources,
    check: Option<&'m Check>,
    given: Option<Query>,
    name: String,
    pub settings: Settings,
    pub bound: Option<Time>,
    pub fairness: Fairness,
    allow_errors: bool,
    pub expected: Expected,
}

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

impl Model {
    /// `last_word` are settings that win over all others.
    pub(crate) fn plan(
        &self,
        subject: &Subject,
        last_word: Option<&[(String, String)]>,
        options: &Options,
    ) -> Result<Plan<'_>, Error> {
        let mut sources = self.sources.clone();
        let planned = self.try_plan(subject, last_word.unwrap_or_default(), options, &mut sources);
        planned.map_err(|why| Error::from_diagnostic(&why, &sources))
    }

    fn try_plan(
        &self,
        subject: &Subject,
        last_word: &[(String, String)],
        options: &Options,
        sources: &mut Sources,
    ) -> Result<Plan<'_>, Diagnostic> {
        let (check, text) = match subject {
            Subject::Check(name) if name == DEFAULT_CHECK.0 && !self.declares_checks() => {
                (None, Some(DEFAULT_CHECK.1))
            }
            Subject::Check(name) => (Some(self.find_check(name)?), None),
            Subject::Query(text) => (None, Some(text.as_str())),
            Subject::Program => (None, None),
        };
        let parse = |text| {
            let file = argument(sources, "the query", text);
            syntax::parse_query(sources, file)
        };
        let given = text.map(parse).transpose()?;
        let mut overrides = read_settings(&options.set, sources)?;
        overrides.extend(check.iter().flat_map(|check| check.with.iter().cloned()));
        overrides.extend(read_settings(last_word, sources)?);
        let settings = Settings::new(&self.file, &overrides)?;
        let named =
            Vec::from_iter(options.within_param.clone().map(|param| ("--within".into(), param)));
        let named = read_settings(&named, sources)?.pop().map(|(_, bound)| bound);
        let own_bound = (named.as_ref())
            .or(check.and_then(|check| check.within.as_ref()))
            .map(|bound| settings.time(bound))
            .transpose()?;
        let name = match (subject, given.as_ref().map(|query| query.kind)) {
            (Subject::Check(name), _) => name,
            (_, Some(QueryKind::Holds)) => "formula",
            (_, Some(QueryKind::Earliest)) => "earliest",
            (_, Some(QueryKind::Latest)) => "latest",
            (_, None) => "OUTPUT",
        };
        Ok(Plan {
            model: self,
            sources: sources.clone(),
            name: name.into(),
            bound: options.within.or(own_bound),
            fairness: options.fairness().max(check.map_or(Fairness::None, |check| check.fairness)),
            allow_errors: options.allow_errors,
            expected: check.map_or(Ok(Expected::Success), |check| expected(check, &settings))?,
            check,
            given,
            settings,
        })
    }

    fn find_check(&self, name: &str) -> Result<&Check, Diagnostic> {
        self.declared_checks().find(|check| &*check.name.text == name).ok_or_else(|| {
            let known = self.checks();
            Diagnostic::general(format!("{} has no check `{name}`", self.name()))
                .help(format!("its checks are: {}", known.join(", ")))
                .suggest(name, known.iter().map(String::as_str))
        })
    }
}

fn argument(sources: &mut Sources, name: &str, text: &str) -> FileId {
    sources.add(name, text.replace("\r\n", "\n").replace('\r', "\n"))
}

fn read_settings(
    texts: &[(String, String)],
    sources: &mut Sources,
) -> Result<Vec<(Name, Setting)>, Diagnostic> {
    let read = |(name, value): &(String, String)| {
        let span =
            Span { file: argument(sources, "the setting", name), start: 0, end: name.len() as u32 };
        let file = argument(sources, &format!("the value of {name}"), value);
        Ok((Name { text: name.as_str().into(), span }, syntax::parse_setting(sources, file)?))
    };
    texts.iter().map(read).collect()
}

fn expected(check: &Check, settings: &Settings) -> Result<Expected, Diagnostic> {
    let wrong = |message| Err(Diagnostic::at(check.span, message));
    match (&check.expect, check.query.kind == QueryKind::Holds) {
        (None, _) => Ok(Expected::Success),
        (Some(Expect::Violated), true) => Ok(Expected::Violated),
        (Some(_), true) => {
            wrong("a formula holds or is violated, so it can only `expect violated`")
        }
        (Some(Expect::Violated), false) => {
            wrong("`earliest` and `latest` can only `expect` a time or `never`")
        }
        (Some(Expect::Never), false) => Ok(Expected::Never),
        (Some(Expect::Time(time)), false) => settings.time(time).map(Expected::At),
    }
}

impl Plan<'_> {
    pub fn query(&self) -> Option<&Query> {
        self.given.as_ref().or(self.check.map(|check| &check.query))
    }

    /// Whether this is the check that a file with none is given.
    pub fn is_default(&self) -> bool {
        self.check.is_none() && self.name == DEFAULT_CHECK.0
    }

    pub fn set_up(&self, budget: &Budget) -> Result<Result<Setup<'_>, StopReason>, Error> {
        match self.try_set_up(budget) {
            Ok(setup) => Ok(Ok(setup)),
            Err(SetupError::Stopped(reason)) => Ok(Err(reason)),
            Err(SetupError::Bad(why)) => Err(Error::from_diagnostic(&why, &self.sources)),
        }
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

    /// Under `async` there is no time to ask about, to cut at, or to read.
    fn refuse_time(&self, instance: &Instance, timed_query: bool) -> Result<(), Diagnostic> {
        let (program, query) = (&instance.image.program, self.query().map(|query| query.span));
        let within = self.check.and_then(|check| check.within.as_ref()).map(|it| it.span);
        let (what, span) = match self.bound {
            _ if timed_query => ("a timed query has no answer", query),
            Some(_) => ("`within` cannot cut a run", within.or(query)),
            None if program.uses(Builtin::Rtime) => {
                ("`clock()` has no value", program.first_use(Builtin::Rtime))
            }
            None => return Ok(()),
        };
        let message = format!("{what} under `async`, where a run has no times");
        Err(Diagnostic { span, ..Diagnostic::general(message) }
            .help("take out `async`, and give the delays as a range such as `1..2`"))
    }

    /// The line of `span`, if it lies in the model's own file.
    pub fn line(&self, span: Span) -> Option<u32> {
        (span.file == self.model.id && span.end > 0).then(|| self.sources.line(span))
    }

    /// A result that says what was asked, and as yet has no answer.
    pub fn blank_result(&self) -> CheckResult {
        let mut settings: BTreeMap<String, String> = self.settings.written();
        settings.extend(self.bound.map(|bound| ("within".into(), bound.to_string())));
        let switches = [
            ("fair", self.fairness != Fairness::None),
            ("strongly-fair", self.fairness == Fairness::Strong),
            ("allow-errors", self.allow_errors),
        ];
        settings.extend(
            switches
                .into_iter()
                .filter(|&(_, on)| on)
                .map(|(name, _)| (name.into(), "true".into())),
        );
        CheckResult {
            file: self.model.name().into(),
            name: self.name.clone(),
            line: self.check.and_then(|check| self.line(check.span)),
            query: self.query().map_or("", |query| self.sources.text(query.span)).into(),
            settings,
            verdict: Verdict::Inconclusive,
            ok: false,
            expect: match self.expected {
                Expected::Success => None,
                Expected::Violated => Some("violated".into()),
                Expected::Never => Some("never".into()),
                Expected::At(time) => Some(time.to_string()),
            },
            time: None,
            at_bound: false,
            states: 0,
            transitions: 0,
            seconds: 0.0,
            message: None,
            warnings: Vec::new(),
            warning_details: Vec::new(),
            denied: false,
            covers: None,
            coverage: None,
            trace: None,
            output: None,
            stats: None,
        }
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
        Mode { bound: self.plan.bound, fairness, clocks, arrivals, ..Mode::default() }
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
        alone && self.instance.timing != Timing::Ranged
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
        Err(StopReason::Other(format!(
            "the model reads `clock()`{}, so only some times of each range could be tried; to cover \
             a finite set of delays in full, write it as `lo..hi:step`",
            on_line(span.and_then(|span| self.plan.line(span)))
        )))
    }
}

/// ` on line 3`, or nothing.
pub fn on_line(line: Option<u32>) -> String {
    line.map(|line| format!(" on line {line}")).unwrap_or_default()
}
