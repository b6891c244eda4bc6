//! `Ids(n)`: what can be done with ids, and that counting renamed states once changes no answer.

use orcheck::{Options, Reduction};

use super::{errs, parse, passes, result};
use crate::cases::assert_cases;

const LOCK: &str = r#"
    val ids = Ids(3)
    network { delays = [1] }
    site Lock { val free = Semaphore(1)  def take() = free.acquire()  def give() = free.release() }
    node User(me in ids) {
      val inside = Ref(false)
      def use() = Lock.take() >> inside := true >> Rwait(1) >> inside := false >> Lock.give() >> use()
      use()
    }
    prop inside(a) = User(a).inside?
    formula alone = [] (forall a in ids: forall b in ids.remove(a): ~(inside(a) /\ inside(b)))
"#;

fn states(text: &str, without: &[Reduction]) -> u64 {
    let mut options = Options::default();
    options.without.extend(without);
    let result = parse(text).check("c", &options).unwrap();
    assert!(result.ok, "{:?} {:?}", result.verdict, result.message);
    result.states
}

#[test]
fn ids_are_compared_stored_and_used_as_keys() {
    assert_cases(
        "each(Ids(2)) ==> sorted: id1 & id2
         Ids(3).size() | Ids(0) ==> sorted: 3 & Set([])
         Ids(2) = Ids(2) ==> true
         Ids(2).intersect(Ids(3)).size() ==> 0
         Choose(Ids(2)) >a> each(Ids(2)) >b> a = b ==> sorted: false & true
         Choose(Ids(2)) >a> Map([(a, 7)]).get(a) ==> 7
         Choose(Ids(2)) >a> (1, a) <: (2, a) ==> true
         Choose(Ids(2)) >a> Println((1, a)) >> stop ==> (1, id1) or (1, id2)
         Ids(-1) ==> !ArgumentTypeMismatchException",
    );
}

#[test]
fn no_collection_shows_the_order_of_ids() {
    let two = "Choose(Ids(2)) >a> Choose(Ids(2).remove(a)) >b>";
    assert_cases(&format!(
        "{two} Map([(a, 2), (b, 1)]).values() ==> [1, 2]
         {two} Map([(a, 1.0), (b, 1)]).values() ==> [1, 1.0]
         import class HashSet = \"java.util.HashSet\"
         val s = HashSet()
         {two} s.add(a) >> s.add(b) >> s.toList() = [a, b] ==> true"
    ));
}

#[test]
fn whatever_would_prefer_one_id_is_an_error_that_says_why() {
    for (code, cause) in [
        ("a <: b", "no order"),
        ("max((1, a), (1, b))", "no order"),
        ("sort([a, b])", "no order"),
        ("1 <= a", "no order"),
        ("Ids(2).toList()", "`each` or `Choose`"),
        ("Set([(1, [a])]).toList()", "`each` or `Choose`"),
        ("Map([(a, 1)]).keys().toList()", "`each` or `Choose`"),
        ("Map([(a, b)]).values()", "`each` or `Choose`"),
        ("\"is \" + a", "a string cannot tell"),
        ("Write(Set([a]))", "a string cannot tell"),
        ("unwords([a, b])", "a string cannot tell"),
    ] {
        let text = format!("node N {{ Choose(Ids(2)) >a> Choose(Ids(2).remove(a)) >b> {code} }}");
        errs(&text, "ids are interchangeable");
        errs(&text, cause);
    }
}

#[test]
fn a_model_may_have_its_own_ids() {
    passes("def Ids(n) = n + 1\nnode N { Ids(1) }\ncheck c: <> published(2)");
}

#[test]
fn renamed_states_count_once_with_delays_and_with_ranges() {
    for delays in ["[1, 2]", "1..2"] {
        let text = format!("{LOCK}check c: alone with delays = {delays}");
        let (with, without) = (states(&text, &[]), states(&text, &[Reduction::Symmetry]));
        assert!(with * 3 < without, "{delays}: {with} against {without}");
    }
}

#[test]
fn a_formula_that_tells_ids_apart_or_is_fair_renames_nothing() {
    for query in ["forall a in ids: [] <> inside(a)", "[] <> (exists a in ids: inside(a)) fair"] {
        let text = format!("{LOCK}check c: {query}");
        assert_eq!(states(&text, &[]), states(&text, &[Reduction::Symmetry]), "{query}");
    }
}

/// Among renamed states the token seems to stay with one id, and then to be back after one pass.
#[test]
fn a_loop_is_gone_round_until_its_ids_are_back() {
    let text = r"
        val ids = Ids(3)
        network { delays = [1] }
        site Peer(me in ids) {
          val has = Ref(false)
          def take(next, last) = has := true >> Rwait(1) >> has := false >> Send(Peer(next).take, last, me)
        }
        node Start { Choose(ids) >a> Choose(ids.remove(a)) >b> each(ids.remove(a).remove(b)) >c> Send(Peer(a).take, b, c) }
        prop has(a) = Peer(a).has?
        check c: <> [] (forall a in ids: ~has(a)) expect violated
        check each: forall a in ids: [] <> has(a)
        check never: [] ((exists a in ids: has(a)) -> ~error)";
    passes(text);
    let trace = result(text).trace.unwrap();
    let lap = &trace.steps[trace.loop_from.unwrap()..];
    for id in ["id1", "id2", "id3"] {
        assert!(lap.iter().any(|step| step.place == format!("Peer({id})")), "no {id} in the loop");
    }
}

#[test]
fn a_prop_in_error_names_the_id_of_its_trace() {
    let text = "
        val ids = Ids(3)
        site S(a in ids) { val x = Ref(1)  def clear() = x := 0 }
        node N { Choose(ids) >a> S(a).clear() }
        prop fine(a) = 1 / S(a).x? = 1
        check c: [] (forall a in ids: fine(a))";
    let result = result(text);
    let steps = result.trace.unwrap().steps;
    let site = &steps.iter().rfind(|step| step.place.starts_with("S(")).unwrap().place;
    let message = result.message.unwrap();
    assert!(message.contains(&site.replace("S(", "fine(")), "{site}: {message}");
}

/// The text of an error that is yet to be printed is part of a state, and is not renamed.
#[test]
fn a_run_that_cannot_be_renamed_is_found_again_without_renaming() {
    passes(
        "val ids = Ids(3)
         site S(a in ids) { val x = Ref(0)  def set() = x := 1 }
         node N { Choose(ids) >a> S(a).set() >> Choose(ids.remove(a)) >b> S(b).set() >> (a + 1 | Array(1)(b) | Rwait(1) >> 7) }
         check c: [] ~(published(7) /\\ error) expect violated",
    );
}
