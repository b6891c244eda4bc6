//! Seeded property tests. Every run that the search reports is replayed and judged by itself.

use std::collections::{BTreeSet, HashMap};
use std::sync::atomic::Ordering::Relaxed;

use fastrand::Rng;

use super::model::{Model, Walk, time};
use super::naive::{self, GOAL, Verdict};
use super::{ask, ask_eagerly};
use crate::logic::tests::{always, atom, eventually, implies, not, random_formula};
use crate::logic::{Atom, Ltl, holds_on_lasso, is_bad_prefix};
use crate::search::{Answer, Ending, Question, Run};

fn small_models(count: u64) -> impl Iterator<Item = (Rng, Model)> {
    (0..count).map(|seed| {
        let mut rng = Rng::with_seed(seed);
        let size = rng.usize(1..7);
        let model = Model::random(&mut rng, size);
        (rng, model)
    })
}

pub fn deadline(triggered: bool, limit: i64) -> Question {
    Question::Deadline { trigger: triggered.then_some(Atom(1)), goal: Atom(0), limit: time(limit) }
}

/// The verdict of an answer, once its run is seen to bear it out.
pub fn confirm(model: &Model, question: &Question, fair: bool, answer: &Answer) -> Verdict {
    match (answer, question) {
        (Answer::Holds | Answer::Never { run: None, .. }, _) => Verdict::Holds,
        (Answer::Reached { time: reported, run }, _) => {
            let walk = model.replay(run);
            let first = walk.word(model).iter().position(|atoms| atoms & GOAL != 0);
            assert_eq!((first, *reported), (Some(walk.arrows.len()), time(walk.length().0)));
            Verdict::Reached(walk.length().0)
        }
        (Answer::Unbounded { run: run @ Run { ending: Ending::Loop { from }, .. } }, _) => {
            let walk = model.replay(run);
            assert!(walk.word(model).iter().all(|atoms| atoms & GOAL == 0));
            assert!(walk.arrows[*from..].iter().any(|arrow| arrow.delay > 0));
            Verdict::Unbounded
        }
        (Answer::Violated { run, at_bound } | Answer::Never { run: Some(run), at_bound }, _) => {
            let walk = model.replay(run);
            if let Ending::Loop { from } = run.ending {
                assert!(!fair || naive::is_fair(model, &walk.arrows[from..]));
            }
            let needs_cut = refutes(model, question, &walk, run.ending);
            assert_eq!(*at_bound, needs_cut);
            Verdict::Refuted { at_bound: needs_cut }
        }
        _ => panic!("{answer:?} to {question:?}"),
    }
}

/// Fails unless the walk refutes. Returns whether it does so only by a cut.
fn refutes(model: &Model, question: &Question, walk: &Walk, ending: Ending) -> bool {
    let (word, steps) = (walk.word(model), walk.arrows.len());
    let cut = model.vertices[walk.last()].cut.filter(|_| ending == Ending::Stays);
    match (question, ending) {
        (Question::Holds(formula), Ending::Open) => assert!(is_bad_prefix(formula, &word)),
        (Question::Holds(formula), Ending::Stays) => {
            assert!(!holds_on_lasso(formula, &word, steps) && !is_bad_prefix(formula, &word));
        }
        (Question::Holds(formula), Ending::Loop { from }) => {
            assert!(!holds_on_lasso(formula, &word[..steps], from));
        }
        (Question::Deadline { trigger, limit, .. }, _) => {
            let waits = naive::waits(model, walk, trigger.is_some());
            match ending {
                Ending::Open => assert!(time(waits[steps].unwrap()) > *limit),
                Ending::Stays => {
                    let waited = waits[steps + 1].unwrap();
                    return cut.is_some_and(|cut| time(waited + cut) <= *limit);
                }
                Ending::Loop { from } => {
                    assert!(
                        waits[steps + 1].is_some() && word[from..].iter().all(|a| a & GOAL == 0)
                    );
                    assert!(walk.arrows[from..].iter().all(|arrow| arrow.delay == 0));
                }
            }
        }
        _ => assert!(ending != Ending::Open && word.iter().all(|atoms| atoms & GOAL == 0)),
    }
    cut.is_some()
}

/// Asks with and without early looks for cycles.
fn verdict(model: &Model, question: &Question, fair: bool) -> Verdict {
    let verdict = confirm(model, question, fair, &ask(model, question, fair));
    assert_eq!(verdict, confirm(model, question, fair, &ask_eagerly(model, question, fair, 1).0));
    verdict
}

/// Fairness assumptions and a goal: the shape for which translation has rules of its own.
pub fn assumptions_imply_goal(rng: &mut Rng) -> Ltl {
    let often = |rng: &mut Rng| always(eventually(random_formula(rng, 2, 1)));
    let assumption = |rng: &mut Rng| match rng.u8(..3) {
        0 => often(rng),
        1 => not(often(rng)),
        _ => implies(often(rng), often(rng)),
    };
    let assumptions = (0..3).map(|_| assumption(rng)).collect();
    implies(Ltl::And(assumptions), random_formula(rng, 2, 2))
}

#[test]
fn no_violation_of_a_formula_is_missed() {
    let mut seen = BTreeSet::new();
    for (mut rng, model) in small_models(3000) {
        let formula = match rng.u32(..4) {
            0 => assumptions_imply_goal(&mut rng),
            depth => random_formula(&mut rng, 2, depth),
        };
        let fair = rng.bool();
        let found = verdict(&model, &Question::Holds(formula.clone()), fair);
        seen.insert(found);
        if found == (Verdict::Refuted { at_bound: false }) {
            continue;
        }
        for walk in naive::walks(&model, 7) {
            let (word, last) = (walk.word(&model), &model.vertices[walk.last()]);
            let steps = walk.arrows.len();
            if last.arrows.is_empty() && (last.cut.is_none() || found == Verdict::Holds) {
                assert!(holds_on_lasso(&formula, &word, steps), "{formula:?} {model:?}");
            }
            for from in walk.loop_starts() {
                let counts = !fair || naive::is_fair(&model, &walk.arrows[from..]);
                assert!(!counts || holds_on_lasso(&formula, &word[..steps], from), "{formula:?}");
            }
        }
    }
    assert_eq!(seen.len(), 3);
}

#[test]
fn a_bad_prefix_is_preferred_and_shortest() {
    let mut late = 0;
    for (mut rng, model) in small_models(3000) {
        let formula = always(random_formula(&mut rng, 2, 2));
        let mut known = HashMap::new();
        let bad = naive::walks(&model, 5).into_iter().filter(|walk| {
            let mut word = walk.word(&model);
            word.dedup();
            *known.entry(word).or_insert_with_key(|word| is_bad_prefix(&formula, word))
        });
        let Some(shortest) = bad.map(|walk| walk.length()).min() else { continue };
        let answer = ask(&model, &Question::Holds(formula), false);
        let Answer::Violated { run, at_bound: false } = answer else { panic!("{answer:?}") };
        assert!(run.ending == Ending::Open && model.replay(&run).length() <= shortest);
        late += usize::from(shortest.1 > 1);
    }
    assert!(late > 20);
}

#[test]
fn earliest_takes_the_least_time_then_the_fewest_steps() {
    for seed in 0..300 {
        let mut rng = Rng::with_seed(seed);
        let mut model = Model::random(&mut rng, 100);
        model.vertices.iter_mut().for_each(|vertex| vertex.atoms = u64::from(rng.u8(..50) == 0));
        let distances = naive::distances(&model).into_iter().zip(&model.vertices);
        let best =
            distances.filter(|(_, vertex)| vertex.atoms == GOAL).filter_map(|(d, _)| d).min();
        let question = Question::Earliest(Atom(0));
        let answer = ask(&model, &question, false);
        confirm(&model, &question, false, &answer);
        match answer {
            Answer::Reached { run, .. } => assert_eq!(Some(model.replay(&run).length()), best),
            _ => assert_eq!(best, None),
        }
    }
}

#[test]
fn latest_agrees_with_brute_force() {
    let mut seen = BTreeSet::new();
    for (mut rng, model) in small_models(3000) {
        let fair = rng.bool();
        let found = verdict(&model, &Question::Latest(Atom(0)), fair);
        assert_eq!(found, naive::latest(&model, fair), "{model:?}");
        seen.insert(found);
    }
    let rare = [Verdict::Unbounded, Verdict::Refuted { at_bound: true }, Verdict::Reached(5)];
    assert!(rare.iter().all(|verdict| seen.contains(verdict)));
}

#[test]
fn deadlines_agree_with_brute_force() {
    let mut seen = BTreeSet::new();
    for (mut rng, model) in small_models(3000) {
        let (triggered, limit, fair) = (rng.bool(), rng.i64(0..7), rng.bool());
        let found = verdict(&model, &deadline(triggered, limit), fair);
        assert_eq!(found, naive::deadline(&model, triggered, limit, fair), "{model:?}");
        seen.insert(found);
    }
    assert_eq!(seen.len(), 3);
}

#[test]
fn threads_change_no_verdict_time_or_count() {
    let mut threads_seen = 0;
    for seed in 0..12 {
        let mut rng = Rng::with_seed(seed);
        let mut model = Model::random(&mut rng, 400);
        let (goals, fair) = (rng.u8(1..10), rng.bool());
        for vertex in &mut model.vertices {
            let is_goal = vertex.arrows.is_empty() || rng.u8(..10) < goals;
            vertex.atoms = vertex.atoms & !GOAL | u64::from(is_goal);
        }
        model.initial.iter().for_each(|&start| model.vertices[start].atoms = 0);
        for question in [
            Question::Holds(always(implies(atom(1), eventually(atom(0))))),
            Question::Holds(Ltl::Or(vec![always(not(atom(2))), random_formula(&mut rng, 2, 2)])),
            Question::Holds(always(random_formula(&mut rng, 2, 2))),
            Question::Earliest(Atom(0)),
            Question::Latest(Atom(0)),
            deadline(true, 9),
        ] {
            let outcome = |threads| {
                let (answer, counts) = ask_eagerly(&model, &question, fair, threads);
                let verdict = confirm(&model, &question, fair, &answer);
                (
                    verdict,
                    (verdict == Verdict::Holds).then_some((counts.states, counts.transitions)),
                )
            };
            assert_eq!([outcome(2), outcome(8)], [outcome(1); 2], "{seed} {question:?}");
        }
        threads_seen |= model.threads_seen.load(Relaxed);
    }
    assert!(threads_seen.count_ones() > 2);
}
