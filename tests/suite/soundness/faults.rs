//! Generated models with crashes, restarts, duplicates, order, `Send` and marks.

use orcheck::Verdict;
use regex_lite::{Captures, Regex};

use super::case::{Case, REFERENCE, USUAL, Way, expect};
use super::model::{self, Generated};
use super::query::{self, Fairness, Kind, Query};
use super::{compare_reduction, for_each_model, protocol_model, ranges, timed_model};
use crate::dice::Dice;
use crate::generated::Agreement;

const SPEC: &str = "spec R { val x = Ref(0) def read() = x? def write(v) = x := v }\n";
const MESSAGES: &[&str] =
    &["ordered = true", "duplicates = true", "ordered = true, duplicates = true", ""];

/// Makes some calls `Send`s, and marks some as operations.
fn with_words(mut generated: Generated, dice: &mut Dice) -> Generated {
    let (call, marks) = (Regex::new(r"(S\d(?:\(\d\))?\.[ab])\((\w?)\)").unwrap(), dice.one_in(3));
    let sends = dice.one_in(2);
    let replace = |found: &Captures| match (dice.below(3), &found[0], &found[1], &found[2]) {
        (1, _, method, "") if sends => format!("(Send({method}) >> 1)"),
        (1, _, method, argument) if sends => format!("(Send({method}, {argument}) >> 1)"),
        (0, call, ..) if marks => format!("(R.read() >op> {call} >got> op.returns(got))"),
        (2, call, ..) if marks => {
            format!("(R.write(1) >op> {call} >got> op.returns(signal) >> got)")
        }
        (_, call, ..) => call.into(),
    };
    generated.text = format!("{SPEC}{}", call.replace_all(&generated.text, replace));
    generated.props.extend(marks.then(|| vec!["linearizable(R)".into(); 3]).into_iter().flatten());
    generated
}

fn with_settings(generated: Generated, settings: &str) -> Generated {
    let settings = settings.trim_start_matches(", ");
    Generated { text: format!("network {{ {settings} }}\n{}", generated.text), ..generated }
}

fn with_messages(generated: Generated, dice: &mut Dice) -> Generated {
    with_settings(with_words(generated, dice), dice.pick(MESSAGES))
}

fn with_crashes(mut generated: Generated, dice: &mut Dice) -> Generated {
    if dice.one_in(2) {
        generated.text = generated.text.replace("  val x = Ref(0)", "  durable val x = Ref(0)");
    }
    generated.props.extend(["crashed".into()]);
    generated.props.extend(generated.text.contains("site S0 ").then(|| "down(S0)".into()));
    let settings = format!(
        "{}, crashes = {}, downtime = [{}]{}",
        if dice.one_in(3) { dice.pick(MESSAGES) } else { "" },
        dice.pick(&[1, 1, 1, 2]),
        dice.pick(&["inf", "1", "0", "2, inf", "0..1", "1.."]),
        dice.pick(&[", fallible = [S0]", ", fallible = [S0]", ", fallible = [N0]", ""]),
    );
    Generated { has_ranges: true, ..with_settings(with_words(generated, dice), &settings) }
}

#[test]
fn no_reduction_changes_an_answer_with_duplicates_and_order() {
    let (mut models, mut compared) = (0, 0);
    for_each_model(
        2,
        |dice| with_messages(model::generate(dice), dice),
        |case, dice| {
            let agreement = compare_reduction(case, dice);
            (models, compared) = (models + 1, compared + case.compared);
            agreement
        },
    );
    println!("{compared} answers compared on {models} models");
    assert!(models < 50 || compared > 5 * models);
}

#[test]
fn zones_and_the_grid_agree_with_crashes() {
    let generate = |dice: &mut Dice| {
        let base = if dice.one_in(2) { model::generate(dice) } else { timed_model::closed(dice) };
        with_crashes(base, dice)
    };
    let (mut models, mut compared) = (0, 0);
    for_each_model(2, generate, |case, dice| {
        let agreement = ranges::against_the_grid(case, dice);
        (models, compared) = (models + 1, compared + case.compared);
        agreement
    });
    println!("{compared} answers compared on {models} models");
    assert!(models < 50 || compared > 5 * models);
}

#[test]
fn no_reduction_changes_an_answer_with_crashes_under_async() {
    let generate = |dice: &mut Dice| {
        let base = if dice.one_in(2) { model::generate(dice) } else { timed_model::closed(dice) };
        let base = Generated { text: base.text.replace("clock()", "0"), ..base };
        with_settings(with_crashes(base, dice), "async = true")
    };
    for_each_model(2, generate, |case, dice| {
        for form in
            ["[] ~P", "[] ~P", "[] (P -> [] ~Q)", "[] (P -> [] ~Q)", "[] (P -> <> Q)", "P W Q"]
        {
            let props = [(); 2].map(|()| dice.pick(&case.generated.props));
            let text = form.replace('P', "@").replace('Q', &query::state(dice, &props));
            let text = text.replace('@', &query::state(dice, &props));
            let query = Query::formula(text, dice.pick(&query::FAIRNESS[..2]));
            case.compare(dice, &query)?;
        }
        Ok(())
    });
}

/// With clocks, order and duplicates take another path through the network than without.
#[test]
fn order_and_duplicates_mean_the_same_with_clocks() {
    let (mut models, mut compared) = (0, 0);
    for_each_model(
        2,
        |dice| with_messages(timed_model::closed(dice), dice),
        |case, dice| {
            let mut twin = Case::of(timed_model::twin_of(&case.generated));
            for _ in 0..6 {
                let props = [(); 2].map(|()| dice.pick(&case.generated.props));
                let (p, form) =
                    (query::state(dice, &props), dice.pick(&["earliest", "latest", "<>[<= 4]"]));
                let query = case.plain(Kind::Formula, format!("{form} {p}"));
                let way = Way { grid: dice.one_in(3), ..USUAL };
                if let (Some(ranged), Some(stepped)) =
                    (case.ask(&query, way)?, twin.ask(&query, REFERENCE)?)
                {
                    expect(
                        (ranged.verdict, ranged.time) == (stepped.verdict, stepped.time),
                        &ranged,
                        &stepped,
                    )?;
                    compared += 1;
                }
            }
            models += 1;
            Ok(())
        },
    );
    assert!(models < 50 || compared > 2 * models);
}

/// Asks `other` which props can be true, then which with or without which, and when.
fn compare_every_prop(case: &mut Case, other: &mut Case, dice: &mut Dice) -> Agreement {
    let (props, timed) = (case.generated.props.clone(), !case.generated.text.contains("async"));
    let mut ask = |text: String| -> Result<_, String> {
        let query = Query::formula(text, Fairness::None);
        let Some(full) = case.ask(&query, REFERENCE)? else { return Ok(None) };
        other.compare_with(&query, &full, USUAL).map(|_| Some(full.verdict))
    };
    let mut live = Vec::new();
    for prop in props {
        let Some(verdict) = ask(format!("[] ~{prop}"))? else { return Ok(()) };
        live.extend((verdict == Verdict::Violated).then_some(prop));
    }
    for p in &live {
        ask(format!("<> {p}"))?;
        if timed {
            ask(format!("earliest {p}"))?;
            ask(format!("latest ({p} \\/ {})", dice.pick(&live)))?;
        }
        for form in ["[] ~(P /\\ ~Q)", "[] ~(P /\\ Q)", "[] (P -> [] ~Q)"] {
            ask(form.replace('Q', "@").replace('P', p).replace('@', &dice.pick(&live)))?;
        }
    }
    other.replay()
}

fn same_model(case: &Case, more: &str) -> Case {
    let text = format!("{}{more}", case.generated.text);
    Case::of(Generated { text, has_ranges: true, ..Generated::default() })
}

#[test]
fn no_reduction_changes_what_a_small_protocol_with_crashes_can_do() {
    let generate = |dice: &mut Dice| {
        let settings = format!(
            "{}crashes = 1, fallible = [{}], downtime = [{}]",
            dice.pick(&["", "async = true, "]),
            dice.pick(&["S0", "S0", "S1", "N0"]),
            dice.pick(&["1", "inf", "0", "2"]),
        );
        protocol_model::generate(dice, &settings)
    };
    for_each_model(1, generate, |case, dice| {
        compare_every_prop(case, &mut same_model(case, ""), dice)
    });
}

/// A range that nobody can see gives every message a clock.
#[test]
fn no_reduction_and_no_clock_changes_what_one_with_order_or_duplicates_can_do() {
    let generate = |dice: &mut Dice| {
        let settings = dice.pick(&MESSAGES[..3]);
        protocol_model::generate(dice, settings)
    };
    for_each_model(1, generate, |case, dice| {
        let more = dice.pick(&["", "site Z { Rwait(0, 0) }\n"]);
        compare_every_prop(case, &mut same_model(case, more), dice)
    });
}
