//! What a search over zones is after. That decides what a zone has to keep.

use crate::logic::{Atom, Ltl};
use crate::search::question::Question;
use crate::time::Time;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Aim {
    /// What finite runs can show. A zone that another includes has nothing to add.
    Reach,
    /// Endless runs too. A zone can only stand for an equal one.
    Loops,
    /// The delay of an edge is by how much the least time of its target is later.
    Earliest,
    /// A zone keeps the greatest time, and runs end at the atom.
    Latest(Atom),
    /// A further clock times the wait for the goal, and the atoms are [`Aim::WAITING`] and
    /// [`Aim::LATE`].
    Deadline { trigger: Option<Atom>, goal: Atom, limit: Time },
}

impl Aim {
    pub const WAITING: Atom = Atom(0);
    pub const LATE: Atom = Atom(1);

    /// The first search for a question, and what it asks. That for `latest` only finds out whether
    /// every run gets there. `loops` says whether finite runs are not enough.
    pub fn of(question: &Question, loops: bool) -> (Aim, Question) {
        match *question {
            Question::Holds(_) => (if loops { Aim::Loops } else { Aim::Reach }, question.clone()),
            Question::Earliest(_) => (Aim::Earliest, question.clone()),
            Question::Latest(goal) => {
                (Aim::Loops, Question::Holds(Ltl::Eventually(Box::new(Ltl::Atom(goal)))))
            }
            Question::Deadline { trigger, goal, limit } => {
                let formula = match trigger {
                    None => Ltl::Until(not(Aim::LATE), not(Aim::WAITING)),
                    Some(_) => Ltl::And(vec![
                        Ltl::Always(not(Aim::LATE)),
                        Ltl::Always(Box::new(Ltl::Eventually(not(Aim::WAITING)))),
                    ]),
                };
                (Aim::Deadline { trigger, goal, limit }, Question::Holds(formula))
            }
        }
    }

    /// What a search with unions asks, if it can prove the answer. For a deadline, [`Aim::LATE`] is
    /// then also true where a run ends while it waits, and only a loop in no time is left to miss it.
    pub fn for_a_proof(self, question: &Question) -> Option<Question> {
        match self {
            Aim::Reach => Some(question.clone()),
            Aim::Deadline { trigger, .. } => Some(Question::Holds(match trigger {
                None => Ltl::WeakUntil(not(Aim::LATE), not(Aim::WAITING)),
                Some(_) => Ltl::Always(not(Aim::LATE)),
            })),
            Aim::Loops | Aim::Earliest | Aim::Latest(_) => None,
        }
    }
}

fn not(atom: Atom) -> Box<Ltl> {
    Box::new(Ltl::Not(Box::new(Ltl::Atom(atom))))
}
