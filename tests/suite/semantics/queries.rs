//! What each query answers, and how settings, errors, bounds and limits bear on that.

use std::sync::atomic::Ordering;
use std::time::Duration;

use orcheck::{CheckResult, Options, Verdict};

use super::{errs, parse, passes, passes_with, result, results};

#[test]
fn a_counterexample_takes_least_time_and_then_fewest_steps() {
    let found = result(
        "val x = Ref(0)
         def count(n) = if n = 0 then signal else x := n >> count(n - 1)
         Random(3) >way> (if way = 0 then Rwait(2) else Rwait(1) >> count(10 / way)) >> 1
         check c: [] ~published(1)",
    );
    let steps = found.trace.unwrap().steps;
    assert_eq!(steps.last().unwrap().time.to_string(), "1");
    assert_eq!(steps.iter().filter(|step| step.text.starts_with("writes")).count(), 5);
}

#[test]
fn latest_counts_the_first_time_in_each_run() {
    passes(
        "val on = Ref(false)
         Rwait(1 + Random(2)) >> on := true >> on := false >> Rwait(9) >> on := true
         prop on = on?
         check first: latest on expect 2
         check atTheBound: latest on within 2 expect 2
         check cut: latest on within 1.5 expect never",
    );
}

#[test]
fn a_deadline_is_missed_by_passing_it_by_ending_or_by_spinning() {
    let model = |rest| {
        format!(
            "def spin() = Rwait(0) >> spin()
             Rwait(5) >> (1 | {rest})
             check c: [] (published(1) -> <>[<= 2] published(2))"
        )
    };
    passes(&model("Rwait(2) >> 2"));
    for rest in ["Rwait(2.1) >> 2", "stop", "spin() | Rwait(1) >> 2"] {
        let missed = result(&model(rest));
        assert_eq!((missed.verdict, missed.at_bound), (Verdict::Violated, false), "{rest}");
    }
}

#[test]
fn a_deadline_runs_from_the_oldest_trigger() {
    passes(
        "val asked = Ref(false)
         def ask() = asked := true >> asked := false
         ask() >> Rwait(2) >> ask() >> Rwait(2) >> 1
         prop asked = asked?
         check long: [] (asked -> <>[<= 4] published(1))
         check short: [] (asked -> <>[<= 3] published(1)) expect violated",
    );
}

#[test]
fn fairness_is_weak_and_does_not_steer_choices() {
    passes(
        "val x = Ref(0)
         def spin() = x? >> spin()
         spin() | x := 1 >> 1
         check starved: <> published(1) expect violated
         check served: <> published(1) fair
         check inTime: <>[<= 0] published(1) fair
         check atLast: latest published(1) fair expect 0",
    );
    passes(
        "def toss() = if Random(2) = 0 then toss() else 1
         toss()
         check unlucky: <> published(1) fair expect violated",
    );
    // The reply can be taken only between rounds, so it does not stay enabled.
    passes(
        "site S { def m() = 1 }
         val x = Ref(0)
         def spin() = Rwait(0) >> x? >> spin()
         spin() | S.m()
         check onAndOff: <> published(1) fair expect violated",
    );
}

#[test]
fn at_bound_says_that_every_counterexample_was_cut() {
    let model = "(if Random(2) = 0 then Rwait(9) >> 1 else Rwait(2)) >> 2";
    let verdicts = results(
        &format!(
            r"{model}
              check cut: <> published(2) within 5
              check alsoEnds: <> published(1) within 5
              check safety: [] ~published(2) within 5
              check deadlineCut: <>[<= 20] published(2) within 5
              check latestCut: latest published(2) within 5"
        ),
        &Options::default(),
    );
    assert!(verdicts.iter().all(|result| !result.ok));
    let at_bound = Vec::from_iter(verdicts.iter().map(|result| result.at_bound));
    assert_eq!(at_bound, [true, false, false, true, true]);
}

#[test]
fn a_runtime_error_is_a_verdict_unless_it_is_allowed_or_asked_about() {
    let model = "Rwait(1) >> (1 / 0 ; 2)\n";
    errs(&format!("{model}check c: <> published(2)"), "line 1");
    errs(&format!("{model}check c: <> published(2) expect violated"), "zero");
    passes(&format!("{model}check c: <> (error /\\ published(2))"));
    passes(&format!("{model}check c: [] ~published(2) within 0.5"));
    let mut options = Options::default();
    options.allow_errors = true;
    passes_with(&format!("{model}check c: <> published(2)"), &options);
}

#[test]
fn an_error_in_a_handler_halts_the_call() {
    passes(
        "network { delays = [1] }
         site S { def m(n) = 1 / n }
         S.m(0) ; 2
         check atTheSite: latest error expect 1
         check told: latest error /\\ published(2) expect 2",
    );
}

#[test]
fn with_wins_over_flags_and_flags_over_the_file() {
    let model = "param wait = 1
                 network { delays = [10] }
                 site S { def m() = 1 }
                 Rwait(wait) >> S.m()
                 check plain: earliest halted
                 check own: earliest halted with wait = 3, delays = [30]
                 check bounded: earliest halted within 5";
    let times = |options: &Options| {
        let time = |result: &CheckResult| result.time.map_or("never".into(), |t| t.to_string());
        Vec::from_iter(results(model, options).iter().map(time))
    };
    let mut options = Options::default();
    assert_eq!(times(&options), ["21", "63", "never"]);
    options.set = vec![("wait".into(), "2".into()), ("delays".into(), "[20]".into())];
    options.within = Some("100".parse().unwrap());
    assert_eq!(times(&options), ["42", "63", "42"]);
}

#[test]
fn a_check_is_ok_only_if_it_meets_its_expectation() {
    let checks = "Rwait(1) >> 1
                  check a: <> halted expect violated
                  check b: earliest halted expect 2
                  check c: earliest halted expect never
                  check d: earliest deadlock
                  check e: latest deadlock expect 1";
    assert!(results(checks, &Options::default()).iter().all(|result| !result.ok));
}

#[test]
fn a_loop_in_which_no_time_passes_draws_a_warning() {
    let warnings = |pause| {
        result(&format!("def f() = Rwait({pause}) >> f()\nf()\ncheck c: <> halted")).warnings
    };
    assert!(warnings(0)[0].contains("no time passes"));
    assert!(warnings(1).is_empty());
}

#[test]
fn a_search_that_is_stopped_is_inconclusive() {
    let model = parse("def count(n) = Rwait(1) >> Ift(n >= 0) >> count(n + 1)\ncount(0)");
    let limits: [fn(&mut Options); 4] = [
        |options| options.max_states = Some(100),
        |options| options.max_memory = Some(1),
        |options| options.timeout = Some(Duration::from_millis(10)),
        |options| options.interrupt.store(true, Ordering::Relaxed),
    ];
    for limit in limits {
        for query in ["[] ~halted", "<> halted", "earliest halted", "latest halted"] {
            let mut options = Options::default();
            limit(&mut options);
            let result = model.query(query, &options).unwrap();
            assert_eq!((result.verdict, result.ok), (Verdict::Inconclusive, false), "{query}");
        }
    }
}
