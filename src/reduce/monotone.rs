//! For `[] P` and `earliest P`: a move that can only bring the sought state nearer may be ample,
//! although the check sees it. One participant's aborting is such a move if a commit beside an abort
//! is sought.
//!
//! **Why it is sound.** These questions ask only whether some state is reached, and when. An ample
//! move that a run takes can go to its front, and the run ends in the same state. One that it does not
//! take can be added. That changes each fact, if at all, in a direction in which the sought condition
//! stays true, so the longer run ends in a sought state too, at the same time.

use super::visibility::shows_otherwise;
use crate::logic::Ltl;
use crate::network::parts::{LocalId, Move};
use crate::network::{Condition, Fact, Network, Watch};
use crate::search::Question;
use crate::stack::deep;

/// For each fact, whether the sought condition stays true when it becomes false, and when it becomes true.
#[derive(Clone, Default)]
pub struct Leeway(Vec<[bool; 2]>);

impl Leeway {
    /// Any other question has none.
    pub fn of(question: &Question, watch: &Watch) -> Leeway {
        let (atom, truth) = match question {
            Question::Earliest(atom) => (atom, true),
            Question::Holds(Ltl::Always(invariant)) => match &**invariant {
                Ltl::Atom(atom) => (atom, false),
                Ltl::Not(inner) if let Ltl::Atom(atom) = &**inner => (atom, true),
                _ => return Leeway::default(),
            },
            _ => return Leeway::default(),
        };
        let mut leeway = Leeway(vec![[true; 2]; watch.facts.len()]);
        leeway.narrow(&watch.atoms[usize::from(atom.0)], [!truth, truth]);
        leeway
    }

    /// `wanted` says whether it may be needed as false, and as true.
    fn narrow(&mut self, condition: &Condition, wanted @ [as_false, as_true]: [bool; 2]) {
        deep(|| match condition {
            Condition::Fact(fact) => {
                let [may_fall, may_rise] = &mut self.0[*fact];
                (*may_fall, *may_rise) = (*may_fall && !as_true, *may_rise && !as_false);
            }
            Condition::Not(inner) => self.narrow(inner, [as_true, as_false]),
            Condition::All(parts) | Condition::Any(parts) => {
                parts.iter().for_each(|part| self.narrow(part, wanted));
            }
            Condition::Same(a, b) => [a, b].into_iter().for_each(|it| self.narrow(it, [true; 2])),
        })
    }

    pub fn may_become(&self, fact: usize, truth: bool) -> bool {
        self.0.get(fact).is_some_and(|it| it[usize::from(truth)])
    }

    /// Whether all that the check sees of a move lies within it, whatever the other places hold.
    pub fn allows(&self, network: &Network, from: LocalId, next: &Move) -> bool {
        if self.0.is_empty() || shows_otherwise(network, from, next) {
            return false;
        }
        let facts = || network.watch.facts.iter().enumerate();
        let is_publication = |flag| {
            facts().any(|(at, fact)| {
                network.layout.flags[at] == Some(flag)
                    && matches!(fact, Fact::Published(_))
                    && self.may_become(at, true)
            })
        };
        let [before, after] = [from, next.target].map(|it| network.locals.get(it).view.class);
        let props = facts().filter(|(_, fact)| matches!(fact, Fact::Prop(_)));
        next.flags.iter().copied().all(is_publication)
            && network.observer.classifier.trends(before, after).is_some_and(|trends| {
                props
                    .zip(trends)
                    .all(|((at, _), trend)| trend.is_none_or(|it| self.may_become(at, it)))
            })
    }
}
