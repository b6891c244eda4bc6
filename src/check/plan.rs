//! What a check asks, and under which settings, once every override is applied.

use std::collections::BTreeMap;

use super::model::DEFAULT_CHECK;
use super::{CheckResult, Error, Model, Options, Subject, Verdict};
use crate::compile::Builtin;
use crate::network::{Instance, Settings};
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
    pub(super) given: Option<Query>,
    name: String,
    pub settings: Settings,
    pub bound: Option<Time>,
    pub fairness: Fairness,
    pub(super) allow_errors: bool,
    pub expected: Expected,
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

    /// Under `async` there is no time to ask about, to cut at, or to read.
    pub(super) fn refuse_time(
        &self,
        instance: &Instance,
        timed_query: bool,
    ) -> Result<(), Diagnostic> {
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
            not_run: false,
            covers: None,
            coverage: None,
            trace: None,
            output: None,
            stats: None,
            sample: None,
            size: None,
        }
    }
}
