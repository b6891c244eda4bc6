//! Automata and monitors against direct evaluation, and the sizes of everyday automata.

use fastrand::Rng;

use super::normal::Formulas;
use super::tableau::{Effort, Tableau, too_large};
use super::*;
use crate::budget::{Budget, StopReason};

pub fn atom(index: u8) -> Ltl {
    Ltl::Atom(Atom(index))
}

pub fn not(body: Ltl) -> Ltl {
    Ltl::Not(body.into())
}

pub fn always(body: Ltl) -> Ltl {
    Ltl::Always(body.into())
}

pub fn eventually(body: Ltl) -> Ltl {
    Ltl::Eventually(body.into())
}

pub fn implies(a: Ltl, b: Ltl) -> Ltl {
    Ltl::Or(vec![not(a), b])
}

fn often(index: u8) -> Ltl {
    always(eventually(atom(index)))
}

fn response(pair: u8) -> Ltl {
    always(implies(atom(2 * pair), eventually(atom(2 * pair + 1))))
}

fn all(count: u8, part: impl Fn(u8) -> Ltl) -> Ltl {
    Ltl::And((0..count).map(part).collect())
}

pub fn random_formula(rng: &mut Rng, atoms: u8, depth: u32) -> Ltl {
    if depth == 0 || rng.u8(..8) == 0 {
        return match rng.u8(..20) {
            0 => Ltl::Bool(rng.bool()),
            1..8 => not(atom(rng.u8(..atoms))),
            _ => atom(rng.u8(..atoms)),
        };
    }
    let kind = rng.u8(..14);
    let mut part = || random_formula(rng, atoms, depth - 1);
    match kind {
        0 => not(part()),
        1 | 2 => Ltl::And(vec![part(), part()]),
        3 | 4 => Ltl::Or(vec![part(), part()]),
        5 => Ltl::Iff(part().into(), part().into()),
        6 | 7 => always(part()),
        8 => eventually(part()),
        9 => always(eventually(part())),
        10 => eventually(always(part())),
        11 => Ltl::Until(part().into(), part().into()),
        12 => Ltl::Release(part().into(), part().into()),
        _ => Ltl::WeakUntil(part().into(), part().into()),
    }
}

fn violations(formula: &Ltl) -> Result<Automaton, StopReason> {
    let (formulas, polarities) = Formulas::of(formula);
    Automaton::new(Tableau::new(&formulas, Effort::FULL, &Budget::default()), polarities.negative)
}

/// Every word over two atoms with at most `longest` letters, but the empty one.
fn words(longest: u32) -> impl Iterator<Item = Vec<u64>> {
    (1..=longest).flat_map(|len| {
        (0..4u64.pow(len)).map(move |code| (0..len).map(|i| code >> (2 * i) & 3).collect())
    })
}

#[test]
fn evaluates_lassos() {
    let until = Ltl::Until(atom(0).into(), atom(1).into());
    let weak = Ltl::WeakUntil(atom(0).into(), atom(1).into());
    let release = Ltl::Release(atom(0).into(), atom(1).into());
    assert!(holds_on_lasso(&until, &[1, 1, 2, 0], 3) && !holds_on_lasso(&until, &[1, 1], 0));
    assert!(holds_on_lasso(&weak, &[1, 1], 0) && !holds_on_lasso(&weak, &[1, 0, 2], 0));
    assert!(holds_on_lasso(&release, &[2, 3, 0], 2) && !holds_on_lasso(&release, &[2, 1], 1));
    assert!(holds_on_lasso(&often(0), &[0, 1, 0], 1) && !holds_on_lasso(&often(0), &[0, 1, 0], 2));
    assert!(!holds_on_lasso(&Ltl::Bool(true), &[], 0));
}

#[test]
fn automata_agree_with_evaluation_on_words_that_come_to_rest() {
    for seed in 0..600 {
        let formula = random_formula(&mut Rng::with_seed(seed), 2, 3);
        let automaton = violations(&formula).unwrap();
        let resting: Vec<_> = (0..4).map(|letter| automaton.accepts_forever(letter)).collect();
        for word in words(3) {
            let mut states: Vec<_> = automaton.initial().into_iter().collect();
            for &letter in &word {
                let steps = states.iter().flat_map(|&state| automaton.step(state, letter));
                states = steps.map(|(to, _)| to).collect();
            }
            let last = word.len() - 1;
            let accepted = states.iter().any(|&state| resting[word[last] as usize][state]);
            assert_eq!(accepted, !holds_on_lasso(&formula, &word, last), "{formula:?} {word:?}");
        }
    }
}

#[test]
fn bad_prefixes_are_those_that_no_continuation_saves() {
    let mut bad = 0;
    for seed in 0..150 {
        let formula = random_formula(&mut Rng::with_seed(seed), 2, 2);
        for prefix in words(2) {
            let saved = words(3).any(|rest| {
                let word = [&prefix[..], &rest].concat();
                (0..word.len()).any(|from| holds_on_lasso(&formula, &word, from))
            });
            assert_eq!(is_bad_prefix(&formula, &prefix), !saved, "{formula:?} {prefix:?}");
            bad += usize::from(!saved);
        }
    }
    assert!(bad > 300);
}

#[test]
fn a_prefix_is_bad_once_a_promise_cannot_be_kept() {
    let formula = Ltl::And(vec![response(0), always(not(atom(1)))]);
    assert!(is_bad_prefix(&formula, &[0, 1]) && !is_bad_prefix(&formula, &[0, 0]));
}

#[test]
fn everyday_formulas_have_small_automata() {
    let weakly_fair = |i| implies(eventually(always(atom(2 * i))), often(2 * i + 1));
    let strongly_fair = |i| implies(often(2 * i), often(2 * i + 1));
    for (formula, states) in [
        (eventually(atom(0)), 1),
        (often(0), 2),
        (response(0), 2),
        (all(32, response), 33),
        (implies(all(60, often), often(63)), 3),
        (implies(all(30, weakly_fair), response(31)), 3),
        (implies(all(5, strongly_fair), often(63)), 33),
    ] {
        let size = violations(&formula).unwrap().len();
        assert!(size <= states, "{size} states for {formula:?}");
        assert!(Property::new(&formula, &Budget::default()).is_ok());
    }
}

#[test]
fn invariants_and_pure_liveness_need_no_memory_and_safety_no_automaton() {
    let stable = |i| always(implies(atom(i), always(atom(i))));
    for (formula, memory, automaton) in [
        (always(atom(0)), false, false),
        (Ltl::WeakUntil(atom(0).into(), atom(1).into()), true, false),
        (all(64, stable), true, false),
        (eventually(atom(0)), false, true),
        (all(32, response), false, true),
    ] {
        let property = Property::new(&formula, &Budget::default()).unwrap();
        assert_eq!(property.monitor.needs_memory(), memory, "{formula:?}");
        assert_eq!(property.violations.is_some(), automaton, "{formula:?}");
    }
}

#[test]
fn an_automaton_that_explodes_is_refused_or_stopped() {
    let (formulas, polarities) = Formulas::of(&all(32, response));
    let budget = Budget::default();
    let translate = |effort| {
        Automaton::new(Tableau::new(&formulas, effort, &budget), polarities.positive).err()
    };
    assert_eq!(translate(Effort::SLIGHT), Some(too_large()));
    budget.stop(StopReason::Interrupted);
    assert_eq!(translate(Effort::FULL), Some(StopReason::Interrupted));
}
