//! Large input works below the stated limits and is refused past them, and endless programs end.

use crate::support::{orcheck, orcheck_on, write};

/// Large enough that quadratic time or unguarded recursion would show.
const MANY: usize = 30_000;
/// Lifts the guards against endless work.
const PATIENT: &str = "--timeout=3600";
const BLOCK: &str = "\n{-\nOUTPUT:\n1\n-}\n";

fn chain(count: usize, link: &str, part: impl Fn(usize) -> String) -> String {
    (0..count).map(part).collect::<Vec<_>>().join(link)
}

#[test]
fn long_lists_and_chains_run() {
    let repeat = |link, part: &str| chain(MANY, link, |_| part.into());
    let count = MANY.to_string();
    for (text, value) in [
        (format!("length([{}])", repeat(",", "1+1")), count.as_str()),
        (format!("length({}:[])", repeat(":", "1")), &count),
        (repeat("+", "1"), &count),
        (format!("0{}", repeat("", " >x> x+1")), &count),
        (format!("val x = 0\n{}\nx", repeat("\n", "val x = x+1")), &count),
        (format!("{};7", repeat(";", "stop")), "7"),
        (format!("{} 7", repeat(" ", "if false then 0 else")), "7"),
        (chain(MANY, "\n", |i| format!("def f({i}) = {i}")) + "\nf(7)", "7"),
        (format!("{{. {} .}}.a7", chain(MANY, ",", |i| format!("a{i} = {i}"))), "7"),
        (format!("{}0{}", "(1+".repeat(1_000), ")".repeat(1_000)), "1000"),
    ] {
        let query = format!("published({value})");
        orcheck_on(text, &["earliest", "-", &query, "--trace", "none", PATIENT]).exits(0);
    }
}

#[test]
fn a_long_chain_of_branches_takes_a_few_states() {
    let distinct = chain(MANY, "|", |i| i.to_string());
    let ask = |formula| {
        orcheck_on(&distinct, &["verify", "-", "--formula", formula, "--format=json", PATIENT])
    };
    assert!(ask("<> halted").exits(0).checks()[0]["states"].as_u64().unwrap() < 5);
    ask("[] ~published(77)").exits(1);
    ask("~published(1) U published(2)").exits(1);
    let listed =
        orcheck_on(chain(MANY, "|", |_| "1".into()), &["outcomes", "-", "--format=json", PATIENT]);
    assert_eq!(listed.exits(0).json()["outcomes"][0]["lines"].as_array().unwrap().len(), MANY);
}

#[test]
fn past_a_limit_the_refusal_is_short() {
    let vals = chain(MANY, "\n", |i| format!("val x{i} = {i} + 1"));
    let check = |formula: String| format!("1\ncheck c: {formula}");
    let folder = tempfile::tempdir().unwrap();
    for (text, cause) in [
        (" ".repeat((16 << 20) + 1), "16 MiB"),
        (format!("{}1{}", "(".repeat(1_001), ")".repeat(1_001)), "1000 deep"),
        ("\x7fELF\x02\x01\x01\0\0\0\0\0\0\0\0\0".into(), "binary"),
        ("include \"self.inc\"\n1".into(), "cycle"),
        (format!("{vals}\n[{}]", chain(MANY, ",", |i| format!("x{i}"))), "too many variables"),
        ("node N(i in range(0, 1001)) { i }".into(), "1000 places"),
        ("def f(n) = f(1 - n)\nnode N(i in f(0)) { i }".into(), "never ends"),
        (check(chain(1_002, " -> ", |_| "halted".into())), "1000 deep"),
        (check(chain(65, " /\\ ", |i| format!("<> published({i})"))), "64 different"),
        (check("forall i in range(0, 500): forall j in range(0, 500): true".into()), "200000"),
    ] {
        write(&folder, "self.inc", "include \"self.inc\"");
        let ran = orcheck(&["verify", &write(&folder, "m.orc", text)]).exits(2).complains(cause);
        assert!(ran.stderr.len() < 1_000, "{}", ran.stderr);
    }
}

#[test]
fn what_grows_inside_one_step_meets_the_memory_limit() {
    for (text, grew) in [
        ("def f() = 1 + f()\nf()", "threads"),
        ("def f() = f() | f()\nf()", "threads"),
        ("def f(s) = s + s >t> f(t)\nf(\"a\")", "a string"),
        ("def f(s) = append(s, s) >t> f(t)\nf([1])", "a list"),
        ("def f(s, n) = if n = 0 then s else f((s, s), n - 1)\nf(1, 99)", "the text of a value"),
        ("Array(2000000000)", "an array"),
        ("site S { def m() = m() | m() }\nnode N { S.m() }", "threads"),
    ] {
        for command in ["verify", "test", "outcomes", "simulate"] {
            let args = [command, "-", "--max-memory", "100M", PATIENT];
            let ran = orcheck_on(format!("{text}{BLOCK}"), &args).exits(3);
            let said = ran.stdout + &ran.stderr;
            let cause = said.split_once("what grew: ").unwrap_or_default().1;
            assert!(cause.lines().next().is_some_and(|line| line.contains(grew)), "{text}\n{said}");
        }
    }
}

#[test]
fn a_check_that_runs_out_of_memory_leaves_it_to_the_next() {
    let text = "param big = false
        def fork() = fork() | fork()
        def count(n) = if n = 0 then 1 else Rwait(1) >> count(n - 1)
        check first: <> halted with big = true
        check second: <> halted
        if big then fork() else count(3000)";
    let args = ["verify", "-", "--max-memory=150M", "--format=json", PATIENT];
    assert_eq!(orcheck_on(text, &args).exits(3).checks()[1]["verdict"], "holds");
}

#[test]
fn a_time_limit_holds_inside_one_step() {
    for text in [
        "def f(n) = f(n + 1)\nf(0)",
        "def f() = Array(3000000) >> f()\nf()",
        "def f(n) = f(n + 1)\nprop p = f(0)\ncheck c: [] p\n1",
        "site S { val r = Ref(0)  def m() = r := r? + 1 >> m() }\nnode N { S.m() }",
        // Each thread has the frames of the one before, so the state's form is quadratic.
        "def f(n) = if n = 0 then stop else (Rwait(1) | f(n - 1)) >x> x\nf(200000)",
    ] {
        orcheck_on(text, &["verify", "-", "--timeout", "0.3"]).exits(3).prints("time limit");
    }
    orcheck_on("9 ** 9 ** 9 ** 9", &["verify", "-"]).exits(3).prints("size limit");
}

#[test]
fn an_endless_computation_is_never_passed_over_in_silence() {
    for text in [
        "def f() = g()\ndef g() = h()\ndef h() = f()\nf()",
        "site S { def m() = m() }\nnode N { S.m() }",
    ] {
        orcheck_on(text, &["verify", "-"]).exits(3).prints("never ends");
        orcheck_on(text, &["verify", "-", "--formula", "[] ~error"])
            .exits(0)
            .complains("never ends");
    }
    orcheck_on("def f() = f()\nLet(f() | 1)", &["verify", "-"]).exits(0);
}

#[cfg(target_os = "linux")]
#[test]
fn by_default_no_allocation_fails() {
    let folder = tempfile::tempdir().unwrap();
    let model = write(&folder, "m.orc", "def f() = f() | f()\nf()");
    let script = "ulimit -v 800000 && exec \"$0\" verify \"$1\" --threads 2 --timeout 3600";
    let mut shell = std::process::Command::new("sh");
    let output =
        shell.args(["-c", script, env!("CARGO_BIN_EXE_orcheck"), &model]).output().unwrap();
    assert_eq!(output.status.code(), Some(3), "{output:?}");
    assert!(String::from_utf8_lossy(&output.stdout).contains("memory limit of 195 MiB"));
}
