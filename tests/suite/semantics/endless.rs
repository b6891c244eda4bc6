//! Sites that never come to rest, and computations that are longer than a slice.

use orcheck::{Options, Verdict};

use super::{parse, passes, result};

const SPIN: &str = "def spin() = signal >> spin()\n";
const COUNT: &str = "def count(n) = if n = 0 then 0 else count(n - 1)\n";

#[test]
fn what_an_endless_way_sends_is_sent_and_time_stops() {
    passes(&format!(
        "{SPIN}site Log {{ val got = Ref(false)  def note() = got := true }}
         site S {{ def m() = Random(2) >x> (if x = 0 then Log.note() | spin() else \"done\") }}
         node N {{ S.m() | Rwait(1) >> \"later\" }}
         prop got = Log.got?
         check sent: earliest got expect 0
         check stopped: [] (got -> [] ~published(\"later\"))
         check others: earliest published(\"later\") expect 1"
    ));
}

#[test]
fn a_divergent_site_takes_no_other_input() {
    passes(&format!(
        "{SPIN}site S {{ def stall() = 1 | spin() >> stop  def ping() = 2 }}
         node N {{ S.stall() >> S.ping() }}
         check c: [] ~published(2)"
    ));
}

const GAMBLER: &str = "site S {
                         val busy = Ref(false)
                         def try() = if Random(2) = 0 then try() else signal
                         def m() = busy := true >> try() >> busy := false >> 1
                       }
                       node N { S.m() }
                       prop busy = S.busy?\n";

#[test]
fn no_prop_sees_inside_a_way_that_comes_to_rest() {
    passes(&format!(
        "{GAMBLER}check stays: [] (busy -> [] busy)
         check seen: [] ~busy fair expect violated
         check lucky: [] ~busy strongly fair
         check answers: <> published(1) strongly fair"
    ));
}

#[test]
fn a_fair_site_starves_none_of_its_threads() {
    passes(
        "site S {
           val go = Ref(false)
           def wait() = if go? then 1 else wait()
           def m() = wait() | go := true >> stop
         }
         node N { S.m() }
         check unfair: <> published(1) expect violated
         check fairly: <> published(1) fair",
    );
}

#[test]
fn a_loop_that_sends_any_number_of_times_hides_no_violation_and_proves_nothing() {
    let model = "site Log { def note() = stop }
                 site S { def m() = if Random(2) = 0 then 1 else Let(Log.note() >> stop | 0) >> m() }
                 node N { S.m() }\n";
    passes(&format!("{model}check c: [] ~published(1) expect violated"));
    let closed = result(&format!("{model}check c: earliest published(1)"));
    assert_eq!(closed.verdict, Verdict::Inconclusive);
    assert!(closed.message.unwrap().contains("any number of times"));
}

#[test]
fn the_end_of_a_slice_is_no_state() {
    for n in [3, 50_000] {
        passes(&format!(
            "{COUNT}val r = Ref(0)
             val v = Rwait(1) >> r := 1 >> count({n})
             prop set = r? = 1
             prop bound = v = 0
             check together: [] (set -> bound)
             check ends: [] (set -> halted)
             stop"
        ));
        passes(&format!(
            "{COUNT}site S {{ def m() = 1 }}
             def pulse() = count({n}) >> Rwait(0) >> pulse()
             S.m() | pulse()
             check c: <> published(1) fair"
        ));
        passes(&format!(
            "{COUNT}val x = count({n})
             Let(Vclock(IntegerTimeOrder) >> (x >> Vawait(1) >> 1 | Vawait(2) >> 2))
             check c: [] ~published(2)"
        ));
    }
}

#[test]
fn an_endless_computation_holds_no_clock_but_its_own() {
    passes(&format!(
        "{SPIN}spin() | Vclock(IntegerTimeOrder) >> Vawait(1) >> 1
           | Vclock(IntegerTimeOrder) >> (spin() | Vawait(1) >> 2)
         check outside: <> published(1) fair
         check inside: [] ~published(2)"
    ));
    passes("def up(n) = up(n + 1)\nup(0) | 1\ncheck c: [] ~published(1) expect violated");
}

#[test]
fn a_first_publication_comes_before_any_advance() {
    let race = "Vclock(IntegerTimeOrder) >> (Vawait(3) >> 3 | Vawait(4) >> 4)";
    passes(&format!("site S {{ def m() = {race} }}\nS.m()\ncheck c: [] ~published(4)"));
    passes(&format!("MakeSite(lambda() = {race})()\ncheck c: [] ~published(4)"));
}

#[test]
fn a_site_that_can_leave_its_computation_is_not_held_up_by_it() {
    passes(&format!("{SPIN}site S {{ def m() = Let(spin() | 1) }}\nnode N {{ S.m() }}"));
}

#[test]
fn a_long_product_of_small_factors_is_not_taken_for_endless() {
    let model = parse(
        "def power(n, so) = if n = 0 then so else power(n - 1, so * 3)
         power(40000, 1) % 2
         check c: earliest published(1)",
    );
    assert_eq!(model.check("c", &Options::default()).unwrap().verdict, Verdict::Reached);
}
