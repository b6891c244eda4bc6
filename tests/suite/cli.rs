//! The command line: commands, flags, streams and exit statuses.

use std::io::Read;

use serde_json::json;

use crate::support::{command, orcheck, orcheck_on, write};

const AUCTION: &str = "models/auction.orc";
/// A model with no end to its states.
const COUNTER: &str =
    "def count(n) = Rwait(1) >> (if n <: 0 then stop else count(n + 1))\ncount(0)";

#[test]
fn every_model_is_a_bundled_example() {
    let mut listed = orcheck(&["example"]).exits(0);
    for file in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/models")).unwrap() {
        let path = file.unwrap().path();
        if path.extension().is_some_and(|extension| extension == "orc") {
            let name = path.file_stem().unwrap().to_str().unwrap();
            listed = listed.prints(name);
            let printed = orcheck(&["example", name]).exits(0).stdout;
            assert_eq!(printed, std::fs::read_to_string(&path).unwrap());
        }
    }
    orcheck(&["example", "auctoin"]).exits(2).complains("did you mean `auction`?");
}

#[test]
fn exit_statuses_rank_bad_input_over_failure_over_no_answer() {
    let folder = tempfile::tempdir().unwrap();
    let fine = write(&folder, "fine.orc", "1");
    let stuck = write(&folder, "stuck.orc", "Channel().get()");
    let endless = write(&folder, "endless.orc", COUNTER);
    let broken = write(&folder, "broken.orc", "1 +");
    let verify = |paths: &[&str]| orcheck(&[&["verify", "--max-states", "50"], paths].concat());
    verify(&[&fine]).exits(0).prints("noDeadlock");
    verify(&[&fine, &endless]).exits(3).prints("inconclusive");
    verify(&[&endless, &stuck]).exits(1).prints("violated");
    verify(&[&broken, &stuck]).exits(2).prints("violated").complains("broken.orc:1");
}

#[test]
fn folders_are_searched_in_order_and_a_bad_file_hides_no_other() {
    let folder = tempfile::tempdir().unwrap();
    for name in ["b é.orc", "a/z.orc", "c.orc", ".hidden/d.orc", "notes.txt"] {
        write(&folder, name, "1");
    }
    write(&folder, "a/bad.orc", "(");
    let root = folder.path().to_str().unwrap();
    let ran = orcheck(&["verify", root, "--format", "json"]).exits(2);
    let files = Vec::from_iter(ran.checks().iter().map(|check| check["file"].clone()));
    assert_eq!(files, ["a/z.orc", "b é.orc", "c.orc"].map(|name| format!("{root}/{name}")));
    assert_eq!(ran.json()["errors"][0]["file"], format!("{root}/a/bad.orc"));

    let empty = tempfile::tempdir().unwrap();
    orcheck(&["verify", empty.path().to_str().unwrap()]).exits(2).complains("no .orc file");
}

#[test]
fn a_named_check_need_be_in_only_one_file() {
    let ran = orcheck(&["verify", "models/rules", "--check", "hasty", "--format", "json"]).exits(0);
    assert_eq!(ran.checks().len(), 1);
}

#[test]
fn bad_usage_names_its_cause() {
    let sweep = |vary| vec!["sweep", AUCTION, "--check", "firstSale", "--vary", vary];
    for (args, cause) in [
        (vec!["verify", "missing.orc"], "missing.orc"),
        (vec!["verify", AUCTION, "--check", "slowNetwrk"], "did you mean `slowNetwork`?"),
        (vec!["verify", AUCTION, "--formula", "[] sould(1)"], "sould"),
        (vec!["verify", AUCTION, "--delays", "-1"], "negative"),
        (vec!["verify", AUCTION, "--delays", ""], "empty"),
        (vec!["verify", AUCTION, "--delays", "0,05"], "decimal comma"),
        (vec!["verify", AUCTION, "--within", "-1"], "negative"),
        (vec!["verify", AUCTION, "--within", "soon"], "soon"),
        (vec!["verify", AUCTION, "--set", "nonesuch=1"], "nonesuch"),
        (vec!["verify", AUCTION, "--threads", "0"], "1 or more"),
        (sweep("delays=0.3..0.2:0.1"), "empty"),
        (sweep("delays=0.2..0.3:0"), "step"),
        (sweep("nonesuch=1..2:1"), "nonesuch"),
    ] {
        let ran = orcheck(&args).exits(2).complains(cause);
        assert_eq!(
            (ran.stdout.as_str(), ran.stderr.matches("error:").count()),
            ("", 1),
            "{args:?}"
        );
    }
}

#[test]
fn timed_queries_print_exact_times() {
    orcheck(&["earliest", AUCTION, "sold(1910)"]).exits(0).prints("reached at 11/2");
    let latest = ["latest", AUCTION, "sold(1720)", "--set", "refusals=false", "--format", "json"];
    assert_eq!(orcheck(&latest).exits(0).checks()[0]["time"], "147/10");
}

#[test]
fn a_sweep_names_the_neighbours_between_which_the_verdict_changes() {
    let sweep = ["sweep", AUCTION, "--check", "commitAllNoErrors", "--within", "30", "--vary"];
    let sweep = [&sweep[..], &["delays=0.2..0.3:0.01"]].concat();
    orcheck(&sweep).exits(1).prints("between delays = 0.24 (holds) and delays = 0.25 (violated)");
    let checks = orcheck(&[&sweep[..], &["--format", "json"]].concat()).checks();
    let verdicts = Vec::from_iter(checks.iter().map(|check| check["verdict"].as_str().unwrap()));
    assert_eq!(verdicts, [&["holds"; 5][..], &["violated"; 6]].concat());
    assert_eq!(checks[5]["settings"]["delays"], "[1/4]");
}

#[test]
fn a_failed_test_shows_both_outputs() {
    let program = "1 | 2\n{-\nOUTPUT:\n1\n2\n-}\n";
    let ran = orcheck_on(program, &["test", "-"]).exits(1);
    ran.prints("expected output (line").prints("actual output:\n    │ 2\n    │ 1\n");
    orcheck_on("1", &["test", "-"]).exits(0).prints("skipped");
}

#[test]
fn outcomes_are_listed_with_their_ends() {
    let json = orcheck_on("1 | 2", &["outcomes", "-", "--format", "json"]).exits(0).json();
    let outcome = |lines| json!({ "lines": lines, "end": "halted" });
    assert_eq!(
        json,
        json!({ "schema": 1, "outcomes": [outcome(["1", "2"]), outcome(["2", "1"])] })
    );
    orcheck_on(COUNTER, &["outcomes", "-", "--timeout", "0.1"]).exits(3).complains("may be more");
}

#[test]
fn a_seed_fixes_a_simulation() {
    let run =
        |seed| orcheck_on("Random(1000) | 1 | 2", &["simulate", "-", "--seed", seed]).exits(0);
    assert_eq!(run("1").stdout, run("1").stdout);
    assert_ne!(run("1").stdout, run("2").stdout);
    orcheck_on("node A { Rwait(0.5) >> 7 }", &["simulate", "-"]).prints("[1/2] A: 7\n");
}

#[test]
fn a_simulation_of_several_places_takes_a_huge_draw() {
    let model = "site Dice { def roll() = Random(2000000000) }\nnode A { Dice.roll() }";
    let run = |seed| orcheck_on(model, &["simulate", "-", "--seed", seed]).exits(0);
    assert_ne!(run("1").stdout, run("2").stdout);
    orcheck_on(model, &["verify", "-"]).exits(3).prints("too many to try them all");
}

#[test]
fn independent_races_add_up_and_do_not_multiply() {
    let race = "def race() = Ref(0) >r> (r := 1, r := 2) >> r? >x> x :> 0";
    let block = "true\n".repeat(12);
    let program = format!("{race}\nupto(12) >> race()\n{{-\nOUTPUT:PERMUTABLE\n{block}-}}");
    orcheck_on(program, &["test", "-", "--max-states", "500"]).exits(0);
}

#[test]
fn a_param_serves_as_the_bound() {
    let model = "param end = 2\nnode A { Rwait(3) >> 1 }\ncheck done: <> halted";
    orcheck_on(model, &["verify", "-", "--within", "end"]).exits(1);
    orcheck_on(model, &["verify", "-", "--within", "end", "--set", "end=3"]).exits(0);
    orcheck_on(model, &["verify", "-", "--within", "ned"]).exits(2);
}

#[test]
fn the_limit_on_states_ends_a_run_that_only_ticks() {
    let program = "def count(n) = Rwait(1) >> count(n + 1)\ncount(0)";
    orcheck_on(program, &["outcomes", "-", "--max-states", "50"]).exits(3);
}

#[test]
fn stats_name_the_largest_places() {
    let ran = orcheck(&["verify", AUCTION, "--check", "uniqueWinnerAll", "--stats"]).exits(0);
    ran.prints("bytes a state").prints("cache hit rate").prints("states by place  Auctioneer");
}

#[test]
fn a_closed_pipe_ends_an_endless_run_quietly() {
    let folder = tempfile::tempdir().unwrap();
    let endless =
        write(&folder, "endless.orc", "def f(n) = Println(n) >> Rwait(1) >> f(n + 1)\nf(0)");
    let mut child = command(&["simulate", &endless]).spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 4]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), output.stderr), (Some(141), vec![]));
}

#[cfg(unix)]
#[test]
fn ctrl_c_makes_a_search_inconclusive() {
    let folder = tempfile::tempdir().unwrap();
    let checks = "\ncheck quick: earliest true\ncheck endless: [] ~deadlock";
    let model = write(&folder, "endless.orc", format!("{COUNTER}{checks}"));
    let mut child = command(&["verify", &model]).spawn().unwrap();
    // The handler is in place once the first verdict is out.
    let mut stdout = child.stdout.take().unwrap();
    stdout.read_exact(&mut [0; 4]).unwrap();
    let interrupt = format!("kill -INT {}", child.id());
    assert!(std::process::Command::new("sh").args(["-c", &interrupt]).status().unwrap().success());
    assert!(std::io::read_to_string(stdout).unwrap().contains("interrupted"));
    assert_eq!(child.wait().unwrap().code(), Some(3));
}

#[test]
fn help_version_and_completions() {
    orcheck(&["--help"]).exits(0).prints("orcheck verify auction.orc");
    orcheck(&["--version"]).exits(0).prints(env!("CARGO_PKG_VERSION"));
    orcheck(&["completions", "bash"]).exits(0).prints("--max-memory");
    orcheck(&[]).exits(2).complains("Usage");
}
