//! Each switch turns something off, and `--no-reduce` leaves nothing on.

use orcheck::Reduction;

use crate::support::{flags_without, orcheck_on};

const PLACES: &str = "
    network { delays = [1] }
    site S(i in [1, 2, 3]) { def ask() = i }
    node A { (S(1).ask(), S(2).ask(), S(3).ask()) >> Rwait(1) >> stop }
    node B { val r = Ref(0)  r := 1 >> r := 2 >> r := 3 >> r := 9 >> stop }
    node C { val r = Ref(0)  r := 1 >> r := 2 >> stop }
    prop big = B.r? :> 5
    check c: [] (big -> [] big)";

const RACES: &str = "
    def race(n) = Ref(0) >r> (r := 1 | r := 2) >> r? >> Ift(n :> 0) >> stop
    race(1) | race(2) | race(3) ; 0\n{-\nOUTPUT:\n0\n-}";

const RANGES: &str = "
    def beat(most) = Rwait(2, most) >> beat(most)
    node N(most in [3, 5, 7]) { beat(most) }";

const ASYNC: &str = "
    network { async = true }
    node N(i in [1, 2, 3]) { val r = Ref(0)  r := 1 >> r := 2 >> stop }
    check c: <> halted";

const READERS: &str = "
    network { delays = [1, 2] }
    site S { val x = Ref(0)  def read() = x? }
    node N(i in [1, 2, 3]) { val done = Ref(false)  S.read() >> done := true >> stop }
    prop done(i) = N(i).done?
    check c: [] ~(done(1) /\\ done(2) /\\ done(3) /\\ published(1))";

const QUORUM: &str = "
    network { async = true, crashes = 1, fallible = [S], downtime = [1] }
    val ids = Ids(3)
    site S(a in ids) { durable val x = Ref(0)  def ask(v) = Ift(v :> x?) >> x := v }
    node N(v in [1, 2]) {
      val answers = Channel()
      def gather(k) = if k = 0 then v else answers.get() >> gather(k - 1)
      Let(each(ids) >a> S(a).ask(v) >> answers.put(signal) >> stop | gather(2))
    }
    check c: [] ~published(3)";

const LOCK: &str = "
    val lock = Semaphore(1)
    val sum = Ref(0)
    each([1, 2, 3]) >k> withLock(lock, lambda() = sum := sum? + k)";

/// The states that a check which holds has stored.
fn states(command: &str, text: &str, flags: &[impl AsRef<str>]) -> u64 {
    let mut args = vec![command, "-", "--format", "json"];
    args.extend(flags.iter().map(AsRef::as_ref));
    orcheck_on(text, &args).exits(0).checks()[0]["states"].as_u64().unwrap()
}

#[test]
fn each_reduction_saves_states_unless_it_is_off() {
    for &reduction in Reduction::all() {
        let (command, text) = match reduction {
            Reduction::Batch => ("verify", "signals(300)"),
            Reduction::Eager | Reduction::Stubborn => ("test", RACES),
            Reduction::Inclusion | Reduction::Unions => ("verify", RANGES),
            Reduction::Sections => ("verify", LOCK),
            Reduction::Unfair => ("verify", ASYNC),
            Reduction::Reads | Reduction::Monotone | Reduction::Together => ("verify", READERS),
            Reduction::LookAhead
            | Reduction::Calls
            | Reduction::Halting
            | Reduction::Postpone
            | Reduction::Answered
            | Reduction::Symmetry => ("verify", QUORUM),
            _ => ("verify", PLACES),
        };
        let with = states(command, text, &[""; 0]);
        let without = states(command, text, &flags_without(reduction, false));
        let plain = states(command, text, &["--no-reduce", "--without=inclusion"]);
        assert!(with < without && without <= plain, "{reduction:?}: {with}, {without}, {plain}");
    }
}

#[test]
fn the_reference_stores_the_state_after_every_action_and_tick() {
    let in_a_row = "Println(1) >> Rwait(1) >> Println(2) >> stop\n{-\nOUTPUT:\n1\n2\n-}";
    // The start, then a print, a tick, a timer and a print.
    assert_eq!(states("test", in_a_row, &["--no-reduce"]), 5);
    let alike = format!("signals(300)\n{{-\nOUTPUT:\n{}-}}", "signal\n".repeat(300));
    assert_eq!(states("test", &alike, &["--no-reduce"]), 301);
    assert_eq!(states("test", &alike, &[""; 0]), 1);
}

#[test]
fn an_unknown_reduction_is_refused_with_the_known_ones() {
    let ran = orcheck_on("1", &["verify", "-", "--without", "ample,sleep"]);
    ran.exits(2).complains("'sleep'").complains("stubborn");
}
