//! Ranges of time, drift and `async`.

use orcheck::{Options, Verdict};

use super::{errs, passes, passes_with, refused_on_line_2, result};

const ECHO: &str = "site Echo { def ask() = 1 }\n";

/// With zones, and on the grid.
#[track_caller]
fn passes_both_ways(text: &str) {
    let mut grid = Options::default();
    grid.grid = true;
    passes(text);
    passes_with(text, &grid);
}

#[test]
fn a_range_has_both_its_ends_and_all_between() {
    passes_both_ways(
        "param most = 2
         network { delays = 1..most }
         site Gate {
           val open = Ref(false)
           def enter() = open?
           Rwait(1.25) >> open := true >> Rwait(0.5) >> open := false
         }
         node N { Gate.enter() }
         check between: earliest published(true) expect 9/4
         check first: earliest halted expect 2
         check last: latest halted expect 4
         check ends: [] ~published(true) with delays = 1..2:1
         check shortStep: latest halted with delays = 1..2:3/4 expect 4
         check around: [] ~published(true) with delays = [0..1.2, 1.8..3, 7, inf]
         check one: latest halted with delays = 2..2 expect 4",
    );
}

#[test]
fn a_site_may_have_a_range_and_a_drift_of_its_own() {
    passes_both_ways(
        "network Slow { delays = 2..3, drift = 1/2 }
         site Slow { def ask() = Rwait(4) >> 1 }
         node N { Rwait(4) >> Slow.ask() }
         check first: earliest halted expect 10
         check last: latest halted expect 16
         check everywhere: latest halted with drift = 1/4 expect 17",
    );
}

#[test]
fn drift_stretches_both_ends_of_a_wait() {
    passes_both_ways(
        "network { drift = 0.1 }
         node N { Rwait(10, 20) >> Rwait(0) >> Rwait(10) }
         check first: earliest halted expect 18
         check last: latest halted expect 33",
    );
}

#[test]
fn a_timer_that_is_computed_late_makes_the_unit_finer() {
    passes_both_ways(
        "def quarters(n) = Rwait(n / 4.0)
         node N { Rwait(1, 2) >> quarters(1) >> Let(Rwait(0, 1) >> 1 | quarters(1) >> quarters(1) >> 2) }
         check first: earliest published(2) expect 7/4
         check last: latest halted expect 11/4",
    );
}

#[test]
fn a_message_without_an_upper_end_does_arrive() {
    passes_both_ways(&format!(
        "network {{ delays = 1.. }}
         {ECHO}node N {{ Echo.ask() }}
         def beat() = Rwait(1) >> beat()
         node Heart {{ beat() }}
         check arrives: <> published(1)
         check anyTiming: <> published(1) with async = true
         check noDeadline: <>[<= 5] published(1) expect violated
         check noLatest: latest published(1) expect never
         check first: earliest published(1) expect 2
         check lost: <> published(1) with delays = [1.., inf] expect violated"
    ));
}

#[test]
fn a_timeout_that_is_set_again_and_again_need_never_run_out() {
    passes_both_ways(&format!(
        "network {{ delays = 1.. }}
         {ECHO}def once() = Let(Echo.ask() | Rwait(3) >> 0) >v> (if v = 0 then 0 else once())
         node N {{ once() }}
         check mayNeverTimeOut: <> halted expect violated
         check evenFairly: <> halted strongly fair expect violated
         check untimed: <> halted strongly fair with async = true expect violated"
    ));
}

#[test]
fn nothing_has_to_arrive_once_time_has_stopped() {
    passes_both_ways(&format!(
        "network {{ delays = 1.. }}
         {ECHO}node N {{ Echo.ask() }}
         def flip(r) = r := 1 >> r := 0 >> flip(r)
         node Spinner {{ flip(Ref(0)) }}
         check timed: <> published(1) fair expect violated
         check untimed: <> published(1) fair with async = true expect violated"
    ));
}

#[test]
fn fairness_owes_a_timer_its_turn_only_once_it_is_due() {
    let model = |wait| {
        format!(
            "def flip(r) = r := 1 >> r := 0 >> flip(r)
             node N {{ Rwait(1) >> flip(Ref(0)) | {wait} >> 1 }}
             node Other {{ Rwait(0, 1) >> stop }}
             check c: <> published(1) fair"
        )
    };
    passes_both_ways(&model("Rwait(0, 1)"));
    passes_both_ways(&(model("Rwait(0, 2)") + " expect violated"));
}

#[test]
fn under_async_a_place_that_can_act_does_so_before_time_runs_away() {
    passes(
        "network { async = true }
         node Heart(i in [1, 2]) { val r = Ref(0)  def go() = Rwait(1) >> r := i >> go()  go() }
         node N { val r = Ref(0)  r := 1 >> Rwait(1000) >> 1 }
         check c: <> published(1)",
    );
}

#[test]
fn the_bound_cuts_only_a_run_that_may_go_past_it() {
    let model = "node N { Rwait(1, 3) >> 1 }\n";
    passes_both_ways(&format!(
        "{model}check inTime: <> halted within 3
         check early: earliest halted within 1 expect 1
         check tooEarly: earliest halted within 0.9 expect never"
    ));
    for (query, at_bound) in
        [("<> halted", true), ("<>[<= 3] halted", true), ("<>[<= 2.9] halted", false)]
    {
        let cut = result(&format!("{model}check c: {query} within 2"));
        assert_eq!((cut.verdict, cut.at_bound), (Verdict::Violated, at_bound), "{query}");
    }
}

/// On the grid the reply ties with one timer or the other, and strong fairness would let that win.
#[test]
fn a_race_that_only_a_time_between_grid_points_decides_never_holds() {
    let found = result(
        "def round() =
           val early = Cell()
           Let(Rwait(0, 1) >> \"work\" | Rwait(1) >> \"late\" | Rwait(0) >> early.write(1) >> stop) >won>
           (if won = \"late\" then 0 else (early.readD() >> 1 ; 0)) >go>
           (if go = 1 then Rwait(1) >> round() else 0)
         node N { round() }
         check c: <> halted strongly fair",
    );
    assert_ne!(found.verdict, Verdict::Holds);
}

#[test]
fn a_model_that_reads_the_clock_is_never_proved_for_a_range() {
    let model = format!(
        "network {{ delays = 1..2 }}\n{ECHO}node N {{ Echo.ask() >> clock() >t> (t :> 3) }}\n"
    );
    passes(&format!(
        "{model}check real: [] ~published(true) expect violated
         check steps: <> halted with delays = 1..2:1/2"
    ));
    for query in ["<> halted", "earliest halted", "latest halted", "earliest published(7)"] {
        let open = result(&format!("{model}check c: {query}"));
        assert_eq!(open.verdict, Verdict::Inconclusive, "{query}");
        assert!(open.message.is_some_and(|it| it.contains("line 3") && it.contains("lo..hi:step")));
    }
}

#[test]
fn a_range_given_to_rwait_under_another_name_is_not_passed_over() {
    let open = result("def call(f) = f(1, 2)\nnode N { call(Rwait) }\ncheck c: <> halted");
    assert_eq!(open.verdict, Verdict::Inconclusive);
    assert!(open.message.unwrap().contains("Rwait(lo, hi)"));
}

#[test]
fn with_very_many_timers_the_grid_takes_over() {
    passes(
        "node N { Rwait(0, 1) >> upto(80) >i> Rwait(i) >> stop }\ncheck c: latest halted expect 80",
    );
}

#[test]
fn a_run_with_many_publications_at_once_gets_its_times() {
    passes(&format!(
        "network {{ delays = 1.. }}\n{ECHO}node N {{ 1 | 3 | Echo.ask() >> stop }}
         check c: latest published(2) expect never"
    ));
}

#[test]
fn a_param_keeps_the_name_of_a_newer_setting() {
    passes(
        "param drift = 2
         param async = true
         node N { if async then Rwait(drift) else stop }
         check own: latest halted expect 2
         check set: latest halted with drift = 5 expect 5",
    );
    passes(
        "param drift = 0.5
         network { drift = drift }
         node N { Rwait(2) }
         check both: latest halted with drift = 0.25 expect 5/2",
    );
}

#[test]
fn a_bad_range_is_refused_with_its_line() {
    for (line, cause) in [
        ("network { delays = 3..1 }", "reversed"),
        ("network { delays = -1..1 }", "cannot be negative"),
        ("network { delays = 1..-1 }", "cannot be negative"),
        ("network { delays = 1..2:0 }", "step cannot be 0"),
        ("network { delays = 1..2:-1 }", "step cannot be negative"),
        ("network { delays = 1..2:0.000001 }", "more than 10000 delays"),
        ("network { delays = 1..inf }", "no end of a range"),
        ("network { delays = 1 ..2 }", "no space around"),
        ("network { delays = 1.. 2 }", "no space around"),
        ("network { delays = 1..:2 }", "1..2:1/4"),
        ("check c: <> halted with delays = 1.. 2", "no space around"),
        ("param d = 1..2", "only stand in `delays`"),
        ("val x = 1..2", "Rwait(1, 2)"),
        ("network { drift = 1 }", "below 1"),
        ("network { drift = -0.1 }", "cannot be negative"),
        ("network { async = 1 }", "true or false"),
        ("network { delays = 1/1000000007..1000000009/998244353 }", "too fine"),
        ("node M { Rwait(0.000000000001, 1000000) }", "too fine"),
        ("node M { Rwait(1, 2) >> Rwait(0.000000000001) >> Rwait(1000000) }", "too fine"),
        ("check c: earliest halted with async = true", "timed query"),
        ("check c: <>[<= 1] halted with async = true", "timed query"),
        ("check c: <> halted within 3 with async = true", "`within`"),
        ("node M { clock() }\nnetwork { async = true }", "`clock()`"),
    ] {
        let text = format!("{ECHO}{line}\nnode N {{ Echo.ask() }}");
        refused_on_line_2(&text, cause);
    }
    errs("node N { Rwait(3, 1) }", "on line 1: the range of Rwait(3, 1) is reversed");
    errs("node N { Rwait(-1, 1) }", "negative");
}
