//! Tables of small programs with all their outcomes.
//!
//! A case reads `PROGRAM ==> OUTCOMES`, and its program may span lines. Outcomes are separated by
//! ` or `, and the lines of one by ` & `. `nothing` is no lines, a last line `deadlock` or `diverges`
//! is how the run ends, and `!Name` is an error line of that class. After `sorted:`, each outcome's
//! lines are sorted first.

use std::collections::BTreeSet;

use crate::support::orcheck_on;

/// The lines and the ending of each distinct run, or why `orcheck outcomes` gave none.
pub fn outcomes(program: &str, flags: &[&str]) -> Result<BTreeSet<(Vec<String>, String)>, String> {
    let args = ["outcomes", "-", "--format", "json", "--timeout", "120"];
    let ran = orcheck_on(program, &[&args, flags].concat());
    if ran.code != Some(0) {
        return Err(format!("exit {:?}: {}", ran.code, ran.stderr));
    }
    let field = |outcome: &serde_json::Value| {
        serde_json::from_value(serde_json::json!([outcome["lines"], outcome["end"]])).unwrap()
    };
    Ok(ran.json()["outcomes"].as_array().unwrap().iter().map(field).collect())
}

#[track_caller]
pub fn assert_cases(table: &str) {
    let (mut program, mut failures) = (String::new(), Vec::new());
    for line in table.lines() {
        let Some((last, expected)) = line.split_once("==>") else {
            program += &format!("{line}\n");
            continue;
        };
        let program = std::mem::take(&mut program) + last;
        let sorted = expected.trim().strip_prefix("sorted: ");
        let expected = sorted.unwrap_or(expected.trim()).split(" or ").map(String::from).collect();
        let actual = outcomes(&program, &[]).map(|all| {
            BTreeSet::from_iter(
                all.into_iter().map(|(lines, end)| summary(lines, end, sorted.is_some())),
            )
        });
        if actual.as_ref() != Ok(&expected) {
            failures.push(format!("{}\n  expected {expected:?}\n  got {actual:?}", program.trim()));
        }
    }
    assert!(program.trim().is_empty(), "no outcomes are given for {program}");
    assert!(failures.is_empty(), "\n{}", failures.join("\n"));
}

fn summary(mut lines: Vec<String>, end: String, sorted: bool) -> String {
    for line in &mut lines {
        if let Some(error) = line.strip_prefix("Error: orc.error.runtime.") {
            *line = format!("!{}", error.split(':').next().unwrap());
        }
    }
    if sorted {
        lines.sort();
    }
    lines.extend(Some(end).filter(|end| end != "halted"));
    if lines.is_empty() { "nothing".into() } else { lines.join(" & ") }
}
