//! Results as JUnit XML: a suite per file and a case per check.
//!
//! A check that is not ok is a `failure`. One without an answer, and bad input, are each an
//! `error`, so that no CI server shows them as passed.

use std::collections::BTreeMap;

use anstream::adapter::strip_str;

use super::text::{self, TraceView};
use super::{BadInput, Report, Standing, words};
use crate::check::CheckResult;

#[derive(Default)]
struct Suite {
    cases: String,
    tests: usize,
    failures: usize,
    errors: usize,
    skipped: usize,
    seconds: f64,
}

pub fn render(report: &Report) -> String {
    let mut suites: BTreeMap<&str, Suite> = BTreeMap::new();
    for (index, result) in report.results.iter().enumerate() {
        let name = match &report.sweep {
            Some(axis) => format!("{} ({})", result.name, axis.setting(index)),
            None => result.name.clone(),
        };
        suites.entry(&result.file).or_default().add_result(&name, result);
    }
    for bad in &report.bad_inputs {
        suites.entry(&bad.file).or_default().add_bad_input(bad);
    }
    let mut all = Suite::default();
    for (file, suite) in &suites {
        let (file, totals, cases) = (escape(file), suite.totals(), &suite.cases);
        all.cases += &format!("  <testsuite name=\"{file}\" {totals}>\n{cases}  </testsuite>\n");
        all.tests += suite.tests;
        all.failures += suite.failures;
        all.errors += suite.errors;
        all.skipped += suite.skipped;
        all.seconds += suite.seconds;
    }
    let declaration = r#"<?xml version="1.0" encoding="UTF-8"?>"#;
    let (totals, suites) = (all.totals(), all.cases);
    format!("{declaration}\n<testsuites name=\"orcheck\" {totals}>\n{suites}</testsuites>\n")
}

impl Suite {
    fn totals(&self) -> String {
        let Suite { tests, failures, errors, skipped, seconds, .. } = self;
        format!(
            "tests=\"{tests}\" failures=\"{failures}\" errors=\"{errors}\" \
             skipped=\"{skipped}\" time=\"{seconds:.3}\""
        )
    }

    fn add_result(&mut self, name: &str, result: &CheckResult) {
        let verdict = words::verdict(result);
        let message =
            result.message.as_ref().map_or(verdict.clone(), |m| format!("{verdict}: {m}"));
        let mut body = match Standing::of(result) {
            Standing::Ok => String::new(),
            Standing::Failed => {
                self.failures += 1;
                let evidence = text::evidence(result, TraceView { chart: None, all_steps: false });
                element("failure", &message, &strip_str(&evidence).to_string())
            }
            Standing::Inconclusive => {
                self.errors += 1;
                element("error", &message, &text::size(result))
            }
            Standing::Skipped => {
                self.skipped += 1;
                element("skipped", &message, "")
            }
        };
        if result.sample.is_some() {
            let runs = escape(&format!("{message}\n{}", words::effort(result)));
            body += &format!("      <system-out>{runs}</system-out>\n");
        }
        if !result.warnings.is_empty() {
            let warnings = escape(&result.warnings.join("\n"));
            body += &format!("      <system-err>{warnings}</system-err>\n");
        }
        self.add_case(name, &result.file, result.line, result.seconds, &body);
    }

    fn add_bad_input(&mut self, bad: &BadInput) {
        self.errors += 1;
        let body = element("error", bad.message.lines().next().unwrap_or_default(), &bad.message);
        self.add_case("input", &bad.file, bad.line, 0.0, &body);
    }

    fn add_case(&mut self, name: &str, file: &str, line: Option<u32>, seconds: f64, body: &str) {
        self.tests += 1;
        self.seconds += seconds;
        let (name, file) = (escape(name), escape(file));
        let line = line.map(|line| format!(" line=\"{line}\"")).unwrap_or_default();
        let close = if body.is_empty() { "/>".into() } else { format!(">\n{body}    </testcase>") };
        self.cases += &format!(
            "    <testcase name=\"{name}\" classname=\"{file}\" file=\"{file}\"{line} \
             time=\"{seconds:.3}\"{close}\n"
        );
    }
}

fn element(tag: &str, message: &str, body: &str) -> String {
    format!("      <{tag} message=\"{}\">{}</{tag}>\n", escape(message), escape(body))
}

/// Text for an element or an attribute. XML cannot hold most control characters even as
/// references, so they are spelled out.
fn escape(text: &str) -> String {
    let mut xml = String::with_capacity(text.len());
    for c in text.chars() {
        match c {
            '&' => xml += "&amp;",
            '<' => xml += "&lt;",
            '>' => xml += "&gt;",
            '"' => xml += "&quot;",
            '\n' | '\t' => xml.push(c),
            '\u{fffe}' | '\u{ffff}' => xml.extend(c.escape_unicode()),
            _ if c.is_control() => xml.extend(c.escape_unicode()),
            _ => xml.push(c),
        }
    }
    xml
}
