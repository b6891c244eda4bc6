//! What a model's text means: places, what they can see and send, props and formulas.

use super::{errs, parse, passes, refused, result};

#[test]
fn a_plain_program_is_one_node_with_a_check_for_deadlock() {
    let stuck = result("Cell().read()");
    assert_eq!((&*stuck.name, stuck.ok), ("noDeadlock", false));
    passes("1 | 2");
}

#[test]
fn the_names_of_the_paper() {
    passes(
        "rtimer(2) >> (if(clock() = 2) >> let(1, 2) | if(false) >> 3)
         check pair: earliest published((1, 2)) expect 2
         check guarded: earliest published(3) expect never",
    );
}

#[test]
fn time_is_exact() {
    passes(
        "param third = 1/3
         Rwait(third) >> Rwait(third) >> Rwait(third) >> Rwait(0.1) >> Rwait(0.2) >>
           (clock() = 1.3 && (clock() / 3 * 3 - 1 = 0.3))
         check exact: earliest published(true) expect 13/10",
    );
}

#[test]
fn a_literal_quotient_is_integer_division_and_draws_a_warning() {
    let text = "Rwait(1/10) >> 1\ncheck atOnce: latest published(1) expect 0";
    passes(text);
    assert_eq!(parse(text).warnings().len(), 1);
}

#[test]
fn every_random_result_is_explored() {
    passes(
        "Random(3) >n> Rwait(n) >> \"done\"
         check least: earliest published(\"done\") expect 0
         check most: latest published(\"done\") expect 2",
    );
}

#[test]
fn model_keywords_are_still_names() {
    passes("val node = 1\ndef check(site) = site + node\ncheck(2)\ncheck sum: <> published(3)");
}

#[test]
fn a_family_has_one_place_for_each_element() {
    passes(
        r#"site Echo(name in ["a", "b"]) { def who() = name }
           node Asker(pair in [("a", 1), ("b", 2)]) { Rwait(pair(1)) >> Echo(pair(0)).who() }
           check a: latest published("a") expect 1
           check b: latest published("b") expect 2"#,
    );
    errs("site Echo(i in [1]) { def who() = i }\nEcho(2).who()", "Echo");
}

#[test]
fn three_ways_to_call_a_site() {
    passes(
        r#"network { delays = [1] }
           site Adder { def plus(a) = a + 1 }
           site Doubler { def apply(a) = 2 * a }
           Adder.plus(1) >a> Adder("plus", a) >b> Doubler(b)
           check six: latest published(6) expect 6"#,
    );
    errs("site Adder { def plus(a) = a + 1 }\nAdder(\"minus\", 1)", "minus");
}

#[test]
fn the_goal_of_a_site_runs_from_the_start_and_publishes_to_nobody() {
    passes(
        "site Clock {
           val rung = Ref(false)
           Rwait(2) >> rung := true >> 7
         }
         node Idle { stop }
         prop rung = Clock.rung?
         check rings: latest rung expect 2
         check dropped: [] ~published(7)
         check onlyNodesCount: halted",
    );
}

#[test]
fn sites_call_sites_and_their_names_travel() {
    passes(
        "network { delays = [1] }
         site Back { def get() = 5 }
         site Front { def via(other) = other.get() + 1 }
         site Directory { def find() = Back }
         Directory.find() >found> Front.via(found)
         check answer: latest published(6) expect 6",
    );
}

#[test]
fn constants_and_defs_are_seen_everywhere() {
    passes(
        "param base = 2
         val table = map(lambda(i) = i * base, [1, 2])
         def total() = sum(table)
         site S { def get() = total() + base }
         node A { S.get() + total() }
         prop six = total() = 6
         check seen: six /\\ <> published(14)",
    );
}

#[test]
fn other_vals_belong_to_main() {
    passes(
        "val count = Ref(0)
         Rwait(1) >> count := 1
         prop counted = count? = 1
         check byName: latest counted expect 1",
    );
    refused("val count = Ref(0)\nnode A { count := 1 }", "main");
    refused("val coin = Random(2)\ndef toss() = coin\nsite S { def m() = toss() }\nS.m()", "main");
}

#[test]
fn only_data_crosses_the_network() {
    let site =
        "site S {\n def take(x) = 1\n def give() = [Ref(0)]\n def code() = lambda() = 1\n}\n";
    for goal in ["S.take(Ref(0))", "S.take((1, lambda() = 1))", "S.give()", "S.code()"] {
        errs(&format!("{site}{goal}"), "only data and site names cross the network");
    }
    passes(&format!("{site}S.take(({{. a = [1.5, null] .}}, Some(signal), S))"));
}

#[test]
fn only_a_prop_reads_the_vals_of_another_place() {
    errs("site S { val x = 1 }\nnode A { S.x }", "only a prop may read");
}

const WATCHED: &str = "site S {
                         val x = Ref(1)
                         val empty = Cell()
                         def get() = true
                       }
                       node A { Rwait(1) }\n";

#[test]
fn a_prop_is_true_if_any_publication_is() {
    passes(&format!(
        "{WATCHED}prop some = false | S.x? = 1 | false
         prop halts = stop
         prop blocks = S.empty.read()
         prop despiteBlocking = S.empty.read() | true
         check all: [] (some /\\ ~halts /\\ ~blocks /\\ despiteBlocking)"
    ));
}

#[test]
fn a_prop_that_does_more_than_read_is_an_error() {
    for (body, cause) in [
        ("S.x := 2 >> true", "only reads"),
        ("S.get()", "across the network"),
        ("clock() = 0", "clock"),
        ("Rwait(1) >> true", "only reads"),
        ("1 / (S.x? - 1) = 0", "zero"),
        ("S.x?", "true or false"),
        ("true | 3", "true or false"),
    ] {
        errs(&format!("{WATCHED}prop bad = {body}\ncheck c: [] (bad \\/ ~bad)"), cause);
    }
}

#[test]
fn props_are_first_read_after_start_up() {
    passes(
        "def fib(n) = if n <: 2 then n else fib(n - 1) + fib(n - 2)
         node A {
           val x = Ref(fib(10))
           val both = (x, Ref(2))
           val later = Rwait(1) >> 3
           stop
         }
         prop ready = A.x? = 55 && (A.both(1)? = 2)
         prop bound = A.later = 3
         check fromTheStart: [] ready
         check notBefore: earliest bound expect 1",
    );
}

#[test]
fn the_names_of_props_do_not_clash_with_those_of_orc() {
    passes("def done() = 1\ndone()\nprop done = done() = 1\ncheck c: [] done");
}

#[test]
fn operators_group_as_documented() {
    passes(
        r"Rwait(1) >> 1
          check andOverOr: true \/ false /\ false
          check impliesToTheRight: false -> false -> false
          check iffIsLoosest: ~(false -> false <-> false)
          check untilOverAnd: ~(false /\ false U true)
          check prefixOverUntil: ~true U true
          check quantifiersReachRight: forall i in []: true /\ false
          check someElement: exists i in [1, 2]: <> published(i)
          check everyElement: forall i in [1, 2]: <> published(i) expect violated
          check weakUntil: ~published(2) W false
          check strongUntil: ~published(2) U false expect violated
          check release: published(1) R ~published(2)",
    );
}

#[test]
fn formulas_that_mean_nothing_are_refused() {
    refused("1\ncheck c: X halted", "next");
    refused("1\ncheck c: <> <>[<= 1] halted", "deadline");
    refused("1\ncheck c: <>[<= 1] [] halted", "deadline");
    refused("1\ncheck c: [] (<> halted -> <>[<= 1] halted)", "deadline");
    refused("1\ncheck c: earliest <> halted", "temporal");
    refused("1\ncheck c: [] haltd", "halted");
}
