//! `sections` against the plain search, on nodes whose threads share locks.

use orcheck::{Reduction, Verdict};

use super::case::{Case, MOST_STATES, REFERENCE, USUAL, Way, is_too_large};
use super::query::{Fairness, Kind, Query};
use super::{compare_reduction, for_each_model, for_each_seed, lock_model};
use crate::cases::outcomes;
use crate::support::{flags_without, orcheck_on};

#[test]
fn sections_change_no_answer() {
    let (mut models, mut compared, mut shortened) = (0, 0, 0);
    for_each_model(1, lock_model::generate, |case, dice| {
        compare_reduction(case, dice)?;
        // These tell whether an end comes with a change of a prop, or after it.
        for end in ["halted", "deadlock"] {
            let prop = dice.pick(&case.generated.props);
            let text = format!("[] ({prop} -> ({prop} W (~{prop} /\\ ~{end})))");
            case.compare(dice, &case.plain(Kind::Formula, text))?;
            let text = format!("<> ({}{prop} /\\ ~{end})", dice.pick(&["", "~"]));
            case.compare(dice, &case.plain(Kind::Formula, text))?;
        }
        let all_states = case.plain(Kind::Invariant, "[] ~(x1 /\\ x2)".into());
        let without = case.ask(&all_states, Way { without: Some(Reduction::Sections), ..USUAL })?;
        let with = case.ask(&all_states, USUAL)?;
        shortened += usize::from(with.zip(without).is_some_and(|(a, b)| a.states < b.states));
        (models, compared) = (models + 1, compared + case.compared);
        Ok(())
    });
    println!("{compared} queries compared on {models} models, {shortened} with fewer states");
    assert!(models < 50 || compared > 10 * models && shortened * 2 > models);
}

#[test]
fn sections_change_no_outcome() {
    let (mut models, mut racy) = (0, 0);
    for_each_seed(1, |dice| {
        models += 1;
        let (text, tiny) = (lock_model::generate_program(dice), dice.one_in(3));
        let ask = |flags: &[&str]| {
            let most_states = (10 * MOST_STATES).to_string();
            match outcomes(&text, &[&["--max-states", &most_states], flags].concat()) {
                Err(why) if is_too_large(why.trim_end()) => Ok(None),
                found => found.map(Some).map_err(|why| format!("{text}with {flags:?}: {why}")),
            }
        };
        let Some(expected) = ask(&["--no-reduce"])? else { return Ok(()) };
        racy += usize::from(expected.len() > 1);
        for flags in [Vec::new(), flags_without(Reduction::Eager, tiny)] {
            let flags = Vec::from_iter(flags.iter().map(String::as_str));
            if let Some(found) = ask(&flags)?.filter(|found| *found != expected) {
                return Err(format!("{text}gives {found:?} with {flags:?}, not {expected:?}"));
            }
        }
        Ok(())
    });
    println!("{racy} of {models} models have several outcomes");
    assert!(models < 50 || racy * 5 > models);
}

/// Each needs a condition of the rules that a random model seldom does.
const DELICATE: [(&str, &str); 12] = [
    // A waiter that is pruned swallows the permit.
    ("a.acquire() >> Let(a.acquire() | z?) >> a.release() >> a.acquire()", "[] ~deadlock"),
    // Another waiter may be in front of it.
    (
        "a.acquire() >> (a.acquire() >> x := 1 >> a.release() >> a.acquire() >> y := 1 \
         | Let(a.acquire() >> stop | z?) >> a.release() >> stop)",
        "[] (x1 -> <> y1)",
    ),
    // A wait holds time back, and a timer does not.
    ("Rwait(1, 2) >> x := 1 | a.acquire() >> a.acquire()", "[] ~x1"),
    // A run can end with a write, if the wait has come first.
    ("a.acquire() >> (a.acquire() | x := 1 >> stop)", "<> (x1 /\\ ~deadlock)"),
    // A read that binds a `val` is seen.
    (
        "val late = c.get() >> z?\nprop bound = late >= 0\nRwait(0) >> c.put(1) >> x := 1",
        "[] (x1 -> bound)",
    ),
    // A crash can come between two hidden writes.
    (
        "durable val d = Ref(0)\nnetwork { crashes = 1, downtime = [1] }\n\
         Rwait(0) >> x := d? >> d := 1 >> d := 0 >> Rwait(1)",
        "[] ~x1",
    ),
    // A hidden write may be pruned.
    ("Rwait(0) >> Let(z := 1 >> stop | y := 1) >> Rwait(1) >> x := z? + 1", "[] ~x1"),
    // The rival of a read has yet to be woken.
    ("c.get() >> z := 1 | y? >1> c.put(1) | y := 1 >> x := z?", "[] ~x1"),
    ("c.get() >> z := 1 | Rwait(1) >> (y? >1> c.put(1) | y := 1 >> x := z?)", "[] ~x1"),
    ("y? >1> (c.get() >> z := 1 | c.put(1)) | y := 1 >> x := z?", "[] ~x1"),
    // The rival's site is one of two, or is held by another.
    ("y? >1> (if Random(2) = 0 then b else z) >r> r := 1 | y := 1 >> x := z?", "[] ~x1"),
    ("c.put(z) >> (y? >1> c.get() >r> r := 1 | y := 1 >> x := z?)", "[] ~x1"),
];

#[test]
fn sections_keep_the_runs_that_need_a_rare_order() {
    for (goal, formula) in DELICATE {
        let text = format!("{}{}{goal}\n", lock_model::SITES, lock_model::PROPS);
        let (mut case, query) = (Case::of_text(text), Query::formula(formula, Fairness::None));
        let mut verdict = |way| case.ask(&query, way).unwrap().map(|result| result.verdict);
        assert_eq!([REFERENCE, USUAL].map(&mut verdict), [Some(Verdict::Violated); 2], "{goal}");
        case.replay().unwrap();
    }
}

const COUNTER: &str = "
val lock = Semaphore(1)
val count = Ref(0)
val finished = Ref(false)
def add(k) = withLock(lock, lambda() = count := count? + k) #
(upto(12) >> (add(1) | add(-1)) >> stop) ; finished := true >> count?
prop done = finished?
prop balanced = count? = 0
{-
OUTPUT:
0
-}
";

/// A state for each number of threads of either kind that are left.
#[test]
fn a_section_under_a_lock_is_one_step() {
    let query = Query::formula("[] (done -> balanced)", Fairness::None);
    let result = Case::of_text(COUNTER.into()).ask(&query, USUAL).unwrap().unwrap();
    assert_eq!(result.verdict, Verdict::Holds);
    assert!(result.states <= 13 * 13 + 2, "{} states", result.states);
    let tested = &orcheck_on(COUNTER, &["test", "-", "--format=json", "--max-states=400"]).checks();
    assert_eq!(tested[0]["verdict"], "holds");
}

#[test]
fn a_trace_shows_each_change_at_the_step_of_a_section_that_makes_it() {
    let model = "
        val lock = Semaphore(1)
        val seen = Ref(0)
        val other = Ref(0)
        def set(k) = withLock(lock, lambda() = seen := k >> other := k) #
        set(1) | set(2)
        prop two = seen? = 2"
        .replace("        ", "");
    let checks = orcheck_on(model, &["verify", "-", "--formula=[] ~two", "--format=json"]).checks();
    let steps = checks[0]["trace"]["steps"].as_array().unwrap();
    let showing = |field: &str, name: &str| {
        let step = steps.iter().find(|step| !step[field][name].is_null()).unwrap();
        step["text"].as_str().unwrap()
    };
    assert!(showing("props", "two").contains("seen"), "{steps:#?}");
    assert!(showing("values", "seen").contains("seen"), "{steps:#?}");
    assert!(showing("values", "other").contains("other"), "{steps:#?}");
}
