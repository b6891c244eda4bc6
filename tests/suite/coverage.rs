//! `--coverage`.

use serde_json::json;

use crate::support::{orcheck, orcheck_on};

const MODEL: &str = "\
param slow = false
network { refusals = true, faults = 1 }
site Store {
  def get(k) = if k = 0 then \"zero\" else
    \"other\"
  def wipe() =
    Println(\"wiped\")
}
def unused(x) = x + 1
def onlyForProps() = 1
node N {
  (if slow then Rwait(1) else signal) >> (Store.get(0)
    ; Store.get(0)
    ; \"twice refused\")
}
prop p = onlyForProps() = 2
check first: [] ~published(\"zero\") expect violated
check second: [] ~p with slow = true
";

#[test]
fn lists_what_no_run_of_a_check_reaches() {
    for flags in [&[][..], &["--no-reduce"]] {
        let args = [&["verify", "-", "--coverage", "--format=json"], flags].concat();
        let coverage = &orcheck_on(MODEL, &args).exits(0).checks()[0]["coverage"];
        assert_eq!(coverage["lines"], json!([5, 7, 9, 14]));
        let parts = json!([
            { "kind": "branch", "line": 5, "text": "\"other\"" },
            { "kind": "method", "line": 6, "text": "Store.wipe" },
            { "kind": "def", "line": 9, "text": "unused" },
            { "kind": "branch", "line": 12, "text": "Rwait(1)" },
            { "kind": "branch", "line": 14, "text": "\"twice refused\"" },
        ]);
        assert_eq!(coverage["parts"], parts);
    }
}

#[test]
fn the_text_lists_what_no_check_of_a_file_reaches() {
    let ran = orcheck_on(MODEL, &["verify", "-", "--coverage"])
        .prints("line 6: the method Store.wipe is never called")
        .prints("lines that no run reaches: 5, 7, 9, 14");
    assert!(!ran.stdout.contains("Rwait(1)"), "{}", ran.stdout);
    orcheck(&["verify", "models/fischer.orc", "--coverage"]).prints("reaches every line");
}

#[test]
fn with_ranges_a_timer_or_a_message_that_cannot_win_reaches_nothing() {
    let text = "site S { def ask() = 1 }
        node N { Let(S.ask() >>
          \"reply\" | Rwait(4.001) >>
          \"timeout\") }
        check fast: <> halted with delays = 1..2
        check slow: <> halted with delays = 2.5..3
        check either: <> halted with delays = 1..3";
    for flags in [&[][..], &["--no-reduce"]] {
        let args = [&["verify", "-", "--coverage", "--format=json"], flags].concat();
        let checks = orcheck_on(text, &args).exits(0).checks();
        let lines = Vec::from_iter(checks.iter().map(|check| &check["coverage"]["lines"]));
        assert_eq!(json!(lines), json!([[4], [], []]));
        assert_eq!(checks[1]["coverage"]["parts"][0]["text"], "\"reply\"");
    }
}

#[test]
fn a_plain_program_has_coverage_too() {
    let text = "def size([]) = 0\ndef size(_:xs) = 1 + size(xs)\nsize([])\n{-\nOUTPUT:\n0\n-}";
    orcheck_on(text, &["test", "-", "--coverage"])
        .exits(0)
        .prints("lines that no run reaches: 2\n");
}

#[test]
fn a_limit_leaves_it_incomplete_and_the_verdict_as_it_is() {
    let text = "site S { def m(n) = n + 1 }\ndef up(n) = S.m(n) >m> (if m <: 0 then 0 else m | up(m))\nup(0)";
    orcheck_on(text, &["earliest", "-", "published(1)", "--coverage", "--max-states=200"])
        .exits(0)
        .prints("not every run was followed");
}
