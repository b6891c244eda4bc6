//! Runs that a careless reduction would leave out.

use super::passes;

#[test]
fn an_invisible_action_may_be_the_one_that_ends_its_node() {
    passes(
        "Println(0) >> stop | 1
         check c: [] (published(1) -> halted) expect violated",
    );
    passes(
        "Println(0) >> stop | 1 | Cell().read()
         check c: [] (published(1) -> deadlock) expect violated",
    );
}

#[test]
fn one_of_a_batch_of_publications_may_be_the_last_move() {
    passes(
        "signals(300) | 1
         check c: [] (published(1) -> halted) expect violated",
    );
    passes(
        "signals(300) | 1 | Cell().read()
         check c: [] (published(1) -> deadlock) expect violated",
    );
}

#[test]
fn a_val_that_no_prop_reads_yet_may_be_read_later() {
    passes(
        "val set = Ref(false)
         val drawn = Random(1)
         set := true
         prop set = set?
         prop both = if set? then drawn = 0 else false
         check c: [] (set -> both) expect violated",
    );
}

#[test]
fn a_reply_that_cannot_travel_is_an_error_even_if_the_caller_gives_up() {
    passes(
        "network { delays = [1] }
         site S { def m() = Ref(0) }
         Let(S.m() | Rwait(1))
         check c: latest error expect 1",
    );
}

const TICKETS: &str = "site Desk {
                         val next = Ref(0)
                         def take() = next? >n> next := n + 1 >> n
                       }\n";

#[test]
fn a_site_waits_for_requests_that_take_no_time() {
    passes(&format!(
        "{TICKETS}node A {{ Desk.take() >> stop }}
         node B {{ Desk.take() }}
         check first: earliest published(0) expect 0
         check second: earliest published(1) expect 0"
    ));
}

#[test]
fn a_timer_waits_for_a_reply_that_takes_no_time() {
    passes(
        "node A { Let(S.m() | Rwait(0) >> 0) }
         site S { def m() = 1 }
         check c: earliest published(1) expect 0",
    );
}

#[test]
fn a_refusal_may_come_after_a_move_elsewhere() {
    passes(&format!(
        r"{TICKETS}network {{ refusals = true }}
          node A {{ Desk.take() >> stop }}
          node B {{ 1 }}
          check later: [] (published(1) -> commError \/ [] ~commError) expect violated"
    ));
}

#[test]
fn a_reply_may_be_lost_just_before_its_call_is_pruned() {
    passes(
        r"network { delays = [1, inf] }
          node A { Let(S.m() | Rwait(1)) >> stop }
          site S {
            val served = Ref(false)
            def m() = served := true
          }
          prop served = S.served?
          check c: earliest served /\ lost expect 1",
    );
}

#[test]
fn an_invisible_last_move_is_seen_through_deadlock() {
    passes(
        "node A { Ref(0)? >> Cell().read() }
         node B { 1 }
         check c: [] (published(1) -> deadlock) expect violated",
    );
}

#[test]
fn an_invisible_loop_hides_no_other_place() {
    passes(
        "def spin(x) = x? >> spin(x)
         node A { spin(Ref(0)) }
         node B { 1 }
         check c: earliest published(1) expect 0",
    );
}

#[test]
fn a_call_may_be_pruned_before_it_is_made() {
    passes(
        "site S {
           val served = Ref(false)
           def m() = served := true
         }
         Let(S.m() | Ref(0)?)
         prop served = S.served?
         check c: <> served expect violated",
    );
}

#[test]
fn a_trace_follows_invisible_moves_into_a_deadlock() {
    passes(
        "val x = Ref(0)
         Rwait(1) >> x? >> x? >> Cell().read()
         check safety: [] ~deadlock expect violated
         check time: earliest deadlock expect 1",
    );
}

#[test]
fn a_call_may_wait_for_a_restart_and_then_be_refused_by_the_network() {
    passes(
        r"network { refusals = true, crashes = 1, downtime = [0], fallible = [S] }
          site S { def a() = 1 }
          node N { S.a() }
          check c: [] (crashed /\ ~commError -> [] ~commError) expect violated",
    );
}

#[test]
fn a_send_may_bind_a_val_that_a_prop_reads_only_later() {
    passes(
        r"site S { def a() = 1 }
          node N { val x = Ref(0)  val late = Send(S.a) >> 1  x := 1 >> stop }
          prop written = N.x? = 1
          prop bound = if N.x? = 0 then false else N.late = 1
          check c: [] (written -> bound) expect violated",
    );
}
