//! The JSON documents, and reading a saved one. Fields may be added and are never removed.

use serde::{Deserialize, Serialize};

use super::sweep::Axis;
use super::{BadInput, Report};
use crate::check::{CheckResult, Margin};

const SCHEMA: u64 = 1;

/// `body`'s fields after `"schema"`, as one line.
pub fn document(body: impl Serialize) -> String {
    #[derive(Serialize)]
    struct Document<T> {
        schema: u64,
        #[serde(flatten)]
        body: T,
    }
    compact(&Document { schema: SCHEMA, body }) + "\n"
}

/// JSON in which no control character stands raw, so that it is safe to show in a terminal.
pub(super) fn compact(value: &impl Serialize) -> String {
    let json = serde_json::to_string(value).expect("reports have only string keys");
    let mut safe = String::with_capacity(json.len());
    for c in json.chars() {
        match c {
            _ if c.is_control() => safe += &format!("\\u{:04x}", u32::from(c)),
            _ => safe.push(c),
        }
    }
    safe
}

pub fn render(report: &Report) -> String {
    #[derive(Serialize)]
    struct Checks<'a> {
        checks: &'a [CheckResult],
        #[serde(skip_serializing_if = "<[_]>::is_empty")]
        errors: &'a [BadInput],
        #[serde(skip_serializing_if = "Option::is_none")]
        sweep: Option<&'a Axis>,
        #[serde(flatten)]
        margin: Option<&'a Margin>,
    }
    let Report { results, bad_inputs, sweep, margin, .. } = report;
    document(Checks {
        checks: results,
        errors: bad_inputs,
        sweep: sweep.as_ref(),
        margin: margin.as_ref(),
    })
}

/// The results in a document that [`render`] wrote, or why there are none.
pub fn read(text: &str) -> Result<Vec<CheckResult>, String> {
    #[derive(Deserialize)]
    struct Header {
        schema: u64,
    }
    #[derive(Deserialize)]
    struct Saved {
        checks: Vec<CheckResult>,
    }
    let foreign = |error| format!("it is not a result saved with `--format json`: {error}");
    match serde_json::from_str::<Header>(text).map_err(foreign)?.schema {
        SCHEMA => Ok(serde_json::from_str::<Saved>(text).map_err(foreign)?.checks),
        other => Err(format!("it has schema {other}, and this orcheck reads schema {SCHEMA}")),
    }
}
