//! Each kind of warning, beside models that are much the same and get none.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use orcheck::{Options, Verdict};

use super::{parse, result};
use crate::support::warning_kinds;

#[track_caller]
fn warns(model: &str, table: &[(&str, &str)]) {
    for (rest, kinds) in table {
        let result = result(&format!("{model}{rest}"));
        assert_eq!(warning_kinds(&result).join(" "), *kinds, "{rest}: {:?}", result.warnings);
    }
}

#[test]
fn a_prop_that_never_changes_may_make_another_irrelevant() {
    warns(
        "val x = Ref(0)\nx := 1\nprop is(n) = x? = n\nprop off(n) = x? = n + 5\ncheck c: ",
        &[
            ("[] (is(2) -> <> is(1))", "vacuous"),
            ("[] (is(2) \\/ is(3) -> <>[<= 1] is(1))", "vacuous"),
            ("[] ~(is(2) /\\ is(3))", "vacuous"),
            ("[] (lost -> is(1))", "vacuous"),
            ("<> (~is(2) \\/ is(1))", "vacuous"),
            ("forall i in [0, 1]: [] (off(i) -> <> is(i))", "vacuous"),
            ("[] (is(0) -> forall i in []: is(i))", "vacuous"),
            ("[] ~is(2)", ""),
            ("[] (~is(2) /\\ ~is(3))", ""),
            ("[] (is(0) -> <> is(1))", ""),
            ("([] ~lost) -> <> is(1)", ""),
            ("forall i in [0, 2]: [] (is(i) -> <> halted)", ""),
            ("[] (forall i in [0, 1]: forall j in [2]: ~(off(i) /\\ off(j)))", ""),
            ("<> is(1) /\\ forall i in []: [] is(i)", ""),
            // The first state settles this, so the search itself sees nothing change.
            ("<> (is(0) \\/ is(1))", ""),
            ("[] (is(2) /\\ is(1))", ""),
        ],
    );
}

#[test]
fn a_formula_needs_a_temporal_operator_somewhere() {
    warns(
        "1\nformula ends = <> halted\nformula busy = ~halted\ncheck c: ",
        &[
            ("busy", "first-state-only"),
            ("halted", "first-state-only"),
            ("ends", ""),
            ("earliest halted", ""),
        ],
    );
}

#[test]
fn a_prop_may_compare_a_site_or_block() {
    warns(
        "val r = Ref(0)\nval s = Ref(0)\nval unset = Ref()\nr := 1\ncheck c: [] ~p\nprop p = ",
        &[
            ("r = 5", "compared-site"),
            ("(1, [{. a = r .}]) = (2, [{. a = 0 .}])", "compared-site"),
            ("member(5, [r, s])", "compared-site"),
            ("r >5> true", "compared-site"),
            ("r? = 1 && s = 5", "compared-site"),
            ("r = s", ""),
            ("r? = 5", ""),
            ("unset? || false || r? = 1", "blocked-prop"),
            ("r? = 1 || unset?", "blocked-prop"),
            ("unset? || r? = 5", ""),
            ("unset? && true", ""),
        ],
    );
}

#[test]
fn only_a_claim_about_for_ever_can_need_the_cut() {
    warns(
        "val on = Ref(true)
         val done = Ref(false)
         def blink() = Rwait(2) >> on := false >> Rwait(2) >> on := true >> blink()
         blink() | Rwait(1) >> done := true | Rwait(9) >> 9
         prop on = on?
         prop done = done?
         check c: ",
        &[
            ("<> [] on within 5", "needs-the-cut"),
            ("~ [] <> ~on within 5", "needs-the-cut"),
            ("[] <> ~published(9) within 5", "needs-the-cut"),
            ("<> [] done within 5", ""),
            ("[] <> on within 5", ""),
            ("[] (~on -> <> on) within 5", ""),
            ("[] ~published(9) within 5", ""),
        ],
    );
}

#[test]
fn time_stops_only_where_no_run_leads_on_and_something_waits() {
    warns(
        "network Slow { delays = [1] }
         site S { def m() = 1 }
         site Slow { def m() = 1 }
         site Stuck { val r = Ref(0)  def m() = r := 1 - r? >> m() }
         val r = Ref(false)
         def wait() = if r? then signal else wait()
         def poll() = S.m() >> poll()
         def spin() = signal >> spin()
         check c: [] ~error\n",
        &[
            ("wait() | Rwait(1)", "time-stops"),
            ("wait() | Slow.m()", "time-stops"),
            ("wait() | S.m() >> r := true", "time-stops"),
            ("poll() | Rwait(1)", "time-stops"),
            ("Stuck.m() | Rwait(1)", "time-stops"),
            ("spin() | Rwait(1)", "time-stops"),
            ("Rwait(3) >> Random(2) >x> Ift(x = 0) >> (wait() | Rwait(1))", "time-stops"),
            ("spin()", "endless-computation"),
            ("wait() | r := true | Rwait(1)", ""),
            ("poll()", ""),
        ],
    );
}

#[test]
fn a_second_look_keeps_to_the_limits_and_changes_no_verdict() {
    // The first state settles the check, and the look for a change in `never` meets an endless step.
    let model = parse(
        "val r = Ref(0)
         site S { def m(n) = m(n + 1) }
         r := 1 >> S.m(0)
         prop never = r? = 2
         prop set = r? = 1
         check c: <> (~never \\/ set)",
    );
    let mut options = Options::default();
    options.timeout = Some(Duration::from_secs(2));
    let result = model.check("c", &options).unwrap();
    assert_eq!((result.verdict, result.ok), (Verdict::Holds, true));
    assert!(result.message.unwrap().contains("time limit"));

    options.deny_warnings = true;
    assert_eq!(model.check("c", &options).unwrap().verdict, Verdict::Inconclusive);

    (options.timeout, options.deny_warnings) = (Some(Duration::from_secs(3600)), false);
    std::thread::scope(|scope| {
        scope.spawn(|| {
            std::thread::sleep(Duration::from_secs(1));
            options.interrupt.store(true, Relaxed);
        });
        assert!(model.check("c", &options).unwrap().message.unwrap().contains("interrupted"));
    });
}
