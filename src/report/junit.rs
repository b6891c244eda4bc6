//! Results as JUnit XML: a suite per file and a case per check.
//!
//! A check that is not ok is a `failure`. One without an answer, and bad input, are each an
//! `error`, so that no CI server shows them as passed. GitLab shows only an element's body, so that
//! repeats its `message`; and it keeps one case of each class and name, so no two share both.

use std::collections::{BTreeMap, HashMap};
use std::path::{Component, Path};

use anstream::adapter::strip_str;

use super::text::{self, TraceView};
use super::{BadInput, Report, Standing, words};
use crate::check::CheckResult;

struct Case<'r> {
    name: String,
    file: &'r str,
    line: Option<u32>,
    seconds: f64,
    standing: Standing,
    /// The elements inside it.
    body: String,
}

pub fn render(report: &Report) -> String {
    let results = report.results.iter().enumerate();
    let results = results.map(|(index, result)| Case::of_result(report.title(index), result));
    let mut cases = Vec::from_iter(results.chain(report.bad_inputs.iter().map(Case::of_bad_input)));
    number_namesakes(&mut cases);
    let mut suites: BTreeMap<&str, Vec<&Case>> = BTreeMap::new();
    cases.iter().for_each(|case| suites.entry(case.file).or_default().push(case));

    let mut xml = String::from("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n");
    xml += &format!("<testsuites name=\"orcheck\" {}>\n", totals(&Vec::from_iter(&cases)));
    for (file, cases) in suites {
        xml += &format!("  <testsuite name=\"{}\" {}>\n", escape(file), totals(&cases));
        xml.extend(cases.iter().map(|case| case.render(report.files.get(file))));
        xml += "  </testsuite>\n";
    }
    xml + "</testsuites>\n"
}

fn number_namesakes(cases: &mut [Case]) {
    let mut seen: HashMap<_, usize> = HashMap::new();
    for case in cases {
        let count = seen.entry((class(case.file), case.name.clone())).or_default();
        *count += 1;
        if *count > 1 {
            case.name += &format!(" #{count}");
        }
    }
}

/// `models/auction.orc` as `models.auction`: Jenkins takes what precedes the last dot as a package.
fn class(file: &str) -> String {
    let path = Path::new(if file == "-" { "standard input" } else { file });
    let is_model = path.extension().is_some_and(|end| end.eq_ignore_ascii_case("orc"));
    let path = if is_model { path.with_extension("") } else { path.into() };
    let parts = path.components().filter_map(|part| match part {
        Component::Normal(name) => Some(name.to_string_lossy().replace('.', "_")),
        _ => None,
    });
    let parts = Vec::from_iter(parts);
    if parts.is_empty() { "orcheck".into() } else { parts.join(".") }
}

fn totals(cases: &[&Case]) -> String {
    let [failures, errors, skipped] = [Standing::Failed, Standing::Inconclusive, Standing::Skipped]
        .map(|standing| cases.iter().filter(|case| case.standing == standing).count());
    let (tests, seconds) = (cases.len(), cases.iter().fold(0.0, |sum, case| sum + case.seconds));
    format!(
        "tests=\"{tests}\" failures=\"{failures}\" errors=\"{errors}\" \
         skipped=\"{skipped}\" time=\"{seconds:.3}\""
    )
}

impl Case<'_> {
    fn of_result(name: String, result: &CheckResult) -> Case<'_> {
        let (standing, verdict) = match result.not_run {
            true => (Standing::Skipped, "not run".into()),
            false => (Standing::of(result), words::verdict(result)),
        };
        let message =
            result.message.as_ref().map_or(verdict.clone(), |m| format!("{verdict}: {m}"));
        let told =
            |tag, more: &str| element(tag, &message, format!("{message}\n{more}").trim_end());
        let mut body = match standing {
            Standing::Ok => String::new(),
            Standing::Failed => {
                let evidence = text::evidence(result, TraceView { chart: None, all_steps: false });
                told("failure", &strip_str(&evidence).to_string())
            }
            Standing::Inconclusive => told("error", &text::size(result)),
            Standing::Skipped => told("skipped", ""),
        };
        if result.sample.is_some() {
            let runs = escape(&format!("{message}\n{}", words::effort(result)));
            body += &format!("      <system-out>{runs}</system-out>\n");
        }
        if !result.warnings.is_empty() {
            let warnings = escape(&result.warnings.join("\n"));
            body += &format!("      <system-err>{warnings}</system-err>\n");
        }
        Case {
            name,
            file: &result.file,
            line: result.line,
            seconds: result.seconds,
            standing,
            body,
        }
    }

    fn of_bad_input(bad: &BadInput) -> Case<'_> {
        let body = element("error", bad.message.lines().next().unwrap_or_default(), &bad.message);
        let (file, line, standing) = (&bad.file, bad.line, Standing::Inconclusive);
        Case { name: "input".into(), file, line, seconds: 0.0, standing, body }
    }

    fn render(&self, path: Option<&String>) -> String {
        let Case { seconds, body, .. } = self;
        let (name, class) = (escape(&self.name), escape(&class(self.file)));
        let line = self.line.map(|line| format!(" line=\"{line}\"")).unwrap_or_default();
        let place = path.map(|it| format!(" file=\"{}\"{line}", escape(it))).unwrap_or_default();
        let close = if body.is_empty() { "/>".into() } else { format!(">\n{body}    </testcase>") };
        format!(
            "    <testcase name=\"{name}\" classname=\"{class}\"{place} \
             time=\"{seconds:.3}\"{close}\n"
        )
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
