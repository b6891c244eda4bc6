//! Alarms, limits, infinite systems and a store that grows under many threads.

use std::sync::Arc;

use super::model::{Counter, Model, time};
use super::{ask, ask_eagerly, config, eager};
use crate::budget::{Budget, StopReason};
use crate::logic::Atom;
use crate::logic::tests::{always, atom, eventually, not};
use crate::search::{
    ActionId, Answer, Config, Edge, Ending, Question, Reading, Successors, System, answer,
};
use crate::time::Time;

/// Counters that each go up to `top`. Atom 0 is true when all are there.
struct Grid {
    counters: usize,
    top: u32,
}

impl System for Grid {
    type Worker = ();

    fn worker(&self) {}

    fn width(&self) -> usize {
        // Unused words crowd the counters into one subtree, so that the table of nodes grows too.
        self.counters * 3
    }

    fn initial(&self) -> Vec<Vec<u32>> {
        vec![vec![0; self.width()]]
    }

    fn successors(
        &self,
        _: &mut (),
        state: &[u32],
        out: &mut Successors,
    ) -> Result<(), StopReason> {
        for i in (0..self.counters).filter(|&i| state[i] < self.top) {
            let at = out.words.len() + i;
            out.push(Edge { delay: Time::ZERO, action: ActionId(i as u32) }, state);
            out.words[at] += 1;
        }
        Ok(())
    }

    fn read(&self, _: &mut (), state: &[u32]) -> Result<Reading, StopReason> {
        let done = state[..self.counters].iter().all(|&count| count == self.top);
        Ok(Reading { atoms: u64::from(done), alarm: false })
    }
}

#[test]
fn the_store_counts_exactly_while_it_grows() {
    for threads in [1, 2, 8] {
        let question = Question::Holds(eventually(atom(0)));
        let (answer, counts) =
            ask_eagerly(&Grid { counters: 6, top: 7 }, &question, false, threads);
        assert!(matches!(answer, Answer::Holds), "{answer:?}");
        assert_eq!((counts.states, counts.transitions), (8u64.pow(6), 6 * 7 * 8u64.pow(5)));
    }
}

#[test]
fn an_alarm_wins_in_its_own_level_and_loses_in_a_later_one() {
    for threads in [1, 2, 8] {
        for (delay, alarmed) in [(0, true), (1, false)] {
            let mut model = Model::of(&[(0, &[(1, 0), (2, delay)]), (1, &[]), (0, &[])]);
            model.vertices[2].alarm = true;
            match ask_eagerly(&model, &Question::Earliest(Atom(0)), false, threads).0 {
                Answer::Alarm { run } => assert!(alarmed && model.replay(&run).last() == 2),
                answer => assert!(!alarmed && matches!(answer, Answer::Reached { .. })),
            }
        }
    }
}

#[test]
fn a_loop_is_shown_once_and_entered_at_once() {
    let model = Model::of(&[(0, &[(1, 1)]), (1, &[(2, 1)]), (0, &[(1, 1)])]);
    let question = Question::Holds(eventually(always(atom(0))));
    let Answer::Violated { run, .. } = ask(&model, &question, false) else { panic!() };
    assert_eq!(
        (model.replay(&run).vertices, run.ending),
        (vec![0, 1, 2, 1], Ending::Loop { from: 1 })
    );
}

#[test]
fn an_infinite_system_gives_its_earliest_time_and_its_loop() {
    let counter = Counter { tick: time(1), goal: 1000, detour: Some(50) };
    let answer = ask(&counter, &Question::Earliest(Atom(0)), false);
    assert!(matches!(answer, Answer::Reached { time: at, .. } if at == time(1000)));
    let counter = Counter { goal: u32::MAX, ..counter };
    let answer = ask(&counter, &Question::Holds(eventually(atom(0))), false);
    assert!(
        matches!(answer, Answer::Violated { run, .. } if run.ending == Ending::Loop { from: 50 })
    );
}

#[test]
fn the_search_goes_no_further_than_the_formula_looks() {
    let counter = Counter { tick: time(1), goal: 9, detour: None };
    assert!(matches!(ask(&counter, &Question::Holds(eventually(atom(0))), false), Answer::Holds));
}

#[test]
fn a_limit_gives_no_verdict() {
    let questions = [
        Question::Holds(always(not(atom(0)))),
        Question::Holds(eventually(atom(0))),
        Question::Earliest(Atom(0)),
        Question::Latest(Atom(0)),
        Question::Deadline { trigger: None, goal: Atom(0), limit: time(1) },
    ];
    for (question, threads) in questions.iter().flat_map(|question| [(question, 1), (question, 4)])
    {
        let budget = eager(Budget::new(None, Some(2000), None, Arc::default()));
        let (grid, config) = (Grid { counters: 8, top: 9 }, Config { threads, ..config(&budget) });
        let (answer, counts) = answer(&grid, question, config);
        assert!(matches!(answer, Answer::Stopped(StopReason::States(2000))), "{answer:?}");
        assert!(counts.states < 3000);
    }
}

#[test]
fn an_interrupt_stops_an_infinite_search() {
    let budget = Budget::new(None, None, None, Arc::new(true.into()));
    let counter = Counter { tick: time(1), goal: u32::MAX, detour: None };
    let (answer, _) = answer(&counter, &Question::Earliest(Atom(0)), config(&budget));
    assert!(matches!(answer, Answer::Stopped(StopReason::Interrupted)));
}

#[test]
fn time_that_overflows_stops_the_search() {
    let counter = Counter { tick: time(i64::MAX - 1), goal: 9, detour: None };
    let answer = ask(&counter, &Question::Earliest(Atom(0)), false);
    assert!(matches!(answer, Answer::Stopped(StopReason::Other(_))), "{answer:?}");
}

#[test]
fn a_memory_limit_stops_the_search() {
    let budget = Budget::new(None, None, Some(1), Arc::default());
    let grid = Grid { counters: 8, top: 9 };
    let (answer, _) = answer(&grid, &Question::Earliest(Atom(0)), config(&budget));
    assert!(matches!(answer, Answer::Stopped(StopReason::Memory { .. })), "{answer:?}");
}
