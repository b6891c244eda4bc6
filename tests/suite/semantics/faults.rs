//! Crashes, duplicates and order, one rule at a time.

use orcheck::Options;

use super::{errs, passes, passes_with, refused_on_line_2};

fn passes_both_ways(text: &str) {
    let mut options = Options::default();
    passes_with(text, &options);
    options.grid = true;
    passes_with(text, &options);
}

#[test]
fn a_site_may_crash_between_any_two_effects() {
    passes_both_ways(
        r"network { delays = [1], crashes = 1, fallible = [S] }
          site Log { val got = Cell() def put() = got := true }
          site S {
            durable val a = Ref(0)
            durable val b = Ref(0)
            def go() = a := 1 >> Send(Log.put) >> b := 1 >> 7
          }
          node N { S.go() }
          prop a = S.a? = 1
          prop b = S.b? = 1
          prop sent = Log.got?
          check nothing: [] <> a expect violated
          check beforeTheSend: [] (a -> <> sent) expect violated
          check afterTheSend: [] (sent -> <> b) expect violated
          check beforeTheReply: [] (b -> <> published(7)) expect violated
          check inOrder: [] ((sent -> a) /\ (b -> <> sent) /\ (published(7) -> b))
          check atomicOtherwise: [] (a <-> b) with crashes = 0",
    );
}

#[test]
fn either_of_two_parallel_effects_may_be_the_only_one() {
    passes(
        r"network { delays = [1], crashes = 1, fallible = [S] }
          site Log(i in [0, 1]) { val got = Cell() def put() = got := true }
          site S { def go() = (Send(Log(0).put) | Send(Log(1).put)) >> stop }
          node N { Send(S.go) }
          prop got(i) = Log(i).got?
          check first: [] (got(0) -> <> got(1)) expect violated
          check second: [] (got(1) -> <> got(0)) expect violated",
    );
}

#[test]
fn what_was_sent_arrives_and_a_reply_to_an_earlier_life_does_not() {
    passes_both_ways(
        r"network { delays = [2], crashes = 1, downtime = [1], fallible = [N] }
          site S { val calls = Ref(0) def count() = calls := calls? + 1 >> calls? }
          node N { S.count() }
          prop calls(n) = S.calls? = n
          check twice: earliest calls(2) expect 3
          check ownReply: [] ~(published(1) /\ published(2) /\ ~crashed)
          check firstIsLate: latest (published(1) \/ published(2)) expect 9
          check finishedNodeStays: [] (halted -> [] halted)",
    );
}

#[test]
fn a_site_that_is_down_may_refuse_and_that_is_no_fault() {
    passes_both_ways(
        r"network { delays = [1], faults = 0, crashes = 1, downtime = [5], fallible = [S] }
          site S { def get() = 1 }
          node N { Rwait(2) >> (S.get() ; 0) }
          check refused: earliest published(0) expect 2
          check onlyWhileDown: [] (published(0) -> crashed)
          check orSilent: [] ~deadlock expect violated
          check noFlags: [] ~(commError \/ lost)
          check upInTime: [] (down(S) -> <> published(1)) with downtime = [0] expect violated
          check back: [] (down(S) -> <>[<= 5] ~down(S))
          check notSooner: [] (down(S) -> <>[<= 4.5] ~down(S)) expect violated",
    );
}

#[test]
fn a_crash_may_come_between_two_ticks() {
    // Only a restart strictly between 4 and 6 finds the gate open.
    passes_both_ways(
        r"network { crashes = 1, downtime = [4], fallible = [N] }
          site Gate { val open = Ref(false) def ask() = open?  Rwait(5) >> open := true >> Rwait(0.5) >> open := false }
          node N { Gate.ask() >got> (got | Rwait(3) >> stop) }
          check between: earliest published(true) expect 5
          check tooLate: earliest published(true) with downtime = [6] expect never
          check tooSoon: earliest published(true) with downtime = [1.5] expect never",
    );
}

#[test]
fn a_place_that_is_down_shows_its_disk_and_its_other_vals_as_at_start_up() {
    passes(
        r"network { crashes = 1, downtime = [1] }
          node N {
            durable val cell = Cell()
            durable val row = fillArray(Array(2), lambda(i) = i)
            val memory = Ref(0)
            val before = row(1)?
            memory := 1 >> row(1) := 5 >> (cell := 9 ; signal) >> Rwait(2)
          }
          prop memory(x) = N.memory? = x
          prop row(x) = N.row(1)? = x
          prop cell = N.cell? = 9
          check wiped: [] (down(N) -> memory(0))
          check arrayIsKept: [] (row(5) -> [] row(5))
          check cellIsKept: [] (cell -> [] cell)
          check bothAtOnce: earliest (down(N) /\ cell /\ row(5)) expect 0",
    );
}

#[test]
fn a_site_that_retries_a_refused_call_goes_on_after_the_restart() {
    passes(
        r"network { async = true, crashes = 1, downtime = [1], fallible = [Store] }
          site Store { def get() = 1 }
          site Proxy { def get() = Store.get() ; get() }
          node N { Proxy.get() }
          check neverStuck: [] (deadlock -> crashed)
          check answered: [] ~(published(1) /\ crashed) expect violated",
    );
}

#[test]
fn fallible_names_places_families_and_members() {
    passes(
        r"network { crashes = 2, fallible = [S(1), main] }
          site S(i in [0, 1]) { def get() = i }
          Rwait(1)
          check member: earliest down(S(1)) expect 0
          check other: [] ~down(S(0))
          check family: earliest (down(S(0)) /\ down(S(1))) with fallible = [S] expect 0
          check limit: [] ~(down(S(0)) /\ down(S(1))) with fallible = [S], crashes = 1
          check nobody: [] ~crashed with fallible = []",
    );
}

#[test]
fn the_caller_takes_the_first_answer_to_a_duplicated_request() {
    passes_both_ways(
        r"network { delays = [1, 3], duplicates = true }
          site S { val n = Ref(0) def next() = n := n? + 1 >> n? }
          node N { S.next() }
          prop served(n) = S.n? = n
          check second: earliest published(2) expect 2
          check onlyOne: [] ~(published(1) /\ published(2))
          check atMostTwice: [] ~served(3)
          check afterTheAnswer: earliest (published(1) /\ served(1)) expect 2
          check ranged: [] ~(published(1) /\ published(2)) with delays = 1..3
          check sameCallAgain: latest halted expect 6",
    );
}

#[test]
fn a_message_waits_for_those_before_it_also_when_it_has_a_clock() {
    passes_both_ways(
        r"network { delays = [1, 4], ordered = true }
          site Log { val all = Ref([]) def add(x) = all := x : all? }
          site S { Send(Log.add, 1) >> Rwait(1) >> Send(Log.add, 2) }
          prop holds(list) = Log.all? = list
          check order: [] ~holds([2])
          check mixed: [] ~holds([2]) with delays = [0..1, 4]
          check timePasses: latest holds([2, 1]) with delays = [0..1, 4] expect 5
          check atOnce: earliest holds([2, 1]) with delays = [0..1, 4] expect 1
          check oneRange: latest halted with delays = 1..4 expect 5
          check withoutTime: [] ~holds([2]) with async = true",
    );
}

#[test]
fn requests_and_replies_from_one_site_to_another_are_in_one_order() {
    passes(
        r"network { delays = [1, 3], ordered = true }
          site A { def ask() = Send(B.note) >> 1 }
          site B { val noted = Ref(false) val ok = Cell()  def note() = noted := true  A.ask() >> ok := noted? }
          prop overtaken = ~B.ok?
          check inOrder: [] ~overtaken
          check otherwise: [] ~overtaken with ordered = false expect violated",
    );
}

#[test]
fn a_model_of_sites_alone_has_halted_when_all_is_at_rest() {
    passes(
        "network { delays = [2] }
         site A { def ping() = Rwait(1) >> stop }
         site B { Send(A.ping) }
         check end: earliest halted expect 3
         check noDeadlock: [] ~deadlock",
    );
}

#[test]
fn a_models_own_names_win() {
    passes(
        r"param crashes = 3
          param ordered = 4
          def Set(x) = x + 1
          def Send(x) = x * 2
          def spec(x) = x
          val durable = 5
          val copy = durable val down = 6
          def Map() = durable
          prop down(x) = x = 1
          prop crashed = true
          spec(Send(Set(crashes))) + ordered + copy + down + Map()
          check same: <> published(28) /\ [] (down(1) /\ crashed)
          check param: <> published(24) with crashes = 1",
    );
}

#[test]
fn bad_settings_and_durable_vals_are_refused_with_their_line() {
    for (line, cause) in [
        ("network { fallible = [Stor] }", "did you mean `Store`"),
        ("network { fallible = [Store(1)] }", "no such place"),
        ("network { fallible = [\"Store\"] }", "lists places"),
        ("network { crashes = -1 }", "whole number"),
        ("network Store { crashes = 1 }", "whole network"),
        ("network { downtime = 3..1 }", "reversed"),
        ("network { downtime = -1 }", "a downtime cannot be negative"),
        ("network { duplicates = 1 }", "true or false"),
        ("param p = [Store(1)]", "only stand in `fallible`"),
        ("def f() = (durable val x = Ref(0)  x)", "durable"),
        ("node M { durable val (a, b) = (Ref(0), 1)  a }", "plain name"),
        ("check c: [] ~down(3)", "takes a place"),
    ] {
        let text = format!("site Store {{ def a() = 1 }}\n{line}\nnode N {{ Store.a() }}");
        refused_on_line_2(&text, cause);
    }
    for (text, cause) in [
        ("durable val x = Channel()  1", "not a Channel"),
        ("durable val x = 3  1", "not 3"),
        ("durable val x = Ref(lambda() = 1)  1", "not a closure"),
        ("durable val x = Ref(0)  x := (1, Channel())", "not a Channel"),
        ("durable val x = Array(1)  x(0) := Ref()", "not a Ref"),
    ] {
        errs(&format!("\nnode N {{ {text} }}"), cause);
        errs(&format!("\nnode N {{ {text} }}"), "on line 2");
    }
    passes("durable val x = Ref(0)\nx := 1");
}
