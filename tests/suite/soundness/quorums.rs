//! The reductions for quorum protocols, against the plain search.

use std::collections::BTreeSet;

use orcheck::{Reduction, Verdict};

use super::case::{Case, REFERENCE, USUAL, Way, expect, is_complete};
use super::for_each_model;
use super::model::Generated;
use super::query::{Fairness, Kind, Query};
use super::quorum_model::{ABOUT_AN_ID, generate};
use crate::cases::outcomes;
use crate::dice::Dice;
use crate::generated::{self, Agreement};

const FORMS: &[&str] = &[
    "[] ~(P /\\ Q)",
    "[] ~(P /\\ ~Q)",
    "[] (P -> [] ~Q)",
    "<> P",
    "[] (P -> <> Q)",
    "<> [] ~P",
    "~P W Q",
];
const TIMED_FORMS: &[&str] =
    &["earliest P", "earliest (P /\\ ~Q)", "latest (P \\/ Q)", "<>[<= 2] P"];
/// Each tells the ids apart, although it speaks of them all.
const FOR_EACH_ID: &[&str] = &[
    "forall a in ids: [] (P -> [] ~Q)",
    "forall a in ids: [] (P -> <> Q)",
    "exists a in ids: [] ~P",
    "exists a in ids: [] <> P",
    "forall a in ids: <> [] ~P",
];

/// A search that falls back on not renaming would hide a wrong renaming.
fn ask_reduced(case: &mut Case, query: &Query) -> Result<Option<Verdict>, String> {
    let Some(result) = case.ask(query, USUAL)? else { return Ok(None) };
    expect(result.message.as_ref().is_none_or(|it| !it.contains("not renamed")), &result, &result)?;
    Ok(Some(result.verdict))
}

/// One plain search gives all that the nodes can publish together. The reduced one must find each.
fn finds_every_outcome(case: &mut Case) -> Agreement {
    let Ok(all) = outcomes(&case.generated.text, &["--no-reduce", "--max-states=10000"]) else {
        return Ok(());
    };
    let numbers = |lines: Vec<String>| {
        BTreeSet::from_iter(lines.iter().filter_map(|it| it.parse::<u32>().ok()))
    };
    for values in BTreeSet::from_iter(all.into_iter().map(|(lines, _)| numbers(lines))) {
        let each = Vec::from_iter(values.iter().map(|value| format!("published({value}) /\\ ")));
        let query = Query::formula(format!("[] ~({}true)", each.concat()), Fairness::None);
        if ask_reduced(case, &query)? == Some(Verdict::Holds) {
            return Err(format!("`{}` holds, but the plain search gives that outcome", query.text));
        }
    }
    Ok(())
}

/// The verdict of the reference, unless the model has too many states.
fn compare(case: &mut Case, dice: &mut Dice, query: &Query) -> Result<Option<Verdict>, String> {
    let Some(full) = case.ask(query, REFERENCE)? else { return Ok(None) };
    case.compare_with(query, &full, USUAL)?;
    ask_reduced(case, query)?;
    if dice.one_in(3) {
        let without = Some(dice.pick(Reduction::all()));
        case.compare_with(query, &full, Way { without, tiny: dice.one_in(3), ..USUAL })?;
    }
    Ok(Some(full.verdict))
}

/// Asks which props can be true, then about those in pairs, then about each id by itself.
fn compare_all(case: &mut Case, dice: &mut Dice) -> Agreement {
    finds_every_outcome(case)?;
    let mut live = Vec::new();
    for prop in case.generated.props.clone() {
        let query = Query::formula(format!("[] ~{prop}"), Fairness::None);
        let Some(verdict) = compare(case, dice, &query)? else { return Ok(()) };
        live.extend((verdict == Verdict::Violated).then_some(prop));
    }
    let timed = if case.generated.text.contains("async") { &[] } else { TIMED_FORMS };
    let about_an_id = Vec::from_iter(ABOUT_AN_ID.iter().map(|it| it.to_string()));
    let forms = FORMS.iter().chain(timed).map(|form| (form, &live)).filter(|_| !live.is_empty());
    for (form, props) in forms.chain(FOR_EACH_ID.iter().map(|form| (form, &about_an_id))) {
        let text =
            form.replace('Q', "@").replace('P', &dice.pick(props)).replace('@', &dice.pick(props));
        let fairness = if dice.one_in(6) { Fairness::Weak } else { Fairness::None };
        compare(case, dice, &Query::formula(text, fairness))?;
    }
    Ok(())
}

fn agree_with(share: u64, generate: fn(&mut Dice) -> Generated) {
    let (mut models, mut compared, mut reduced) = (0, 0, 0);
    for_each_model(share, generate, |case, dice| {
        let agreement = compare_all(case, dice);
        (models, compared, reduced) =
            (models + 1, compared + case.compared, reduced + case.reduced);
        agreement
    });
    println!("{compared} answers compared on {models} models, {reduced} with fewer states");
    assert!(models < 50 || compared > 10 * models && reduced * 2 > compared);
}

#[test]
fn no_reduction_changes_an_answer_under_async() {
    agree_with(2, |dice| generate(dice, "async = true"));
}

/// This is cheap, so it sees many more models.
#[test]
fn no_reduction_hides_an_outcome() {
    let generate = |dice: &mut Dice| {
        let timing = dice.pick(&[
            "async = true",
            "async = true",
            "async = true",
            "delays = [0]",
            "delays = [1, 2]",
        ]);
        generate(dice, timing)
    };
    generated::check(generated::seeds(300, 1), |dice| {
        let mut case = Case::of(generate(dice));
        finds_every_outcome(&mut case)
            .and_then(|()| case.replay())
            .map_err(|why| case.generated.text + &why)
    });
}

#[test]
fn no_reduction_changes_an_answer_where_messages_may_take_no_time() {
    agree_with(2, |dice| {
        let delays = dice.pick(&["[0]", "[0]", "[0, 1]", "[0, inf]"]);
        generate(dice, &format!("delays = {delays}"))
    });
}

#[test]
fn no_renaming_changes_an_answer_with_delays_or_ranges() {
    agree_with(5, |dice| {
        let delays = dice.pick(&["[1]", "[1, 2]", "1..2", "0..1"]);
        generate(dice, &format!("delays = {delays}"))
    });
}

/// The guesses that are checked, and the order of ids, must not follow which thread came first.
#[test]
fn threads_change_no_count() {
    let generate = |dice: &mut Dice| {
        let timing =
            dice.pick(&["async = true", "async = true", "async = true, delays = [1, inf]"]);
        generate(dice, timing)
    };
    for_each_model(2, generate, |case, dice| {
        for _ in 0..3 {
            let text = format!("[] ~{}", dice.pick(&case.generated.props));
            let query = Query::formula(text, Fairness::None);
            let ways = [1, 8].map(|threads| case.ask(&query, Way { threads, ..USUAL }));
            if let [Some(one), Some(many)] = &Result::<Vec<_>, _>::from_iter(ways)?[..] {
                let is_same = !is_complete(Kind::Formula, one) || one.states == many.states;
                expect(one.verdict == many.verdict && is_same, one, many)?;
            }
        }
        Ok(())
    });
}
