//! The engine against a naive interpreter that interleaves every step and shares no code with it.

mod fragment;
mod generate;
mod term;
mod world;

use std::collections::BTreeSet;

use orcheck::Reduction;

use crate::cases::outcomes;
use crate::generated::{self, Agreement};
use crate::support::{flags_without, orcheck_on};
use world::Outcome;

/// A program that the naive interpreter cannot finish within this many states is held against
/// the engine's own `--no-reduce` instead.
const MAX_STATES: usize = 5_000;
const CASES: u64 = 150;

#[test]
fn generated_programs_have_the_naive_outcomes() {
    let (mut cases, mut compared, mut racy) = (0, 0, 0);
    generated::check(generated::seeds(CASES, 1), |dice| {
        let generate::Program { text, goal, objects, defs } = generate::program(dice);
        let naive = world::outcomes(goal, objects, &defs, MAX_STATES);
        cases += 1;
        compared += u64::from(naive.is_some());
        let Some(expected) = naive.or_else(|| unreduced(&text)) else { return Ok(()) };
        racy += u64::from(expected.len() > 1);
        same_outcomes(&text, &expected, &[])
            .and_then(|()| same_outcomes(&text, &expected, &["--tiny-thresholds"]))
            .and_then(|()| same_verdicts(&text, &expected, &[]))
            .map_err(|why| text + &why)
    });
    println!("{compared} of {cases} programs run naively, {racy} with several outcomes");
    assert!(cases < 100 || (compared > cases / 2 && racy > cases / 5), "the programs test little");
}

#[test]
fn no_reduction_that_is_off_by_itself_changes_an_output() {
    let (mut cases, mut racy) = (0, 0);
    generated::check(generated::seeds(CASES, 4), |dice| {
        let (text, tiny) = (generate::program(dice).text, dice.one_in(2));
        cases += 1;
        let Some(expected) = unreduced(&text) else { return Ok(()) };
        racy += u64::from(expected.len() > 1);
        let agreement = Reduction::all().iter().try_for_each(|&reduction| {
            let flags = flags_without(reduction, tiny);
            let flags = Vec::from_iter(flags.iter().map(String::as_str));
            same_outcomes(&text, &expected, &flags)?;
            same_verdicts(&text, &expected, &flags)
        });
        agreement.map_err(|why| text + &why)
    });
    println!("{racy} of {cases} programs have several outcomes");
    assert!(cases < 30 || racy > cases / 5, "the programs test little");
}

/// `None` if the program has too many states.
fn unreduced(program: &str) -> Option<BTreeSet<Outcome>> {
    outcomes(program, &["--no-reduce", "--max-states", &MAX_STATES.to_string()]).ok()
}

fn same_outcomes(program: &str, expected: &BTreeSet<Outcome>, flags: &[&str]) -> Agreement {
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
fn same_verdicts(program: &str, expected: &BTreeSet<Outcome>, flags: &[&str]) -> Agreement {
    let block = |(lines, _): &Outcome| {
        let mut lines: Vec<_> = lines.iter().map(|line| format!("{line}\n")).collect();
        lines.sort();
        format!("{{-\nOUTPUT:PERMUTABLE\n{}-}}\n", lines.concat())
    };
    let blocks: Vec<String> = BTreeSet::from_iter(expected.iter().map(block)).into_iter().collect();
    let gives = |blocks: &[String], wanted: &str| {
        let blocks = blocks.concat();
        let ran = orcheck_on(
            format!("{program}{blocks}"),
            &[&["test", "-", "--format", "json"], flags].concat(),
        );
        let right = ran.code != Some(2) && ran.checks()[0]["verdict"] == wanted;
        right
            .then_some(())
            .ok_or_else(|| format!("{blocks}should be {wanted} with {flags:?}\n{}", ran.stderr))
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
