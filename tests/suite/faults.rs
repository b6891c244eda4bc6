//! Every command on models with crashes, and the words for protocols. What the faults mean is tested
//! in `semantics/` and `soundness/`.

use std::collections::BTreeSet;

use crate::cases::assert_cases;
use crate::support::{QUORUM_MODELS, orcheck, orcheck_on, write};

fn case(name: &str) -> String {
    format!("tests/cases/faults/{name}.orc")
}

/// Every check is ok, with no warning, and its trace replays.
fn passes_and_replays(path: &str, flags: &[&str]) {
    let saved = orcheck(&[&["verify", path, "--format=json", "--deny-warnings"], flags].concat());
    orcheck_on(saved.exits(0).stdout, &["replay", path, "-"]).exits(0);
}

#[test]
fn each_small_model_gets_its_answers_and_its_traces_replay() {
    for name in ["down", "duplicates", "durable", "ordered", "restart"] {
        for flags in [&["--threads=1"][..], &["--threads=2"], &["--no-reduce", "--grid"]] {
            passes_and_replays(&case(name), flags);
        }
    }
}

#[test]
fn the_bundled_quorum_protocols_hold_and_their_bugs_are_found() {
    QUORUM_MODELS.into_iter().for_each(|path| passes_and_replays(path, &[]));
    orcheck(&["verify", "models/raft.orc", "--check=twoLeaders", "--set=crashes=0"])
        .prints("holds");
}

#[test]
fn a_crash_blocks_two_phase_commit() {
    let model = ["verify", "models/two-phase-commit.orc", "--check=termination"];
    orcheck(&model).exits(0);
    orcheck(&[&model[..], &["--set", "crashes=1"]].concat()).exits(1).prints("CRASH");
}

#[test]
fn the_chart_shows_crashes_restarts_and_duplicates() {
    let chart = |name, check| orcheck(&["verify", &case(name), "--check", check]).exits(0);
    chart("durable", "callerHangs")
        .prints("╳       CRASH Store crashes, and stays down for 1")
        .prints("RESTART");
    chart("duplicates", "chargedTwice").prints("DUPLICATE");
    chart("durable", "kept").prints("at most 1 crash of Store, down for 1; no other faults");
    let late = "site S { def a() = 1 }\nnode N { S.a() }\nnetwork { delays = [2], crashes = 1, fallible = [S] }";
    orcheck_on(late, &["verify", "-", "--formula=[] (down(S) /\\ ~deadlock -> [] ~deadlock)"])
        .exits(1)
        .prints("dropped: the site is down when it arrives at 2");
}

#[test]
fn a_return_that_no_order_explains_is_shown_on_a_time_line() {
    orcheck(&["verify", &case("quorum-register"), "--check=newThenOld", "--trace=list"])
        .exits(0)
        .prints("no order of the operations explains this: it could only return 7")
        .prints("Writer Register.write(7)  ├──")
        .prints("0  ✗ no order explains this");
}

#[test]
fn a_saved_result_keeps_its_settings() {
    let folder = tempfile::tempdir().unwrap();
    let path =
        write(&folder, "m.orc", "site S(i in [\"a\", 2]) { def m() = i }\nnode N { S(\"a\").m() }");
    let settings =
        ["crashes=1", "fallible=[S(\"a\")]", "downtime=1..", "ordered=true", "duplicates=true"];
    let flags = settings.map(|it| ["--set", it]).concat();
    let saved = orcheck(&[&["verify", &path, "--format=json"], &flags[..]].concat()).exits(1);
    assert_eq!(saved.checks()[0]["settings"]["fallible"], "[S(\"a\")]");
    orcheck_on(saved.stdout, &["replay", &path, "-"]).exits(0);
    orcheck(&["sweep", &path, "--check=noDeadlock", "--vary=crashes=0..1:1"])
        .prints("between crashes = 0 (holds) and crashes = 1 (violated)");
}

#[test]
fn coverage_counts_what_only_a_crash_reaches_and_no_spec() {
    let text = "spec R { def a() = 1 }\nsite S { def a() = 1 }\nnode N { R.a() >> (S.a() ;\n\"refused\") }";
    let lines = |crashes| {
        let ran = orcheck_on(text, &["verify", "-", "--coverage", "--format=json", crashes]);
        ran.checks()[0]["coverage"]["lines"].to_string()
    };
    assert_eq!(["--set=crashes=0", "--set=crashes=1"].map(lines), ["[4]", "[]"]);
}

#[test]
fn simulate_and_outcomes_meet_crashes() {
    let path = case("restart");
    let output = |seed| orcheck(&["simulate", &path, &format!("--seed={seed}")]).exits(0).stdout;
    let outputs = BTreeSet::from_iter((0..60).map(output));
    assert!(outputs.contains("[4] Job: \"done\"\n") && outputs.len() > 2, "{outputs:?}");
    assert_cases(
        "network { crashes = 1, downtime = [1] }
         durable val n = Ref(0)
         n := n? + 1 >> n? ==> 1 or 2
         network { crashes = 1, async = true }
         1 ==> 1 or nothing",
    );
    orcheck(&["graph", &path]).exits(0).prints("restarts");
}

#[test]
fn sets_and_maps() {
    assert_cases(
        r#"Set([3, 1, 2, 1]) ==> Set([1, 2, 3])
           Set().add(2).add(1).add(2).remove(5).toList() ==> [1, 2]
           Set([1, 2]).union(Set([2, 3])).intersect(Set([3, 1, 9])).remove(1) ==> Set([3])
           Set([1]) >s> (s.contains(1), s.contains(2), s.size(), s = Set([1, 1]), s = [1]) ==> (true, false, 1, true, false)
           each(Set(["b", "a"])) ==> sorted: "a" & "b"
           Map([(2, "x"), (1, "y"), (2, "z")]) ==> Map([(1, "y"), (2, "z")])
           Map().put(1, 2).put(0, 0).put(1, 3) >m> (m.get(1), m.keys(), m.values(), m.size()) ==> (3, Set([0, 1]), [0, 3], 2)
           Map([(1, 2)]) >m> (m.getOrDefault(1, 0), m.getOrDefault(2, 0), m.contains(2), m.remove(1)) ==> (2, 0, false, Map([]))
           Map().get(1) ; "none" ==> "none"
           Set([Ref()]) ==> !SiteException
           Map().put(1, lambda() = 1) ==> !SiteException
           Map([1]) ==> !SiteException
           Set(3) ==> !ArgumentTypeMismatchException
           Set().union([1]) ==> !ArgumentTypeMismatchException
           node N(i in Set([2, 1])) { i } ==> sorted: 1 & 2"#,
    );
}

#[test]
fn deep_and_shared_values_cost_what_their_memory_does() {
    assert_cases(
        "def nest(f, x, n) = if n = 0 then x else f(x) >y> nest(f, y, n - 1) #
         (nest(lambda(x) = Set([x]), 0, 100000).size(),
          nest(lambda(x) = (x, 1), 0, 100000) <: nest(lambda(x) = (x, 1), 1, 100000),
          nest(lambda(x) = [x, x], 0, 200) <= nest(lambda(x) = [x, x], 0, 200)) ==> (1, true, true)",
    );
}

#[test]
fn equal_sets_and_maps_are_one_state() {
    let states = |empty: &str, add: &str| {
        let text = format!(
            "site S {{ val all = Ref({empty}) def add(x) = all := {add} }}\nnode N(i in range(0, 4)) {{ Send(S.add, i) }}"
        );
        orcheck_on(text, &["verify", "-", "--format=json"]).exits(0).checks()[0]["states"].as_u64()
    };
    let sum = states("0", "all? + 2 ** x");
    assert_eq!([states("Set()", "all?.add(x)"), states("Map()", "all?.put(x, -x)")], [sum; 2]);
    assert!(states("[]", "x : all?") > sum);
}

#[test]
fn choose_assert_send_and_the_order_of_sequences() {
    assert_cases(
        r#"Choose([1, 2, 2]) ==> 1 or 2
           Choose(Set(["a"])) ==> "a"
           Choose([]) ; 0 ==> 0
           Assert(1 = 1, "no") ==> signal
           Assert(false, "no") ==> !SiteException
           ((1, 2) <: (1, 3), (2, 0) <: (1, 9), [] <: [0], [1, 2] :> [1], (1, [2]) <= (1, [2])) ==> (true, false, true, true, true)
           (max((1, "a"), (1, "b")), min([2], [1, 5]), (signal, 1) <: (signal, 2)) ==> ((1, "b"), [1, 5], true)
           ((2, 0) :> (1, 2, 3), (1, 2) <: (1, 2, 0)) ==> (true, true)
           (1, 2) <: [1, 2] ==> !ArgumentTypeMismatchException
           network { refusals = true }
           site S { def m() = Println(1) }
           Send(S.m) >> Rwait(1) >> 2 ==> 1 & 2 or 2
           Send(Println, 1) ==> !ArgumentTypeMismatchException"#,
    );
    orcheck_on("Assert(false, \"too many\")", &["verify", "-"]).exits(1).prints("too many");
    orcheck_on("1\ncheck c: [] (forall x in Set([2]): ~published(x))", &["verify", "-"]).exits(0);
}
