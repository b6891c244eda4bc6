//! The engine against a naive interpreter that interleaves every step and shares no code with it.
//!
//! `ORCHECK_CASES` sets the number of generated programs and `ORCHECK_SEED` the first one's seed. A
//! failure prints its program and seed.

mod fragment;
mod generate;
mod term;
mod world;

use std::collections::BTreeSet;

use crate::cases::outcomes;
use crate::support::orcheck_on;
use world::Outcome;

/// A program that the naive interpreter cannot finish within this many states is held against
/// the engine's own `--no-reduce` instead.
const MAX_STATES: usize = 5_000;

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |text| text.parse().expect("a whole number"))
}

#[test]
fn generated_programs_have_the_naive_outcomes() {
    let (first, cases) = (setting("ORCHECK_SEED", 0), setting("ORCHECK_CASES", 150));
    let (mut compared, mut racy, mut failures) = (0, 0, Vec::new());
    for seed in first..first + cases {
        let generate::Program { text, goal, objects, defs } = generate::program(seed);
        let naive = world::outcomes(goal, objects, &defs, MAX_STATES);
        compared += u64::from(naive.is_some());
        let unreduced = || outcomes(&text, &["--no-reduce", "--max-states", "5000"]).ok();
        let Some(expected) = naive.or_else(unreduced) else { continue };
        racy += u64::from(expected.len() > 1);
        if let Err(problem) = same_outcomes(&text, &expected, &[])
            .and_then(|()| same_outcomes(&text, &expected, &["--tiny-thresholds"]))
            .and_then(|()| same_verdicts(&text, &expected))
        {
            failures.push(format!("seed {seed}:\n{text}{problem}\n"));
        }
    }
    println!("{compared} of {cases} programs run naively, {racy} with several outcomes");
    failures.sort_by_key(String::len);
    let shortest = failures[..failures.len().min(5)].join("\n");
    assert!(failures.is_empty(), "{} programs differ; the shortest:\n{shortest}", failures.len());
    assert!(cases < 100 || (compared > cases / 2 && racy > cases / 5), "the programs test little");
}

fn same_outcomes(
    program: &str,
    expected: &BTreeSet<Outcome>,
    flags: &[&str],
) -> Result<(), String> {
    let actual = outcomes(program, flags)?;
    if actual == *expected {
        return Ok(());
    }
    let missing: Vec<_> = expected.difference(&actual).collect();
    let extra: Vec<_> = actual.difference(expected).collect();
    Err(format!("with {flags:?}, missing: {missing:?}\nextra: {extra:?}"))
}

/// With a permutable block for each multiset of lines the test holds, unless a run blocks. Without
/// any one of those blocks it is violated.
fn same_verdicts(program: &str, expected: &BTreeSet<Outcome>) -> Result<(), String> {
    let block = |(lines, _): &Outcome| {
        let mut lines: Vec<_> = lines.iter().map(|line| format!("{line}\n")).collect();
        lines.sort();
        format!("{{-\nOUTPUT:PERMUTABLE\n{}-}}\n", lines.concat())
    };
    let blocks: Vec<String> = BTreeSet::from_iter(expected.iter().map(block)).into_iter().collect();
    let gives = |blocks: &[String], wanted: &str| {
        let blocks = blocks.concat();
        let ran = orcheck_on(format!("{program}{blocks}"), &["test", "-", "--format", "json"]);
        let right = ran.code != Some(2) && ran.checks()[0]["verdict"] == wanted;
        right.then_some(()).ok_or_else(|| format!("{blocks}should be {wanted}\n{}", ran.stderr))
    };
    if expected.iter().any(|(_, end)| end != "halted") {
        return gives(&blocks, "violated");
    }
    gives(&blocks, "holds")?;
    let droppable = if blocks.len() > 1 { blocks.len() } else { 0 };
    (0..droppable)
        .step_by(droppable / 4 + 1)
        .try_for_each(|index| gives(&[&blocks[..index], &blocks[index + 1..]].concat(), "violated"))
}
