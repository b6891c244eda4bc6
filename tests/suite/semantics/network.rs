//! The rules of a run: nodes, sites, sockets, delays, pruning, the tick and the ends.

use super::passes;

#[test]
fn a_due_timer_interleaves_with_the_internal_actions_of_a_node() {
    passes(
        r#"val box = Ref("read")
           Let(box? | Rwait(0) >> "timer")
           check read: earliest published("read") expect 0
           check timer: earliest published("timer") expect 0"#,
    );
}

#[test]
fn a_timer_of_zero_holds_no_reply_back() {
    passes(
        r#"site S { def ask() = "reply" }
           Let(S.ask() | Rwait(0) >> "timer")
           check reply: earliest published("reply") expect 0
           check timer: earliest published("timer") expect 0"#,
    );
}

#[test]
fn a_site_explores_every_way_but_shows_no_state_between() {
    passes(
        r"site S {
            val x = Ref(0)
            def race() = x := 9 >> (x := 1, x := 2) >> x?
          }
          S.race()
          prop nine = S.x? = 9
          check one: earliest published(1) expect 0
          check two: earliest published(2) expect 0
          check either: <> (published(1) \/ published(2))
          check hidden: [] ~nine",
    );
}

#[test]
fn a_site_finishes_one_input_before_its_own_timer() {
    passes(
        "site S {
           val x = Ref(0)
           def m() = Rwait(0) >> x := 1 >> stop | x? >> x?
         }
         S.m()
         check timerWaits: <> published(0)",
    );
}

#[test]
fn a_handler_replies_once_and_runs_on() {
    passes(
        "network { delays = [1] }
         site S {
           val done = Ref(false)
           def m() = 1 | Rwait(5) >> done := true >> 2
         }
         S.m()
         prop done = S.done?
         check reply: latest published(1) expect 2
         check noSecond: [] ~published(2)
         check callerIsFree: latest halted expect 2
         check runsOn: latest done expect 6",
    );
}

#[test]
fn a_blocked_handler_keeps_its_connection_while_others_are_served() {
    passes(
        "network { delays = [1] }
         site Box {
           val item = Cell()
           def get() = item.read()
           def put(x) = item.write(x)
         }
         node Reader { Box.get() ; 0 }
         node Writer { Rwait(3) >> Box.put(7) }
         check woken: latest published(7) expect 5
         check notHalted: [] ~published(0)",
    );
}

#[test]
fn calls_overtake_each_other() {
    passes(
        r#"site Log {
             val first = Cell()
             def add(x) = first.write(x)
           }
           Log.add("early") | Rwait(1) >> Log.add("late")
           prop overtaken = Log.first.read() = "late"
           check slack: earliest overtaken with delays = [1, 3] expect 2
           check tie: earliest overtaken with delays = [1, 2] expect 2
           check steady: earliest overtaken with delays = [1, 1.5] expect never"#,
    );
}

const ASK: &str = "site S {
                     val served = Ref(false)
                     def ask() = served := true >> 1
                   }
                   prop served = S.served?\n";

#[test]
fn a_refused_call_halts_at_once_and_is_never_served() {
    passes(&format!(
        r"{ASK}network {{ delays = [2], refusals = true }}
          S.ask() ; 0
          check atOnce: earliest published(0) expect 0
          check flagged: [] (published(0) -> commError /\ ~lost)
          check unserved: [] (commError -> ~served)
          check noneAllowed: [] ~commError with faults = 0"
    ));
}

#[test]
fn request_and_reply_choose_their_delays_apart() {
    passes(&format!(
        "{ASK}network {{ delays = [1, 10] }}
         S.ask() >> clock()
         check mixed: earliest published(11) expect 11
         check slowest: latest halted expect 20"
    ));
}

#[test]
fn a_loss_is_silent() {
    passes(&format!(
        r"{ASK}network {{ delays = [1, inf] }}
          S.ask() ; 0
          check noHalt: [] ~(published(0) \/ commError)
          check request: earliest lost /\ ~served expect 0
          check reply: earliest lost /\ served expect 1
          check hangs: [] (lost -> <> deadlock)"
    ));
}

#[test]
fn refusals_and_losses_share_one_limit_across_places() {
    passes(&format!(
        r"{ASK}network {{ delays = [1, inf], refusals = true, faults = 1 }}
          node A(i in [0, 1]) {{ S.ask() }}
          check oneGetsThrough: <> published(1)
          check notBoth: [] ~(lost /\ commError)
          check both: [] ~(lost /\ commError) with faults = 2 expect violated"
    ));
}

#[test]
fn a_site_may_have_a_network_of_its_own() {
    passes(
        "network { delays = [1], refusals = true }
         network Far { delays = [5], refusals = false }
         site Near { def m() = 1 }
         site Far { def m() = 2 }
         Near.m() | Far.m()
         check near: earliest published(1) expect 2
         check nearMayRefuse: latest published(1) expect never
         check far: latest published(2) expect 10
         check farKeepsItsOwn: latest published(2) with delays = [3] expect 10",
    );
}

#[test]
fn the_reply_to_a_pruned_call_cannot_be_lost() {
    passes(&format!(
        r"{ASK}param patience = 1
          network {{ delays = [2, inf] }}
          Let(S.ask() | Rwait(patience) >> 0)
          check stillServed: [] ~lost -> <> served
          check dropped: [] ~(served /\ lost)
          check sentInTime: [] ~(served /\ lost) with patience = 3 expect violated
          check onATie: [] ~(served /\ lost) with patience = 2 expect violated"
    ));
}

#[test]
fn a_late_reply_does_not_answer_a_retry() {
    passes(
        "network { delays = [1] }
         site S {
           val calls = Ref(0)
           def ask() = calls := calls? + 1 >> calls? >n> Rwait(if n = 1 then 3 else 2) >> n
         }
         def ask(patience) = Let(S.ask() | Rwait(patience) >> 0)
         ask(2) >> ask(9)
         check stale: [] ~published(1)
         check own: latest published(2) expect 6",
    );
}

#[test]
fn pruning_does_not_reach_the_calls_of_a_handler() {
    passes(&format!(
        "{ASK}network {{ delays = [1] }}
         site Relay {{ def m() = Rwait(2) >> S.ask() }}
         Let(Relay.m() | Rwait(2))
         check goesOn: latest served expect 4"
    ));
}

#[test]
fn time_waits_for_every_place() {
    passes(&format!(
        r"{ASK}node Quick {{ S.ask() >> S.ask() >> 1 }}
          node Slow {{ Rwait(0.001) >> 2 }}
          check first: [] (published(2) -> published(1))"
    ));
}

#[test]
fn deadlock_needs_rest_everywhere_and_an_unfinished_node() {
    passes(
        "site Busy { Rwait(4) }
         node Stuck { Cell().read() }
         node Done { 1 }
         check afterTheLastTimer: latest deadlock expect 4
         check notHalted: [] ~halted",
    );
    passes("site Stuck { Cell().read() }\nnode Done { 1 }");
}

#[test]
fn a_periodic_model_is_finite_without_a_bound() {
    passes(
        "val lamp = Ref(false)
         def blink() = Rwait(3) >> lamp := ~lamp? >> blink()
         blink()
         prop lit = lamp?
         check forEver: [] <> lit
         check cutRunsStay: [] <> lit within 7 expect violated
         check stayLit: <> [] lit within 5",
    );
}
