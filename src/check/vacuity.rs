//! The warning for a check that holds although one of its own props was never true.

use super::setup::Setup;
use super::verify::Transitions;
use crate::budget::Budget;
use crate::logic::{Atom, Ltl};
use crate::network::{Fact, Network};
use crate::search::{self, Answer, Config, Question};

/// How many states are searched for a prop that the check itself had no need to find.
const SECOND_LOOK: u64 = 100_000;
const NAMED: usize = 4;

impl Setup<'_> {
    pub(super) fn never_true(&self, network: &Network, question: &Question) -> Option<String> {
        let unseen = || {
            let facts = self.goal.watch.facts.iter().zip(&self.goal.labels).enumerate();
            let unseen = facts.filter(|&(at, (fact, _))| {
                matches!(fact, Fact::Prop(_)) && !network.was_ever_true(at)
            });
            unseen.map(|(_, (_, label))| label.as_str()).collect::<Vec<_>>()
        };
        if unseen().is_empty() || !sees_every_state(question) && !self.read_every_state(network) {
            return None;
        }
        let labels = unseen();
        let named = match labels.len() {
            0 => return None,
            1 => format!("{} was", labels[0]),
            2..=NAMED => format!("{} were", labels.join(", ")),
            all => format!("{} and {} more were", labels[..NAMED].join(", "), all - NAMED),
        };
        Some(format!(
            "{named} never true; unless that is the point, the check may hold for the wrong reason"
        ))
    }

    /// Whether it could be done at small cost.
    fn read_every_state(&self, network: &Network) -> bool {
        let budget = Budget::new(None, Some(SECOND_LOOK), None, Default::default());
        let config = Config { threads: 1, fair: false, budget: &budget, progress: None };
        let unused = Atom(self.goal.watch.atoms.len() as u8);
        unused.0 < 64
            && matches!(
                search::answer(&Transitions(network), &Question::Earliest(unused), config).0,
                Answer::Never { .. }
            )
    }
}

/// A search stops at a state that settles its question, and no state settles `[] ...`.
fn sees_every_state(question: &Question) -> bool {
    let always = |formula: &Ltl| matches!(formula, Ltl::Always(_));
    match question {
        Question::Holds(Ltl::And(parts)) => parts.iter().any(always),
        Question::Holds(formula) => always(formula),
        Question::Deadline { trigger, .. } => trigger.is_some(),
        Question::Earliest(_) | Question::Latest(_) => false,
    }
}
