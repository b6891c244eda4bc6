//! Collects a command's results: prints text as each arrives, and the other formats at the end.

use std::path::Path;

use super::flags::{Format, Output, TraceForm};
use super::status::Status;
use super::{ci, console, files, signals};
use crate::check::{CheckResult, Error, Margin, Model};
use crate::report::sweep::{self, Axis};
use crate::report::text::{self, TraceView};
use crate::report::{BadInput, Report, Standing, coverage, html, json, junit, margin};

pub struct Reporter<'a> {
    output: &'a Output,
    report: Report,
    /// Whether the user named the checks, and so wants their runs even when they are ok.
    named: bool,
    /// The first result whose run was not shown.
    unshown: Option<usize>,
    cut_short: bool,
}

impl<'a> Reporter<'a> {
    pub fn new(output: &'a Output, named: bool) -> Reporter<'a> {
        // A CI service expects the document even from a job that it has cancelled.
        if output.format == Format::Junit {
            signals::heed();
        }
        Reporter { output, report: Report::default(), named, unshown: None, cut_short: false }
    }

    pub fn for_sweep(output: &'a Output, axis: Axis) -> Reporter<'a> {
        let report = Report { sweep: Some(axis), ..Report::default() };
        Reporter { report, ..Reporter::new(output, false) }
    }

    /// Takes the result of one of `model`'s checks; `names` are all of them that will be run.
    pub fn add(&mut self, model: &Model, names: &[String], result: Result<CheckResult, Error>) {
        let result = match result {
            Ok(result) => result,
            Err(error) => return self.reject(Path::new(model.name()), &error),
        };
        if self.output.report.is_some() && !self.report.sources.contains_key(&result.file) {
            self.report.sources.insert(result.file.clone(), model.text().to_string());
        }
        if self.output.format == Format::Text && self.report.sweep.is_none() {
            self.print(&result, names);
        }
        self.warn(&result);
        self.report.results.push(result);
    }

    /// A sweep gives a warning once for a stretch of values that share it.
    fn warn(&self, result: &CheckResult) {
        let Report { results, sweep, .. } = &self.report;
        let (subject, given) = match sweep {
            Some(axis) => (axis.setting(results.len()), results.last().map(|last| &last.warnings)),
            None => (format!("{}: {}", result.file, result.name), None),
        };
        for warning in &result.warnings {
            if given.is_none_or(|given| !given.contains(warning)) {
                console::warning(format!("{subject}: {warning}"));
            }
        }
    }

    fn print(&mut self, result: &CheckResult, names: &[String]) {
        let mut lines = String::new();
        if self.report.results.last().is_none_or(|last| last.file != result.file) {
            lines += &text::heading(&result.file);
        }
        lines += &text::verdict(result, names);
        let wanted = match self.output.trace {
            Some(form) => form != TraceForm::None,
            None => self.named || self.output.all_steps || !result.ok,
        };
        if wanted && (result.trace.is_some() || result.output.is_some()) {
            lines += &format!("\n{}\n", text::evidence(result, self.view()));
        } else if result.trace.is_some() && self.output.trace.is_none() {
            self.unshown.get_or_insert(self.report.results.len());
        }
        console::print(&lines);
    }

    fn view(&self) -> TraceView {
        let chart = (self.output.trace != Some(TraceForm::List)).then(console::width);
        TraceView { chart, all_steps: self.output.all_steps }
    }

    /// Takes an error in or about `file`. One that several checks meet is told once.
    pub fn reject(&mut self, file: &Path, error: &Error) {
        let (file, line) = match error.location() {
            Some((file, line)) => (file.to_string(), Some(line)),
            None => (file.display().to_string(), None),
        };
        let bad = BadInput { file, line, message: error.to_string() };
        if self.report.bad_inputs.last() != Some(&bad) {
            console::error(error);
            self.report.bad_inputs.push(bad);
        }
    }

    /// Notes that Ctrl-C left some work undone.
    pub fn cut_short(&mut self) {
        console::warning("interrupted: the remaining checks were not run");
        self.cut_short = true;
    }

    /// Ends a command that `error` keeps from running any check.
    pub fn finish_with_error(mut self, file: &Path, error: &Error) -> Status {
        self.reject(file, error);
        self.finish()
    }

    /// A check that fails beyond its margin is the answer, and no failure.
    pub fn finish_with_margin(mut self, model: &Model, margin: Margin) -> Status {
        self.add(model, &[], Ok(margin.result.clone()));
        self.report.margin = Some(margin);
        match self.finish() {
            Status::Failed => Status::Ok,
            status => status,
        }
    }

    pub fn finish(mut self) -> Status {
        if self.output.format == Format::Junit || ci::is_github() {
            self.report.files = ci::files(&self.report);
        }
        let report = &self.report;
        match self.output.format {
            Format::Junit => console::print_raw(&junit::render(report)),
            _ if report.results.is_empty() => {}
            Format::Json => console::print_raw(&json::render(report)),
            Format::Text => console::print(&self.closing_text()),
        }
        if ci::is_github() {
            ci::tell_github(report, self.output.format);
        }
        if let Some(path) = &self.output.report
            && let Err(cause) = files::write_report(path, &html::report(report))
        {
            console::error(format!("cannot write the report {}: {cause}", path.display()));
            return Status::BadInput;
        }
        self.status()
    }

    fn closing_text(&self) -> String {
        let results = &self.report.results;
        if let Some(found) = &self.report.margin {
            return coverage::render(results) + &margin::sentence(found) + "\n";
        }
        let Some(axis) = &self.report.sweep else {
            let hint = self.unshown.filter(|_| self.one_file());
            let hint = hint.map(|index| text::hint(&results[index])).unwrap_or_default();
            return coverage::render(results) + &text::summary(&self.report) + &hint;
        };
        let mut lines = text::heading(&format!("{}: {}", results[0].file, results[0].name));
        lines += &sweep::render(axis, results);
        lines += &coverage::render(results);
        let runs = self.output.trace.is_some_and(|form| form != TraceForm::None);
        for (index, result) in results.iter().enumerate() {
            let run = runs && result.trace.is_some();
            if run || self.output.stats {
                lines += &format!("\n{}", text::heading(&axis.setting(index)));
                lines += &text::verdict(result, &[]);
            }
            if run {
                lines += &text::evidence(result, self.view());
            }
        }
        lines
    }

    fn one_file(&self) -> bool {
        self.report.results.array_windows().all(|[a, b]| a.file == b.file)
    }

    fn status(&self) -> Status {
        let each = self.report.results.iter().map(|result| match Standing::of(result) {
            Standing::Ok | Standing::Skipped => Status::Ok,
            Standing::Inconclusive => Status::Inconclusive,
            Standing::Failed => Status::Failed,
        });
        let bad_input = (!self.report.bad_inputs.is_empty()).then_some(Status::BadInput);
        let cut_short = self.cut_short.then_some(Status::Inconclusive);
        each.chain(bad_input).chain(cut_short).max().unwrap_or(Status::Ok)
    }
}
