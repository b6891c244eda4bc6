//! Random runs against the full search, on seeded random graphs.

use std::collections::BTreeSet;

use fastrand::Rng;

use super::model::Model;
use super::naive::Verdict;
use super::random::{assumptions_imply_goal, confirm, deadline};
use super::{ask, config, eager};
use crate::budget::Budget;
use crate::logic::Atom;
use crate::logic::tests::random_formula;
use crate::search::{Answer, Config, Question, Sampling, sample};

fn cases(count: u64, largest: usize) -> impl Iterator<Item = (Model, Question, bool)> {
    (0..count).map(move |seed| {
        let mut rng = Rng::with_seed(seed);
        let size = rng.usize(1..largest);
        let question = match rng.u8(..6) {
            0 => Question::Earliest(Atom(0)),
            1 => Question::Latest(Atom(0)),
            2 => deadline(rng.bool(), rng.i64(0..7)),
            3 => Question::Holds(assumptions_imply_goal(&mut rng)),
            _ => Question::Holds(random_formula(&mut rng, 2, 3)),
        };
        (Model::random(&mut rng, size), question, rng.bool())
    })
}

fn sampled(
    case: &(Model, Question, bool),
    (runs, longest): (u64, usize),
    threads: usize,
) -> Answer {
    let ((model, question, fair), budget) = (case, eager(Budget::default()));
    let sampling = Sampling { runs, seed: 7, longest, is_fault: &|from, to| from[0] < to[0] };
    sample(model, question, Config { threads, fair: *fair, ..config(&budget) }, sampling).0
}

/// Few and short runs leave much on the fringe.
#[test]
fn what_a_few_runs_show_is_real() {
    let (mut refuted, mut missed) = (0, 0);
    for case @ (model, question, fair) in &Vec::from_iter(cases(3000, 30)) {
        let full = confirm(model, question, *fair, &ask(model, question, *fair));
        let answer = sampled(case, (2, 4), 1);
        if matches!(answer, Answer::Unrefuted) {
            missed += usize::from(matches!(full, Verdict::Refuted { .. }));
            continue;
        }
        let is_right = match (confirm(model, question, *fair, &answer), full, question) {
            (Verdict::Refuted { at_bound }, Verdict::Refuted { at_bound: always }, _) => {
                refuted += 1;
                at_bound || !always
            }
            (Verdict::Reached(seen), Verdict::Reached(least), Question::Earliest(_)) => {
                seen >= least
            }
            (Verdict::Reached(seen), Verdict::Reached(most), _) => seen <= most,
            (seen, _, _) => matches!((seen, question), (Verdict::Reached(_), Question::Latest(_))),
        };
        assert!(is_right, "{answer:?} to {question:?} on {model:?}");
    }
    assert!(refuted > 500 && missed > 50, "{refuted} {missed}");
}

#[test]
fn many_runs_of_a_small_system_find_what_the_search_finds() {
    let mut seen = BTreeSet::new();
    for case @ (model, question, fair) in &Vec::from_iter(cases(500, 6)) {
        let full = confirm(model, question, *fair, &ask(model, question, *fair));
        match (sampled(case, (200, 30), 1), full) {
            (_, Verdict::Unbounded) | (Answer::Unrefuted, Verdict::Holds) => {}
            (answer, _) => assert_eq!(confirm(model, question, *fair, &answer), full, "{model:?}"),
        }
        seen.insert(full);
    }
    assert!(seen.len() > 5);
}

#[test]
fn threads_change_no_sampled_run() {
    for case in &Vec::from_iter(cases(60, 300)) {
        let run = |threads| sampled(case, (70, 20), threads).run().cloned();
        assert_eq!(run(1), run(4));
    }
}
