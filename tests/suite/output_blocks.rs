//! `orcheck test` must find each way in which a program can break its `OUTPUT` blocks.

use crate::support::orcheck_on;

const THREE_BUMPS: &str =
    "val r = Ref(0)\ndef bump() = r := r? + 1 #\n(bump(), bump(), bump()) >> r?";

fn with_blocks(program: &str, blocks: &[&str]) -> String {
    blocks.iter().fold(program.into(), |text, block| format!("{text}\n{{-\nOUTPUT:{block}-}}"))
}

#[test]
fn a_lost_update_is_found_and_shown() {
    let ran = orcheck_on(with_blocks(THREE_BUMPS, &["\n3\n"]), &["test", "-"]).exits(1);
    let twice = |n| ran.stdout.matches(&format!("writes {n} to r")).count() > 1;
    assert!(twice(1) || twice(2), "{}", ran.stdout);
    orcheck_on(with_blocks(THREE_BUMPS, &["\n1\n", "\n2\n", "\n3\n"]), &["test", "-"]).exits(0);
}

#[test]
fn an_exact_block_fixes_the_order_and_a_permutable_one_does_not() {
    orcheck_on(with_blocks("1 | 2", &["\n1\n2\n"]), &["test", "-"]).exits(1);
    orcheck_on(with_blocks("1 | 2", &["PERMUTABLE\n1\n2\n"]), &["test", "-"]).exits(0);
}

#[test]
fn parts_of_lines_do_not_commute() {
    let program = r#"(Print("a") >> Println("b") | Rwait(0) >> Println("c")) >> stop"#;
    orcheck_on(with_blocks(program, &["PERMUTABLE\nab\nc\n"]), &["test", "-"]).exits(1);
}

#[test]
fn one_wrong_draw_in_500_is_found_by_a_proof_and_by_enough_samples() {
    let program = with_blocks("if Random(500) = 371 then 0 else 1", &["\n1\n"]);
    orcheck_on(&program, &["test", "-"]).exits(1).prints("draws 371");
    orcheck_on(&program, &["test", "-", "--sample", "5000"]).exits(1).prints("draws 371");
    orcheck_on(&program, &["test", "-", "--sample", "1"]).exits(0).prints("sampled");
}

#[test]
fn every_run_must_be_able_to_end() {
    let test = |program: &str| orcheck_on(with_blocks(program, &["\n1\n"]), &["test", "-"]);
    test("1 | Channel().get()").exits(1).prints("blocks for good");
    test("def f() = Rwait(1) >> f()\n1 | f()").exits(1).prints("no end can be reached");
    test("def f() = if Random(2) = 0 then f() else 1\nf()").exits(0);
    test("def f() = Random(2) >> f()\nLet(f() | 1)").exits(0);
    test("def f() = f()\nLet(f() | 1)").exits(0);
}
