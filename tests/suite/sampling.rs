//! `verify --sample`, as a user meets it.

use serde_json::{Value, json};

use crate::support::{Ran, orcheck, orcheck_on, write};

/// Far too large to search.
const LARGE_PAXOS: [&str; 4] =
    ["verify", "models/paxos.orc", "--set=acceptors=5", "--set=proposers=3"];

/// It publishes at time 1, 2 or 3.
const WAITS: &str = "Rwait(1 + Random(3)) >> 1\n";

fn sample(text: &str, more: &[&str]) -> Ran {
    orcheck_on(text, &[&["verify", "-", "--sample=100"], more].concat())
}

#[test]
fn a_bug_of_a_large_model_is_found_and_replays() {
    let ask = |threads| {
        let more =
            ["--check=brokenPromise", "--sample=50000", "--seed=1", "--format=json", threads];
        orcheck(&[&LARGE_PAXOS[..], &more].concat()).exits(0)
    };
    let (one, four) = (ask("--threads=1"), ask("--threads=4"));
    let evidence = |ran: &Ran| ["verdict", "trace", "sample"].map(|it| ran.checks()[0][it].take());
    assert_eq!(evidence(&one), evidence(&four));
    assert_eq!(one.checks()[0]["verdict"], "violated");
    orcheck_on(one.stdout, &["replay", "models/paxos.orc", "-"]).exits(0).prints("violated");
}

#[test]
fn a_counterexample_has_no_step_that_does_not_matter() {
    let model = "network { async = true }
        site Noise(i in range(0, 30)) { val n = Ref(0)  def add() = n := n? + 1 }
        site Fuse { val n = Ref(0)  def burn() = n := n? + 1 >> Send(Fuse.burn) }
        node N { upto(30) >i> Send(Noise(i).add) | Send(Fuse.burn) }
        prop blown = Fuse.n? >= 20
        prop noisy = upto(30) >i> Noise(i).n? :> 1
        check safe: [] ~(blown \\/ noisy)";
    for seed in ["--seed=0", "--seed=1", "--seed=2"] {
        let trace = sample(model, &[seed, "--format=json"]).exits(1).checks()[0]["trace"].take();
        let is_noise = |step: &&Value| step["place"].as_str().unwrap().starts_with("Noise");
        assert_eq!(trace["steps"].as_array().unwrap().iter().find(is_noise), None);
    }
}

#[test]
fn only_a_run_can_make_a_check_fail() {
    for (check, verdict, time, status) in [
        ("<> halted", "sampled", None, 0),
        ("<> halted expect violated", "sampled", None, 3),
        ("<>[<= 2] halted", "violated", None, 1),
        ("<> published(2) expect violated", "violated", None, 0),
        ("earliest halted", "sampled", Some("1"), 0),
        ("earliest halted expect 1", "sampled", Some("1"), 0),
        ("earliest halted expect 0", "sampled", Some("1"), 3),
        ("earliest halted expect 2", "sampled", Some("1"), 1),
        ("earliest halted expect never", "sampled", Some("1"), 1),
        ("earliest published(2)", "sampled", None, 3),
        ("earliest published(2) expect never", "sampled", None, 0),
        ("latest halted expect 3", "sampled", Some("3"), 0),
        ("latest halted expect 2", "sampled", Some("3"), 1),
        ("latest halted expect 4", "sampled", Some("3"), 3),
        ("latest halted expect never", "sampled", Some("3"), 3),
        ("latest published(2)", "never", None, 1),
    ] {
        let ran = sample(&format!("{WAITS}check c: {check}"), &["--format=json"]).exits(status);
        let result = &ran.checks()[0];
        let found = json!([result["verdict"], result["time"], result["ok"], result["covers"]]);
        assert_eq!(found, json!([verdict, time, status == 0, null]), "{check}");
    }
}

#[test]
fn a_run_that_is_cut_off_is_no_counterexample() {
    let model = "def count(n) = if n = 2000 then 1 else Rwait(1) >> count(n + 1)\ncount(0)";
    let ask = |formula, most| sample(model, &["--formula", formula, "--trace=none", most]);
    ask("<> halted", "--max-states=50")
        .exits(0)
        .prints("sampled")
        .prints("100 of 100 runs were cut off");
    ask("[] ~halted", "--max-states=50").exits(0);
    ask("[] ~halted", "--threads=1").exits(1);
}

#[test]
fn an_unfair_loop_counts_only_without_fair() {
    let model = "val r = Ref(0)\ndef spin() = r? >> spin()\nspin() | r := 1 >> 1";
    sample(model, &["--formula", "<> published(1)"]).exits(1);
    sample(model, &["--formula", "<> published(1)", "--fair"]).exits(0).prints("sampled");
}

#[test]
fn a_runtime_error_is_shown_and_a_limit_is_no_sample() {
    sample("1 / Random(3)", &[]).exits(1).prints("runtime error");
    let endless = ["verify", "models/fischer.orc", "--check=exclusion", "--sample=1000000000000"];
    orcheck(&[&endless[..], &["--timeout=0.2"]].concat()).exits(3).prints("inconclusive");
}

#[test]
fn every_format_says_that_it_is_a_sample() {
    let folder = tempfile::tempdir().unwrap();
    let page = write(&folder, "page.html", "");
    let runs = "100 runs from seed 5";
    sample(WAITS, &["--seed=5", "--report", &page]).exits(0).prints(runs).prints("no proof");
    assert!(std::fs::read_to_string(page).unwrap().contains(runs));
    sample(WAITS, &["--seed=5", "--format=junit"])
        .exits(0)
        .prints(runs)
        .prints("<system-out>sampled");
    let record = sample(WAITS, &["--seed=5", "--format=json"]).checks()[0]["sample"].take();
    assert_eq!((&record["runs"], &record["seed"]), (&json!(100), &json!(5)));
}

#[test]
fn flags_that_do_not_go_with_a_sample_are_refused() {
    for flags in [
        &["--sample=0"][..],
        &["--seed=1"],
        &["--sample=1", "--coverage"],
        &["--sample=1", "--hosts=hosts.txt", "--rank=0"],
    ] {
        orcheck_on(WAITS, &[&["verify", "-"], flags].concat()).exits(2).complains("--sample");
    }
}
