//! Every command on models with ranges. What they mean is tested in `semantics/` and `soundness/`.

use std::collections::BTreeSet;

use orcheck::Time;
use serde_json::{Value, json};

use crate::cases::assert_cases;
use crate::support::{orcheck, orcheck_on, write};

const FISCHER: &str = "tests/cases/ranges/fischer.orc";
const BETWEEN: &str = "tests/cases/ranges/between.orc";
const TIMERS: &str = "tests/cases/ranges/timers.orc";
const LEASE: &str = "tests/cases/ranges/lease.orc";

fn steps(check: &Value) -> &[Value] {
    check["trace"]["steps"].as_array().unwrap()
}

#[test]
fn each_model_gets_its_answers_and_its_traces_replay() {
    for path in [BETWEEN, FISCHER, LEASE, TIMERS] {
        for flags in [&["--threads=1"][..], &["--threads=2"], &["--no-reduce"]] {
            let saved =
                orcheck(&[&["verify", path, "--format=json", "--deny-warnings"], flags].concat());
            orcheck_on(saved.exits(0).stdout, &["replay", path, "-"]).exits(0);
        }
    }
    for path in [BETWEEN, TIMERS] {
        let saved = orcheck(&["verify", path, "--format=json", "--grid"]).exits(0);
        orcheck_on(saved.stdout, &["replay", path, "-"]).exits(0);
    }
}

#[test]
fn a_trace_has_round_times_and_each_delay() {
    let ran = orcheck(&["verify", FISCHER, "--check=tooSlow", "--delays=1..3", "--format=json"]);
    let check = &ran.exits(0).checks()[0];
    for step in steps(check) {
        let time: Time = step["time"].as_str().unwrap().parse().unwrap();
        assert!(time.denominator() <= 2, "{step}");
    }
    let delays = steps(check).iter().filter_map(|step| step["delay"].as_str());
    assert_eq!(BTreeSet::from_iter(delays.filter(|it| it.contains('/'))), BTreeSet::from(["5/2"]));
    orcheck(&["verify", BETWEEN, "--check=anyDelay"]).exits(0).prints("0→2");
    orcheck(&["verify", BETWEEN, "--check=anyDelay", "--trace=list"]).prints("(delay 2)");
}

#[test]
fn a_reply_that_loses_a_race_is_shown_under_way() {
    let text = "site S { def a() = 1 }\nnode N { Let(S.a() | Rwait(5) >> 2) }";
    let chart = |delays| orcheck_on(text, &["earliest", "-", "published(2)", delays]).exits(0);
    chart("--delays=1..3").prints("2→5").prints("on a tie");
    let open = "site S { val r = Ref(false) def a() = r := true }\nprop p = S.r?
        node N { Let(S.a() | Rwait(5) >> 2) }";
    orcheck_on(
        open,
        &["verify", "-", "--formula=~published(2) W (~p /\\ published(2))", "--delays=3.."],
    )
    .exits(1)
    .prints("still under way");
}

#[test]
fn a_trace_does_not_replay_with_a_time_outside_its_range() {
    let mut saved = orcheck(&["verify", BETWEEN, "--check=anyDelay", "--format=json"]).json();
    for narrower in ["[1..3/2]", "[5/2..4]"] {
        saved["checks"][0]["settings"]["delays"] = json!(narrower);
        orcheck_on(saved.to_string(), &["replay", BETWEEN, "-"]).exits(1);
    }
}

#[test]
fn the_cost_does_not_follow_how_fine_the_constants_are() {
    let states = |pause: &str| {
        let ran =
            orcheck(&["verify", FISCHER, "--check=exclusion", "--format=json", "--set=n=3", pause]);
        ran.exits(0).checks()[0]["states"].as_u64().unwrap()
    };
    assert!(states("--set=pause=2.001") <= 2 * states("--set=pause=2.1"));
}

#[test]
fn async_keeps_no_time_in_the_state() {
    let states = |limit: &str| {
        let ran =
            orcheck(&["verify", TIMERS, "--formula=<> halted", "--async", "--format=json", limit]);
        ran.exits(0).checks()[0]["states"].clone()
    };
    assert_eq!(states("--set=limit=1"), states("--set=limit=1000.001"));
}

#[test]
fn margin_brackets_the_breaking_delay() {
    let margin = |flags: &[&str]| {
        let ran = orcheck(&[&["margin", FISCHER, "--format=json"], flags].concat()).exits(0);
        let (json, check) = (ran.json(), ran.checks().remove(0));
        if check["verdict"] == "violated" {
            orcheck_on(&ran.stdout, &["replay", FISCHER, "-"]).exits(0);
        }
        json!([json["holds_up_to"], json["violated_at"], check["verdict"]])
    };
    assert_eq!(
        margin(&["--check=exclusion", "--precision=0.01"]),
        json!(["249/100", "5/2", "violated"])
    );
    assert_eq!(margin(&["--check=exclusion", "--up-to=2.25"]), json!(["9/4", null, "holds"]));
    assert_eq!(margin(&["--check=tooSlow", "--precision=1/2"]), json!(["2", "5/2", "violated"]));
    assert_eq!(
        margin(&["--check=exclusion", "--set=pause=0", "--delays=1"]),
        json!([null, "1", "violated"])
    );
    orcheck(&["margin", FISCHER, "--check=exclusion"])
        .exits(0)
        .prints("exclusion holds for delays from 1 up to 2.49, and fails at 2.5.");
}

#[test]
fn margin_says_when_it_has_no_answer() {
    orcheck(&["margin", FISCHER, "--check=exclusion", "--max-states=5"]).exits(3);
    for (path, flag, cause) in [
        (FISCHER, "--check=needsTiming", "no upper end"),
        (TIMERS, "--check=promise", "no site"),
        (FISCHER, "--check=exclusio", "exclusion"),
    ] {
        orcheck(&["margin", path, flag]).exits(2).complains(cause);
    }
    for (flag, cause) in [("--precision=0", "above 0"), ("--up-to=1/2", "below the delays")] {
        orcheck(&["margin", FISCHER, "--check=exclusion", flag]).exits(2).complains(cause);
    }
}

#[test]
fn outcomes_cover_every_time_in_a_range() {
    assert_cases(
        "Let(Rwait(1, 3) >> 1 | Rwait(2) >> 2) ==> 1 or 2
         Let(Rwait(1, 1.9) >> 1 | Rwait(2) >> 2) ==> 1
         Rwait(0, 4) >> 2 | Rwait(1) >> 1 >x> (x | Rwait(0.25) >> 3) ==> 1 & 2 & 3 or 1 & 3 & 2 or 2 & 1 & 3
         network { async = true }
         Rwait(1) >> 1 | Rwait(2) >> 2 ==> 1 & 2 or 2 & 1
         network { delays = 5.. }
         site S { def a() = 1 }
         Let(S.a() | Rwait(11) >> 2) ==> 1 or 2",
    );
}

#[test]
fn test_finds_the_run_that_breaks_a_block_and_it_replays() {
    let folder = tempfile::tempdir().unwrap();
    let program =
        |most| format!("Let(Rwait(1, {most}) >> 1 | Rwait(2) >> 2)\n{{-\nOUTPUT:\n1\n-}}");
    orcheck_on(program("1.5"), &["test", "-"]).exits(0);
    let path = write(&folder, "late.orc", program("3"));
    for flags in [&[][..], &["--sample=200"]] {
        let saved = orcheck(&[&["test", &path, "--format=json"], flags].concat()).exits(1);
        orcheck_on(saved.stdout, &["replay", &path, "-"]).exits(0);
    }
}

#[test]
fn simulate_draws_times_from_inside_the_range() {
    let time = |seed: u32| {
        let ran = orcheck_on(
            "node N { Rwait(1, 2) >> clock() }",
            &["simulate", "-", &format!("--seed={seed}")],
        );
        ran.exits(0).stdout[1..].split(']').next().unwrap().parse::<Time>().unwrap()
    };
    let times = BTreeSet::from_iter((0..20).map(time));
    assert!(
        times.len() > 3
            && times.first() >= Time::new(1, 1).as_ref()
            && times.last() <= Time::new(2, 1).as_ref()
    );
}

#[test]
fn sweep_and_graph_take_ranges() {
    orcheck(&["sweep", FISCHER, "--check=exclusion", "--vary=pause=2..2.002:0.001"])
        .exits(1)
        .prints("between pause = 2.000 (violated) and pause = 2.001 (holds)");
    orcheck(&["sweep", LEASE, "--check=oneHolder", "--vary=drift=0.15..0.17:0.01"])
        .prints("between drift = 0.16 (holds) and drift = 0.17 (violated)");
    orcheck(&["graph", BETWEEN, "--check=anyDelay"]).exits(0).prints("(delay 1..4)");
}
