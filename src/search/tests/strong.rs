//! Strong fairness against brute force: every set of edges that a run can go round in is tried.

use fastrand::Rng;

use super::model::{Arrow, Model};
use super::naive::{self, GOAL};
use super::{ask, ask_eagerly};
use crate::budget::StopReason;
use crate::logic::tests::{always, atom, eventually};
use crate::search::{
    ActionId, Answer, Duties, Duty, Ending, Question, Reading, Successors, System,
};

/// Action 0 is weak and the others are strong. Action 1 also enables action 2 along its edge.
struct Strong<'m>(&'m Model);

impl System for Strong<'_> {
    type Worker = ();

    fn worker(&self) {}

    fn width(&self) -> usize {
        self.0.width()
    }

    fn initial(&self) -> Vec<Vec<u32>> {
        self.0.initial()
    }

    fn successors(
        &self,
        _: &mut (),
        state: &[u32],
        out: &mut Successors,
    ) -> Result<(), StopReason> {
        self.0.successors(&mut (), state, out)
    }

    fn read(&self, _: &mut (), state: &[u32]) -> Result<Reading, StopReason> {
        self.0.read(&mut (), state)
    }

    fn duties(&self, ActionId(id): ActionId) -> Duties {
        let own = [Duty { id, strong: id > 0 }];
        let passes = (id == 1).then_some(Duty { id: 2, strong: true }).into_iter().collect();
        Duties { offers: own[..].into(), passes, takes: own[..].into() }
    }
}

fn is_fair(model: &Model, arrows: &[Arrow]) -> bool {
    let taken = |action| arrows.iter().any(|arrow| arrow.action == action);
    let mut enabled = arrows.iter().flat_map(|arrow| &model.vertices[arrow.to].arrows);
    naive::is_fair(model, arrows)
        && enabled.all(|it| it.action == 0 || taken(it.action))
        && (!taken(1) || taken(2))
}

/// Whether a run can reach a fair loop that avoids the goal.
fn has_fair_loop(model: &Model) -> bool {
    let reached = naive::distances(model);
    let waits = |at: usize| reached[at].is_some() && model.vertices[at].atoms & GOAL == 0;
    let from = |at: usize| model.vertices[at].arrows.iter().map(move |&arrow| (at, arrow));
    let all = Vec::from_iter(
        (0..reached.len()).flat_map(from).filter(|&(at, it)| waits(at) && waits(it.to)),
    );
    (1..1_u32 << all.len()).any(|bits| {
        let chosen = Vec::from_iter(
            all.iter().zip(0..).filter(|(_, bit)| bits >> bit & 1 == 1).map(|it| *it.0),
        );
        let leads_to = |start: usize, end: usize| {
            let step = |set: u32, _| {
                chosen.iter().fold(set, |set, (at, it)| set | (set >> at & 1) << it.to)
            };
            (0..reached.len()).fold(1 << start, step) >> end & 1 == 1
        };
        chosen.iter().all(|a| chosen.iter().all(|b| leads_to(a.1.to, b.0)))
            && is_fair(model, &Vec::from_iter(chosen.iter().map(|it| it.1)))
    })
}

#[test]
fn strong_fairness_agrees_with_brute_force() {
    let (question, mut stronger) = (Question::Holds(always(eventually(atom(0)))), 0);
    for seed in 0..3000 {
        let mut rng = Rng::with_seed(seed);
        let size = rng.usize(1..6);
        let mut model = Model::random(&mut rng, size);
        for vertex in &mut model.vertices {
            vertex.atoms = u64::from(vertex.arrows.is_empty() || rng.u8(..4) == 0);
        }
        for answer in [
            ask(&Strong(&model), &question, true),
            ask_eagerly(&Strong(&model), &question, true, 1).0,
        ] {
            assert_eq!(!matches!(answer, Answer::Holds), has_fair_loop(&model), "{model:?}");
            if let Answer::Violated { run, .. } = &answer {
                let Ending::Loop { from } = run.ending else { panic!("{run:?}") };
                assert!(is_fair(&model, &model.replay(run).arrows[from..]), "{model:?}");
            }
        }
        stronger += usize::from(
            !has_fair_loop(&model) && !matches!(ask(&model, &question, true), Answer::Holds),
        );
    }
    assert!(stronger > 50, "{stronger}");
}
