//! Small models in which a careless reduction for quorums would lose the one run that matters.

use orcheck::{Options, Reduction};

use super::{parse, passes};

const CRASH: &str = "network { async = true, crashes = 1, fallible = [S], downtime = [1] }\n";

#[test]
fn a_crash_between_two_writes_is_found() {
    passes(&format!(
        "{CRASH}site S {{
           durable val x = Ref(0)
           durable val y = Ref(0)
           def both() = x := 1 >> y := 1 >> stop
           def briefly() = y? >old> y := 2 >> y := old >> stop
           def peek() = 10 * x? + y?
         }}
         node N {{ Send(S.both) >> Send(S.briefly) >> S.peek() }}
         check between: [] ~published(10) expect violated
         check inside: [] ~published(2) expect violated
         check never: [] ~published(1)"
    ));
}

#[test]
fn a_call_is_refused_before_a_restart_that_its_node_waits_for() {
    passes(
        "network { async = true, crashes = 1, fallible = [S], downtime = [1] }
         site S { durable val lives = Ref(0)  def get() = 1  lives? >n> lives := n + 1 >> Ift(n = 1) >> Send(T.open) }
         site T { val gate = Cell()  def wait() = gate?  def open() = gate := 7  def ping() = 0 }
         node N { val later = T.wait()  T.ping() >> (S.get() ; later) }
         check c: [] ~published(7) expect violated",
    );
}

#[test]
fn a_halt_is_seen_through_a_closure_that_has_captured_it() {
    passes(&format!(
        "{CRASH}site S {{ def get() = 1 }}
         node N {{ val got = S.get()  Let(lambda() = got) >f> (f() ; 7) }}
         check c: [] ~published(7) expect violated"
    ));
}

#[test]
fn a_node_that_asks_the_same_for_ever_holds_no_other_up() {
    passes(
        "site S { def get() = 1 }
         site T { val x = Ref(0)  def swap() = x? >old> x := 1 >> old }
         node Poller { def poll() = S.get() >> poll()  poll() }
         node N { T.swap() >> T.swap() }
         check c: [] ~published(1) expect violated",
    );
}

#[test]
fn a_node_that_is_refused_for_ever_holds_no_other_up() {
    passes(
        "network { delays = [0], crashes = 1, fallible = [S] }
         site S { def get() = 1 }
         site T { val on = Ref(false)  def go() = on := true }
         node N { val x = Ref(0)  def retry() = x? >> (S.get() ; retry())  Rwait(1) >> Send(T.go) >> retry() >> stop }
         node Late { Rwait(2) >> 2 }
         prop on = T.on?
         check c: [] (on -> <> published(2)) expect violated",
    );
}

#[test]
fn a_request_that_is_ignored_only_for_now_is_kept() {
    passes(
        "network { async = true }
         site S { val open = Ref(false)  def knock() = Ift(open?) >> 1  def unlock() = open := true }
         node A { S.knock() }
         node B { S.unlock() >> stop }
         check c: [] ~published(1) expect violated",
    );
}

#[test]
fn the_owners_of_open_operations_are_renamed_too() {
    let model = parse(
        "network { async = true }
         val ids = Ids(3)
         spec Last { val who = Ref(null)  def swap(a) = who? >old> who := a >> [old] }
         site S { val who = Ref(null)  def swap(a) = who? >old> who := a >> [old] }
         node N(me in ids) { Last.swap(me) >op> S.swap(me) >old> op.returns(old) >> stop }
         check c: [] linearizable(Last)",
    );
    let [with, without] = [vec![], vec![Reduction::Symmetry]].map(|off| {
        let mut options = Options::default();
        options.without = off;
        model.check("c", &options).unwrap()
    });
    assert!(with.ok && without.ok && with.states * 3 < without.states, "{with:?}");
}

#[test]
fn a_move_that_ends_the_sought_state_is_not_taken_early() {
    passes(
        r"network { delays = [1] }
         node A { val x = Ref(1)  Rwait(1) >> x := 0 >> stop }
         node B { val x = Ref(0)  Rwait(1) >> x := 1 >> stop }
         prop on(place) = place.x? = 1
         check both: [] ~(on(A) /\ on(B)) expect violated
         check neither: [] (on(A) \/ on(B)) expect violated
         check differ: [] ~(on(A) <-> on(B)) expect violated
         check first: earliest (on(A) /\ on(B)) expect 1",
    );
}

#[test]
fn two_sites_that_move_in_one_instant_each_take_their_requests_in_any_order() {
    passes(
        "network { delays = [1] }
         site S(i in [1, 2]) { val last = Ref(0)  def put(v) = last := v  def get() = last? }
         node N(v in [1, 2]) { each([1, 2]) >i> Send(S(i).put, v) >> stop }
         node Reader { Rwait(2) >> 10 * S(1).get() + S(2).get() }
         check c11: [] ~published(11) expect violated
         check c12: [] ~published(12) expect violated
         check c21: [] ~published(21) expect violated
         check c22: [] ~published(22) expect violated",
    );
}
