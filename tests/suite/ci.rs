//! What CI services read: JUnit, and GitHub's annotations and job summary.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;
use std::process::Command;

use crate::support::{Ran, command, finish, orcheck, orcheck_on, write};

const AUCTION: &str = "models/auction.orc";
const AWKWARD: &str = "tests/data/awkward-strings.orc";
const FAILING: &str = "1\ncheck two: <> published(2)\n";

/// A `testcase`, as a service reads it. `tag` and `body` are those of its first element.
#[derive(Debug)]
struct Case {
    class: String,
    name: String,
    file: Option<String>,
    tag: String,
    body: String,
}

/// Also holds the document to its totals, and to what GitLab needs of any case.
#[track_caller]
fn cases(xml: &str) -> Vec<Case> {
    let document = roxmltree::Document::parse(xml).unwrap_or_else(|why| panic!("{why}:\n{xml}"));
    let read = |case: roxmltree::Node| {
        let inner = case.first_element_child();
        let body = inner.and_then(|it| it.text()).unwrap_or_default();
        assert!(body.starts_with(inner.and_then(|it| it.attribute("message")).unwrap_or("")));
        Case {
            class: case.attribute("classname").unwrap().into(),
            name: case.attribute("name").unwrap().into(),
            file: case.attribute("file").map(String::from),
            tag: inner.map_or("", |it| it.tag_name().name()).into(),
            body: body.into(),
        }
    };
    let all = document.descendants().filter(|node| node.has_tag_name("testcase"));
    let cases = Vec::from_iter(all.map(read));
    let total = |name| document.root_element().attribute(name).unwrap().parse::<usize>().unwrap();
    for (name, tag) in [("failures", "failure"), ("errors", "error"), ("skipped", "skipped")] {
        assert_eq!(total(name), cases.iter().filter(|case| case.tag == tag).count(), "{xml}");
    }
    let distinct = BTreeSet::from_iter(cases.iter().map(|case| (&case.class, &case.name)));
    assert_eq!((distinct.len(), cases.len()), (total("tests"), total("tests")), "{xml}");
    cases
}

fn tags(cases: &[Case]) -> Vec<&str> {
    cases.iter().map(|case| case.tag.as_str()).collect()
}

#[test]
fn junit_has_a_case_for_each_check_and_each_bad_file() {
    let ran = orcheck(&["verify", AUCTION, AWKWARD, "missing.orc", "--format", "junit"]).exits(2);
    let all = cases(&ran.prints(r#"line="64""#).stdout);
    assert_eq!(tags(&all), ["error", "", "", "", "", "failure"]);
    assert_eq!((&*all[0].name, &all[0].file), ("input", &None));
    assert_eq!(all[1].class, "models.auction");
    assert!(all[1].file.as_ref().unwrap().ends_with(AUCTION));
    assert!(all[5].body.starts_with("violated\n") && all[5].body.contains("query"), "{all:?}");
}

#[test]
fn the_body_of_a_case_has_the_reason() {
    let stopped = orcheck(&["verify", AUCTION, "--max-states=1", "--format=junit"]).exits(3);
    assert!(cases(&stopped.stdout)[0].body.starts_with("inconclusive: the limit of 1 states"));
    let denied = ["verify", "-", "--formula=~halted", "--deny-warnings", "--format=junit"];
    let case = cases(&orcheck_on("Rwait(1)", &denied).exits(1).stdout).remove(0);
    assert!(
        case.body.starts_with("holds, with a warning: --deny-warnings: the formula"),
        "{case:?}"
    );
    assert_eq!((&*case.class, case.file), ("standard input", None));
}

#[test]
fn no_two_cases_share_a_class_and_a_name() {
    let folder = tempfile::tempdir().unwrap();
    write(&folder, "v1.2/a.b.orc", "1\ncheck a: true with x = 1\ncheck b: true with y = 1");
    write(&folder, "v1.2/a_b.orc", "(");
    let ran = finish(command(&["verify", ".", "--format=junit"]).current_dir(&folder), "");
    let names = cases(&ran.stdout).into_iter().map(|case| format!("{} {}", case.class, case.name));
    assert_eq!(Vec::from_iter(names), ["v1_2.a_b input", "v1_2.a_b input #2", "v1_2.a_b input #3"]);
    assert_eq!(cases(&orcheck(&["verify", AUCTION, AUCTION, "--format=junit"]).stdout).len(), 8);
}

#[test]
fn every_command_gives_a_document_for_a_bad_model() {
    for line in [
        "verify -",
        "test -",
        "earliest - halted",
        "latest - halted",
        "sweep - --check c --vary delays=1..2:1",
        "margin - --check c",
        "verify - --hosts missing.txt --rank 0",
    ] {
        let args = Vec::from_iter(line.split(' ').chain(["--format=junit"]));
        assert_eq!(tags(&cases(&orcheck_on("(", &args).exits(2).stdout)), ["error"], "{line}");
    }
    let unknown = orcheck(&["margin", AUCTION, "--check", "none", "--format=junit"]).exits(2);
    assert!(cases(&unknown.stdout)[0].body.contains("no check `none`"));
}

/// Sends SIGTERM once a warning is out, since by then the signal is heeded.
#[cfg(unix)]
fn terminated(folder: &Path, line: &str, code: i32) -> Vec<Case> {
    use std::io::Read;
    let args = Vec::from_iter(line.split(' ').chain(["--format=junit", "--timeout=600"]));
    let mut child = command(&args).current_dir(folder).spawn().unwrap();
    let _open = child.stdin.take();
    child.stderr.as_mut().unwrap().read_exact(&mut [0; 4]).unwrap();
    let kill = format!("kill -TERM {}", child.id());
    assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    let output = child.wait_with_output().unwrap();
    assert_eq!(output.status.code(), Some(code));
    cases(&String::from_utf8(output.stdout).unwrap())
}

#[cfg(unix)]
#[test]
fn after_a_signal_the_checks_that_did_not_run_are_skipped() {
    let folder = tempfile::tempdir().unwrap();
    let endless = "def count(n) = Rwait(1/10) >> Rwait(1) >> count(n + 1)\ncount(0)
check endless: [] ~deadlock\ncheck quick: earliest true";
    write(&folder, "a.orc", endless);
    write(&folder, "b.orc", "1\n{-\nOUTPUT:\n1\n-}");
    write(&folder, "warned.orc", "Rwait(1/10)");
    for (line, skipped) in [
        ("verify a.orc b.orc", 2),
        ("test a.orc b.orc", 2),
        ("sweep a.orc --check endless --vary delays=1..4:1", 3),
    ] {
        let all = terminated(folder.path(), line, 3);
        // The signal may come just before the first check begins, or after.
        assert!(all.len() == skipped + 1 && all[0].body.contains("interrupted"), "{all:?}");
        for case in &all[1..] {
            assert_eq!((&*case.tag, &*case.body), ("skipped", "not run: interrupted"), "{line}");
        }
    }
    let waiting = terminated(folder.path(), "verify warned.orc -", 2);
    assert_eq!(waiting[0].body, "interrupted while reading -");
}

fn on_github(args: &[&str]) -> Command {
    let mut command = command(args);
    command.env("GITHUB_ACTIONS", "true").env_remove("GITHUB_STEP_SUMMARY");
    command.env("GITHUB_WORKSPACE", env!("CARGO_MANIFEST_DIR"));
    command
}

#[track_caller]
fn annotation(ran: &Ran) -> &str {
    ran.stdout.lines().find(|line| line.starts_with("::")).unwrap_or_else(|| panic!("{ran:?}"))
}

#[test]
fn annotations_point_at_the_check_and_stay_out_of_json_and_xml() {
    let annotation = format!("::error file={AWKWARD},line=13,title=neverDone");
    finish(&mut on_github(&["verify", AWKWARD]), "").prints(&format!("\n{annotation}"));
    for format in ["json", "junit"] {
        let ran = finish(&mut on_github(&["verify", AWKWARD, "--format", format]), "");
        assert!(!ran.complains(&annotation).stdout.contains("::error"));
    }
    assert!(!orcheck(&["verify", AWKWARD]).stdout.contains("::error"));
    assert!(!finish(&mut on_github(&["verify", AUCTION]), "").stdout.contains("::error"));
}

#[test]
fn paths_are_from_the_root_of_the_repository() {
    let workspace = tempfile::tempdir().unwrap();
    let absolute = write(&workspace, "repo/lib/a,b.orc", FAILING);
    write(&workspace, "repo/app/main.orc", "include \"../lib/bad.inc\"\n1");
    write(&workspace, "repo/lib/bad.inc", "\nval x = y");
    let starts = |path: &str, start: &str| {
        let mut command = on_github(&["verify", path]);
        command.current_dir(workspace.path().join("repo/app"));
        let ran = finish(command.env("GITHUB_WORKSPACE", workspace.path()), "");
        assert!(annotation(&ran).starts_with(start), "{ran:?}");
    };
    starts("../lib/a,b.orc", "::error file=repo/lib/a%2Cb.orc,line=2,");
    write(&workspace, "repo/.git/HEAD", "");
    write(&workspace, "repo/lib/.git", "a submodule");
    starts("../lib/a,b.orc", "::error file=lib/a%2Cb.orc,line=2,");
    starts(&absolute, "::error file=lib/a%2Cb.orc,line=2,");
    starts("./main.orc", "::error file=lib/bad.inc,line=2,");
}

#[test]
fn what_is_no_file_is_not_named_as_one() {
    for args in [
        &["verify", "-"][..],
        &["verify", "missing.orc"],
        &["verify", AUCTION, "--formula", "[] ("],
        &["verify", AUCTION, "--set", "refusals=("],
    ] {
        let ran = finish(&mut on_github(args), FAILING);
        assert!(annotation(&ran).starts_with("::error title="), "{ran:?}");
    }
}

#[test]
fn a_long_annotation_keeps_its_start_and_its_end() {
    let lines = (0..30).map(|n| format!("Println(\"{}\") >> ", format!("é{n}%").repeat(60)));
    let model = String::from_iter(lines) + "\"last\"\ncheck c: [] ~published(\"last\")";
    let ran = finish(&mut on_github(&["verify", "-"]), model);
    let message = annotation(&ran).splitn(3, "::").nth(2).unwrap();
    let message = message.replace("%0A", "\n").replace("%25", "%");
    assert!(message.encode_utf16().count() <= 4096);
    assert!(message.starts_with("c: violated\n    query") && message.contains("lines left out"));
    assert!(message.contains("published(\"last\") becomes true"), "{message}");
}

#[test]
fn the_job_summary_has_every_check_with_the_failures_first() {
    let folder = tempfile::tempdir().unwrap();
    let summary = write(&folder, "summary.md", "From an earlier command.");
    let checks = String::from_iter((0..12).map(|n| format!("check c{n}: <> published(2)\n")));
    write(&folder, "many.orc", format!("1\ncheck fine: <> published(1)\n{checks}"));
    write(&folder, "odd.orc", "Error(\"a | `b` <img> @c\\nd\")");
    let run = |summary: &Path| {
        let mut command = on_github(&["verify", "many.orc", "odd.orc", "missing.orc"]);
        command.current_dir(&folder).env("GITHUB_WORKSPACE", folder.path());
        finish(command.env("GITHUB_STEP_SUMMARY", summary), "").exits(2)
    };
    run(summary.as_ref());
    let text = fs::read_to_string(&summary).unwrap();
    assert!(
        text.starts_with("From an earlier command.\n### orcheck\n\n14 checks: 1 ok, 13 failed")
    );
    let rows = Vec::from_iter(text.lines().filter(|line| line.starts_with("| ")).skip(1));
    assert!(
        rows.len() == 15 && rows.iter().all(|row| row.replace("\\|", "").split('|').count() == 8)
    );
    assert!(rows[0].contains("bad input | | `missing.orc`"), "{text}");
    assert!(rows[12].contains("failed | `c11` | `many.orc:14` | violated |"), "{text}");
    assert!(rows[13].contains("| `` ") && rows[13].contains("a \\| `b` <img> @c"), "{text}");
    assert!(rows[14].contains("ok | `fine`"), "{text}");

    fs::write(&summary, "x".repeat((1 << 20) - 600)).unwrap();
    run(summary.as_ref());
    let text = fs::read_to_string(&summary).unwrap();
    assert!(text.len() <= 1 << 20 && text.contains("`c0`") && text.contains("no room for"));
    run(folder.path()).complains("cannot write the job summary");
}
