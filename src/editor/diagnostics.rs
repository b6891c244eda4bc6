//! What the editor marks in each file: errors, warnings, verdicts, and the lines of a trace.

use std::collections::BTreeMap;
use std::path::Path;

use lsp_types::{
    Diagnostic, DiagnosticRelatedInformation, DiagnosticSeverity, Location, Range, Uri,
};

use super::positions;
use super::workspace::{Document, Workspace};
use crate::check::{CheckResult, Error, Model, Step, StepKind};
use crate::report::{Standing, clip, count, text};
use crate::syntax::{self, Sources, escape};

/// Of a longer trace the verdict lists the end, and a line shows the last steps that it took.
const MOST_LISTED: usize = 200;
const MOST_ON_A_LINE: usize = 8;
const LONGEST_TEXT: usize = 800;

pub type Marks = BTreeMap<Uri, Vec<Diagnostic>>;

/// Those of every open text, and of the files that they include.
pub fn all(workspace: &Workspace) -> Marks {
    let mut marks = Marks::from_iter(workspace.documents.keys().map(|uri| (uri.clone(), vec![])));
    for (uri, document) in &workspace.documents {
        let mut marker = Marker { workspace, uri, document, marks: &mut marks };
        match workspace.is_part(document) {
            true => marker.part(),
            false => marker.model(),
        }
    }
    marks
}

struct Marker<'a> {
    workspace: &'a Workspace,
    uri: &'a Uri,
    document: &'a Document,
    marks: &'a mut Marks,
}

impl Marker<'_> {
    /// By itself an included text can only be parsed. The models that include it say the rest.
    fn part(&mut self) {
        let (mut sources, Document { name, text, .. }) = (Sources::default(), self.document);
        let file = sources.add(name, text.clone());
        if let Err(error) = syntax::parse_decls(file, text, 0..text.len()) {
            self.fault(&error, &sources, DiagnosticSeverity::ERROR);
        }
    }

    fn model(&mut self) {
        let Document { loaded, runs, .. } = self.document;
        loaded.errors.iter().for_each(|error| self.error(error));
        let Some(model) = &loaded.model else { return };
        for warning in model.diagnostics() {
            self.fault(warning, model.sources(), DiagnosticSeverity::WARNING);
        }
        let answers = Vec::from_iter(runs.iter().filter_map(|run| run.answer.as_ref()));
        for answer in &answers {
            match answer {
                Ok(result) => self.verdict(model, result),
                Err(error) => self.error(error),
            }
        }
        // The steps of two traces could not be told apart.
        if let Some(Ok(result)) = answers.last() {
            self.trace(model, result);
        }
    }

    fn error(&mut self, error: &Error) {
        match error.diagnostic() {
            Some((cause, sources)) => self.fault(cause, sources, DiagnosticSeverity::ERROR),
            None => self.add(
                self.uri,
                mark(Range::default(), DiagnosticSeverity::ERROR, error.to_string()),
            ),
        }
    }

    /// An error in an included file is also shown at the `include` that leads there.
    fn fault(
        &mut self,
        fault: &syntax::Diagnostic,
        sources: &Sources,
        severity: DiagnosticSeverity,
    ) {
        let help = fault.help.iter().map(|help| format!("\nhelp: {}", plain(help)));
        let message = plain(&fault.message) + &String::from_iter(help);
        let found = fault.span.and_then(|span| self.workspace.locate(self.uri, sources, span));
        let (Some(mut span), Some(location)) = (fault.span, found) else {
            return self.add(self.uri, mark(Range::default(), severity, message));
        };
        self.add(&location.uri, mark(location.range, severity, message.clone()));
        if location.uri == *self.uri || severity != DiagnosticSeverity::ERROR {
            return;
        }
        // A file is asked for before those that it includes, so one pass backwards climbs them all.
        for include in self.document.loaded.includes.iter().rev() {
            if include.span.file < span.file
                && include.path == Path::new(&sources.get(span.file).name)
            {
                span = include.span;
            }
        }
        let text = format!("in an included file: {message}");
        let related_information = Some(vec![DiagnosticRelatedInformation { location, message }]);
        let here = mark(positions::range(sources, span), severity, text);
        self.add(self.uri, Diagnostic { related_information, ..here });
    }

    fn verdict(&mut self, model: &Model, result: &CheckResult) {
        let line = |line: Option<u32>| line_range(model, line.or(result.line).unwrap_or(1));
        let severity = match Standing::of(result) {
            Standing::Failed => DiagnosticSeverity::ERROR,
            Standing::Inconclusive => DiagnosticSeverity::WARNING,
            Standing::Ok | Standing::Skipped => DiagnosticSeverity::HINT,
        };
        let steps = steps(result);
        let listed =
            steps[steps.len().saturating_sub(MOST_LISTED)..].iter().map(|(at, message)| {
                let location = Location::new(self.uri.clone(), line(*at));
                DiagnosticRelatedInformation { location, message: message.clone() }
            });
        let related_information = Some(Vec::from_iter(listed)).filter(|all| !all.is_empty());
        let verdict = mark(line(None), severity, text::explanation(result));
        self.add(self.uri, Diagnostic { related_information, ..verdict });
        for warning in &result.warning_details {
            let message = format!("{}: {}", result.name, plain(&warning.message));
            self.add(self.uri, mark(line(warning.line), DiagnosticSeverity::WARNING, message));
        }
    }

    fn trace(&mut self, model: &Model, result: &CheckResult) {
        let mut lines: BTreeMap<u32, Vec<String>> = BTreeMap::new();
        for (line, text) in steps(result).into_iter().filter_map(|(line, it)| Some((line?, it))) {
            lines.entry(line).or_default().push(text);
        }
        for (line, mut texts) in lines {
            let earlier = texts.len().saturating_sub(MOST_ON_A_LINE);
            if earlier > 0 {
                texts.splice(..earlier, [count(earlier as u64, "earlier step")]);
            }
            let message = format!("{}: {}", result.name, texts.join("\n"));
            self.add(
                self.uri,
                mark(line_range(model, line), DiagnosticSeverity::INFORMATION, message),
            );
        }
    }

    /// Several checks, or several models that include one file, may find the same fault.
    fn add(&mut self, uri: &Uri, diagnostic: Diagnostic) {
        let marks = self.marks.entry(uri.clone()).or_default();
        if !marks.contains(&diagnostic) {
            marks.push(diagnostic);
        }
    }
}

/// The line and the sentence of each step of the trace that a reader needs.
fn steps(result: &CheckResult) -> Vec<(Option<u32>, String)> {
    let Some(trace) = &result.trace else { return Vec::new() };
    let shown =
        trace.steps.iter().enumerate().filter(|(_, it)| it.kind != StepKind::Tick && !it.silent);
    let tell = |(number, (at, step)): (usize, (usize, &Step))| {
        let Step { time, place, text, .. } = step;
        let repeats = trace.loop_from.is_some_and(|from| from <= at);
        let part = if repeats { ", in the loop" } else { "" };
        let mut told = format!("step {number} at time {time}{part}: {place} {text}");
        told.extend(step.props.iter().map(|(name, truth)| format!("; {name} becomes {truth}")));
        (step.line, plain(&told))
    };
    (1..).zip(shown).map(tell).collect()
}

fn line_range(model: &Model, line: u32) -> Range {
    positions::line_range(model.sources(), model.main_file(), line)
}

fn plain(text: &str) -> String {
    clip(&escape(text), LONGEST_TEXT)
}

fn mark(range: Range, severity: DiagnosticSeverity, message: String) -> Diagnostic {
    let (severity, source) = (Some(severity), Some("orcheck".into()));
    Diagnostic { range, severity, source, message, ..Diagnostic::default() }
}
