//! A check that says nothing about one of its props, because others never change.

use std::collections::BTreeSet;

use petgraph::unionfind::UnionFind;

use super::review::{Found, Review, SECOND_LOOK};
use crate::budget::StopReason;
use crate::check::second_look::SecondLook;
use crate::check::setup::on_line;
use crate::check::{Warning, WarningKind};
use crate::logic::Ltl;
use crate::network::Condition;
use crate::reduce::Leeway;
use crate::search::Question;
use crate::stack::deep;

/// How many props a message names.
const NAMED: usize = 3;

/// What is left of a formula once some facts are known.
enum Left {
    Known(bool),
    /// The facts on which it still depends.
    Open(Vec<usize>),
}
use Left::{Known, Open};

/// Props that never change, and one that they make irrelevant. Each is all its facts.
struct Suspicion {
    constant: Vec<Vec<usize>>,
    irrelevant: Vec<usize>,
}

impl Review<'_> {
    pub(super) fn no_prop_left(&self) -> Option<Warning> {
        let list = self.setup.goal.empty_list?;
        if !self.relevant(&|_| None).is_empty() {
            return None;
        }
        let line = self.setup.plan.line(list).or(self.query_line());
        let message = format!(
            "the list `{}`{} is empty, which leaves the formula with no prop; give the quantifier some values",
            self.setup.quote(list),
            on_line(line)
        );
        Some(Warning { kind: WarningKind::Vacuous, message, line })
    }

    pub(super) fn vacuous(&self) -> Found {
        // More states can only show more change, so they are needed only to confirm a suspicion.
        let mut suspicion = self.suspicion()?;
        if suspicion.is_some() && !(self.states > 1 && self.has_seen_every_change()) {
            let most = if self.shared { SECOND_LOOK } else { self.states.max(SECOND_LOOK) };
            let looked = SecondLook::at(self.network, self.options.reductions(), most)?
                .visit_every_state(self.config);
            suspicion = self.suspicion()?;
            suspicion.iter().try_for_each(|_| looked.clone())?;
        }
        let Some(Suspicion { constant, irrelevant }) = suspicion else { return Ok(None) };
        let goal = &self.setup.goal;
        let name = |facts: &[usize]| match facts {
            [only] => goal.labels[*only].clone(),
            _ => format!("{}(…)", goal.labels[facts[0]].split('(').next().unwrap_or_default()),
        };
        let stays = |facts: &Vec<usize>| {
            let all = |truth| {
                facts.iter().all(|&it| self.network.observer.constant_truth(it) == Some(truth))
            };
            let how = if all(false) {
                "is never true"
            } else if all(true) {
                "is always true"
            } else {
                "never changes"
            };
            format!("{} {how}", name(facts))
        };
        let line = self.setup.plan.line(goal.spans[constant[0][0]]).or(self.query_line());
        let more = if constant.len() > NAMED { ", and so on" } else { "" };
        let message = format!(
            "{}{more}, so the check says nothing about {}; correct the prop{}, or the model or settings that keep it from changing",
            constant.iter().take(NAMED).map(stays).collect::<Vec<_>>().join(" and "),
            name(&irrelevant),
            on_line(line)
        );
        Ok(Some(Warning { kind: WarningKind::Vacuous, message, line }))
    }

    fn suspicion(&self) -> Result<Option<Suspicion>, StopReason> {
        let (props, prop_of) = self.props();
        let truth = |fact| self.network.observer.constant_truth(fact);
        let is_constant: Vec<bool> =
            props.iter().map(|it| it.iter().all(|&fact| truth(fact).is_some())).collect();
        if props.len() < 2 || !is_constant.contains(&true) {
            return Ok(None);
        }
        // The props on which the formula depends once those that are `fixed` are put in.
        let left = |fixed: &dyn Fn(usize) -> bool| -> BTreeSet<usize> {
            let known = |fact: usize| {
                truth(fact).filter(|_| is_constant[prop_of[fact]] && fixed(prop_of[fact]))
            };
            self.relevant(&known).into_iter().map(|fact| prop_of[fact]).collect()
        };
        let (at_first, with_all) = (left(&|_| false), left(&|_| true));
        // One that changes is the more telling, so those come first.
        let mut candidates = Vec::from_iter(at_first.difference(&with_all).copied());
        candidates.sort_by_key(|&prop| (is_constant[prop], std::cmp::Reverse(prop)));
        for prop in candidates {
            self.config.budget.poll("the props of a formula")?;
            if left(&|other| other != prop).contains(&prop) {
                continue;
            }
            let others = (0..props.len()).filter(|&other| other != prop && is_constant[other]);
            let enough =
                others.clone().take(64).find(|&one| !left(&|other| other == one).contains(&prop));
            let constant = others.filter(|&other| enough.is_none_or(|one| one == other));
            let constant = constant.map(|other| props[other].clone()).collect();
            return Ok(Some(Suspicion { constant, irrelevant: props[prop].clone() }));
        }
        Ok(None)
    }

    /// A search may take a change within its leeway so early that it never sees the fact without it.
    fn has_seen_every_change(&self) -> bool {
        let (watch, observer) = (self.network.watch, &self.network.observer);
        let leeway = Leeway::of(self.question, watch);
        let is_hasty =
            |fact| observer.constant_truth(fact).is_some_and(|it| leeway.may_become(fact, it));
        sees_every_state(self.question) && !(0..watch.facts.len()).any(is_hasty)
    }

    /// The facts of each prop, and the prop of each fact. One under quantifiers counts once.
    fn props(&self) -> (Vec<Vec<usize>>, Vec<usize>) {
        let goal = &self.setup.goal;
        let mut sets = UnionFind::<usize>::new(goal.labels.len());
        goal.siblings.iter().for_each(|&(a, b)| _ = sets.union(a, b));
        let (mut props, mut numbers) = (Vec::new(), vec![None; goal.labels.len()]);
        let file = |(fact, set): (usize, usize)| {
            let prop = *numbers[set].get_or_insert(props.len());
            props.resize_with(props.len().max(prop + 1), Vec::new);
            props[prop].push(fact);
            prop
        };
        let prop_of = sets.into_labeling().into_iter().enumerate().map(file).collect();
        (props, prop_of)
    }

    fn relevant(&self, known: &dyn Fn(usize) -> Option<bool>) -> Vec<usize> {
        let simplifier = Simplifier { atoms: &self.setup.goal.watch.atoms, known };
        let atom = |atom| simplifier.path(&Ltl::Atom(atom));
        let left = match *self.question {
            Question::Holds(ref formula) => simplifier.path(formula),
            Question::Deadline { trigger, goal, .. } => {
                junction(false, trigger.map(|it| not(atom(it))).into_iter().chain([atom(goal)]))
            }
            Question::Earliest(goal) | Question::Latest(goal) => atom(goal),
        };
        if let Open(facts) = left { facts } else { Vec::new() }
    }
}

struct Simplifier<'s> {
    atoms: &'s [Condition],
    known: &'s dyn Fn(usize) -> Option<bool>,
}

impl Simplifier<'_> {
    fn state(&self, condition: &Condition) -> Left {
        deep(|| match condition {
            Condition::Fact(fact) => (self.known)(*fact).map_or_else(|| Open(vec![*fact]), Known),
            Condition::Not(inner) => not(self.state(inner)),
            Condition::All(parts) => junction(true, parts.iter().map(|part| self.state(part))),
            Condition::Any(parts) => junction(false, parts.iter().map(|part| self.state(part))),
            Condition::Same(a, b) => same(self.state(a), self.state(b)),
        })
    }

    fn path(&self, formula: &Ltl) -> Left {
        deep(|| match formula {
            Ltl::Bool(truth) => Known(*truth),
            Ltl::Atom(atom) => self.state(&self.atoms[usize::from(atom.0)]),
            Ltl::Not(inner) => not(self.path(inner)),
            Ltl::Always(inner) | Ltl::Eventually(inner) => self.path(inner),
            Ltl::And(parts) => junction(true, parts.iter().map(|part| self.path(part))),
            Ltl::Or(parts) => junction(false, parts.iter().map(|part| self.path(part))),
            Ltl::Iff(a, b) => same(self.path(a), self.path(b)),
            Ltl::WeakUntil(a, b) => junction(false, [self.path(a), self.path(b)].into_iter()),
            Ltl::Until(a, b) | Ltl::Release(a, b) => match self.path(b) {
                Known(truth) => Known(truth),
                open => same(self.path(a), open),
            },
        })
    }
}

fn not(left: Left) -> Left {
    if let Known(truth) = left { Known(!truth) } else { left }
}

fn same(a: Left, b: Left) -> Left {
    match (a, b) {
        (Known(a), Known(b)) => Known(a == b),
        (Open(a), Open(b)) => Open([a, b].concat()),
        (Open(facts), Known(_)) | (Known(_), Open(facts)) => Open(facts),
    }
}

/// The conjunction of `parts` if `all`, and otherwise their disjunction.
fn junction(all: bool, parts: impl Iterator<Item = Left>) -> Left {
    let mut facts = Vec::new();
    for part in parts {
        match part {
            Known(truth) if truth != all => return Known(truth),
            Known(_) => {}
            Open(mut more) => facts.append(&mut more),
        }
    }
    if facts.is_empty() { Known(all) } else { Open(facts) }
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
