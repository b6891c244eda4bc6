//! The bundled models: every check is ok, and the figures that others can compare with stay put.

use orcheck::{CheckResult, Model, Options, Verdict};

use crate::support::{orcheck, orcheck_on, verify_small_models};

const AUCTION: &str = include_str!("../../models/auction.orc");

fn load(name: &str) -> Model {
    Model::load(format!("{}/models/{name}.orc", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

/// Options from `NAME=VALUE` pairs, of which `within` is one.
fn with(settings: &[(&str, &str)]) -> Options {
    let mut options = Options::default();
    for &(name, value) in settings {
        match name {
            "within" => options.within = Some(value.parse().unwrap()),
            _ => options.set.push((name.into(), value.into())),
        }
    }
    options
}

fn time(result: &CheckResult) -> String {
    assert_eq!(result.verdict, Verdict::Reached);
    result.time.unwrap().to_string()
}

#[test]
fn every_check_is_ok_with_and_without_reduction() {
    for flags in [&[][..], &["--no-reduce"]] {
        let ran = orcheck(&[&verify_small_models(), flags].concat()).exits(0);
        assert!(ran.checks().len() > 50);
    }
}

#[test]
fn every_trace_replays() {
    let saved = orcheck(&verify_small_models()).exits(0);
    let mut files = saved.checks();
    files.retain(|check| !check["trace"].is_null());
    files.dedup_by_key(|check| check["file"].clone());
    for check in files {
        orcheck_on(&saved.stdout, &["replay", check["file"].as_str().unwrap(), "-"]).exits(0);
    }
}

#[test]
fn the_auction_gives_the_results_of_the_paper() {
    let auction = load("auction");
    let check = |name| auction.check(name, &Options::default()).unwrap();
    assert_eq!(check("commitAllNoErrors").verdict, Verdict::Holds);
    assert_eq!(check("uniqueWinnerAll").verdict, Verdict::Holds);
    assert_eq!(check("slowNetwork").verdict, Verdict::Violated);
    assert_eq!(time(&check("firstSale")), "11/2");
}

#[test]
fn the_auction_without_refusals_keeps_a_fixed_schedule() {
    let (auction, reliable) = (load("auction"), with(&[("refusals", "false")]));
    let ask = |query| auction.query(query, &reliable).unwrap();
    assert_eq!(time(&ask("earliest sold(1910)")), "61/10");
    assert_eq!(time(&ask("latest sold(1720)")), "147/10");
    assert_eq!(ask("[] (hasBid(1910) -> <>[<= 6] sold(1910))").verdict, Verdict::Holds);
    assert_eq!(ask("[] (hasBid(1910) -> <>[<= 5.5] sold(1910))").verdict, Verdict::Violated);
}

#[test]
fn a_refusal_can_keep_an_item_from_ever_being_sold() {
    let result = load("auction").query("latest sold(1910)", &Options::default()).unwrap();
    assert_eq!((result.verdict, result.at_bound), (Verdict::Never, false));
    assert!(result.trace.unwrap().steps.iter().any(|step| step.text.contains("refused")));
}

#[test]
fn at_a_delay_of_a_fifth_only_the_bound_breaks_commit() {
    let commit = |settings| load("auction").check("commitAllNoErrors", &with(settings)).unwrap();
    let cut = commit(&[("delays", "[1/5]")]);
    assert_eq!((cut.verdict, cut.at_bound), (Verdict::Violated, true));
    assert_eq!(commit(&[("delays", "[1/5]"), ("within", "20")]).verdict, Verdict::Holds);
    let slow = commit(&[("delays", "[1/4]"), ("within", "30")]);
    assert_eq!((slow.verdict, slow.at_bound), (Verdict::Violated, false));
}

#[test]
fn an_auction_that_announces_a_winner_twice_is_caught() {
    let once = r#"Auction("won", wn, id, wb) >> "#;
    let twice = Model::parse("twice.orc", &AUCTION.replace(once, &once.repeat(2))).unwrap();
    let result = twice.check("uniqueWinnerAll", &Options::default()).unwrap();
    assert_eq!((result.verdict, result.at_bound), (Verdict::Violated, false));
    let steps = result.trace.unwrap().steps;
    let announcements = steps.iter().filter(|step| step.text.starts_with("calls Auction.won("));
    assert_eq!(announcements.count(), 2);
}

#[test]
fn a_philosopher_eats_again_and_again_only_on_fair_runs_without_deadlock() {
    let eats = |fair, asymmetric| {
        let mut options = with(&[("asymmetric", asymmetric)]);
        options.fair = fair;
        load("philosophers").query("[] <> eating(0)", &options).unwrap().verdict
    };
    assert_eq!(eats(false, "true"), Verdict::Violated);
    assert_eq!(eats(true, "true"), Verdict::Holds);
    assert_eq!(eats(true, "false"), Verdict::Violated);
}

/// A change in one of these means that states are told apart, or merged, in a new way.
#[test]
fn unreduced_state_counts() {
    let mut options = Options::default();
    options.no_reduce = true;
    let count = |(model, check)| load(model).check(check, &options).unwrap().states;
    let checks = [
        ("auction", "uniqueWinnerAll"),
        ("philosophers", "noDeadlock"),
        ("two-phase-commit", "agreement"),
        ("fischer", "exclusion"),
        ("alternating-bit", "exactlyOnce"),
    ];
    assert_eq!(checks.map(count), [3986, 1235, 2951, 943, 189]);
}
