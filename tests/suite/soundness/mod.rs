//! Generated models and queries, answered in different ways that must agree.

mod case;
mod faults;
mod histories;
mod lock_model;
pub mod model;
mod props;
mod protocol_model;
mod query;
mod quorum_model;
mod quorums;
mod ranges;
mod sampling;
mod sections;
mod switches;
mod timed_model;
mod twins;

use orcheck::{Time, Verdict};

use crate::dice::Dice;
use crate::generated::{self, Agreement, without_panic};
use case::{Case, USUAL, Way, expect, is_complete, same_answer};
use model::Generated;
use query::{Fairness, Kind, Query};

const RANDOM_QUERIES: usize = 10;

/// Tries one seed for every `share` cases.
fn for_each_seed(share: u64, test: impl FnMut(&mut Dice) -> Agreement) {
    generated::check(generated::seeds(100, share), test);
}

/// As `for_each_seed`, with a model for each, and replays the traces that come up.
fn for_each_case(share: u64, test: impl FnMut(&mut Case, &mut Dice) -> Agreement) {
    for_each_model(share, model::generate, test);
}

fn for_each_model(
    share: u64,
    generate: fn(&mut Dice) -> Generated,
    mut test: impl FnMut(&mut Case, &mut Dice) -> Agreement,
) {
    for_each_seed(share, |dice| {
        let mut case = Case::of(generate(dice));
        without_panic(|| test(&mut case, dice).and_then(|()| case.replay()))
            .map_err(|why| case.generated.text + &why)
    });
}

/// Asks when each prop first holds, then which can hold without which, then at random.
fn compare_reduction(case: &mut Case, dice: &mut Dice) -> Agreement {
    let earliest = |case: &mut Case, dice: &mut Dice, state: &str| {
        case.compare(dice, &case.plain(Kind::Earliest, format!("earliest {state}")))
    };
    // Queries about a prop that is never true test little.
    let mut live = Vec::new();
    for prop in case.generated.props.clone() {
        let Some(result) = earliest(case, dice, &prop)? else { return Ok(()) };
        live.extend(result.time.map(|_| prop));
    }
    for a in &live {
        for b in live.iter().filter(|&b| b != a) {
            let sign = dice.pick(&["~", "~", "~", ""]);
            earliest(case, dice, &format!("{a} /\\ {sign}{b}"))?;
        }
    }
    if !live.is_empty() {
        case.generated.props = live;
    }
    for _ in 0..RANDOM_QUERIES {
        let query = query::generate(dice, &case.generated);
        case.compare(dice, &query)?;
    }
    Ok(())
}

#[test]
fn no_reduction_or_threshold_changes_an_answer() {
    let (mut models, mut compared, mut reduced) = (0, 0, 0);
    for_each_case(1, |case, dice| {
        let agreement = compare_reduction(case, dice);
        (models, compared, reduced) =
            (models + 1, compared + case.compared, reduced + case.reduced);
        agreement
    });
    println!("{compared} queries compared on {models} models, {reduced} with fewer states");
    assert!(models < 50 || compared > models * RANDOM_QUERIES && reduced * 8 > compared);
}

/// Other models seldom have many publications at hand, which is when `batch` sets in.
#[test]
fn a_batch_hides_no_order_of_publications() {
    let generate = |dice: &mut Dice| {
        let parts = Vec::from_iter(
            (0..3 + dice.below(3))
                .map(|_| format!("{}{}", dice.pick(&["", "", "", "Rwait(1) >> "]), dice.below(4))),
        );
        Generated {
            text: format!("node N {{ {} }}\n", parts.join(" | ")),
            props: Vec::from_iter((0..3).map(|value| format!("published({value})"))),
            ..Generated::default()
        }
    };
    for_each_model(10, generate, compare_reduction);
}

#[test]
fn threads_change_no_answer_and_no_count() {
    for_each_case(4, |case, dice| {
        for reduce in [false, true] {
            let query = query::generate(dice, &case.generated);
            let Some(one) = case.ask(&query, Way { reduce, ..USUAL })? else { break };
            for threads in [2, 8] {
                let Some(many) = case.ask(&query, Way { reduce, threads, ..USUAL })? else {
                    continue;
                };
                same_answer(query.kind, &one, &many)?;
                expect(!is_complete(query.kind, &one) || one.states == many.states, &one, &many)?;
            }
        }
        Ok(())
    });
}

/// Each kind of query has a search of its own, so each is a check on the others.
#[test]
fn queries_that_mean_the_same_agree() {
    for_each_case(4, |case, dice| {
        let props = [(); 2].map(|()| dice.pick(&case.generated.props));
        let p = query::state(dice, &props);
        let mut ask = |text: String, fairness| {
            let query = Query { fairness, ..case.plain(Kind::Formula, text) };
            case.ask(&query, USUAL)
        };
        let texts = ["earliest", "[] ~", "latest", "<>"].map(|start| format!("{start} {p}"));
        let [Some(earliest), Some(avoided), Some(latest), Some(inevitable)] =
            &Result::<Vec<_>, _>::from_iter(texts.map(|text| ask(text, Fairness::None)))?[..]
        else {
            return Ok(());
        };
        let holds = |result: &orcheck::CheckResult| result.verdict == Verdict::Holds;
        expect(earliest.time.is_none() == holds(avoided), earliest, avoided)?;
        expect(latest.time.is_some() == holds(inevitable), latest, inevitable)?;
        expect(latest.time.is_none() || earliest.time <= latest.time, earliest, latest)?;
        for limit in ["0", "1", "3"] {
            let Some(deadline) = ask(format!("<>[<= {limit}] {p}"), Fairness::None)? else {
                continue;
            };
            let in_time = latest.time.is_some_and(|time| time <= limit.parse::<Time>().unwrap());
            expect(in_time == holds(&deadline), latest, &deadline)?;
        }
        let Some(fairly) = ask(format!("<> {p}"), Fairness::Weak)? else { return Ok(()) };
        expect(!holds(inevitable) || holds(&fairly), inevitable, &fairly)?;
        let Some(strongly) = ask(format!("<> {p}"), Fairness::Strong)? else { return Ok(()) };
        expect(!holds(&fairly) || holds(&strongly), &fairly, &strongly)?;
        expect(!holds(avoided) || !holds(&strongly), avoided, &strongly)
    });
}

/// Each prop has a twin that reads the same in a roundabout way.
#[test]
fn a_prop_follows_the_state_however_it_reaches_it() {
    for_each_case(1, |case, _| {
        for (plain, twin) in case.generated.twins.clone() {
            let query = case.plain(Kind::Invariant, format!("[] ({plain} <-> {twin})"));
            let Some(result) = case.ask(&query, USUAL)? else { break };
            expect(result.verdict == Verdict::Holds, &result, &result)?;
            // Beside the plain prop, the twin profits from the states that this one tells apart.
            for form in ["earliest", "earliest ~", "latest"] {
                let mut ask =
                    |prop| case.ask(&case.plain(Kind::Earliest, format!("{form} {prop}")), USUAL);
                if let (Some(a), Some(b)) = (ask(&plain)?, ask(&twin)?) {
                    expect((a.verdict, a.time) == (b.verdict, b.time), &a, &b)?;
                }
            }
        }
        Ok(())
    });
}
